//! The names, comments and warnings that several formats share.

use octweave_base::text::grouped;
use octweave_surface::Surface;

/// The name of a sheet's object or node.
pub(crate) fn sheet_name(surface: &Surface, sheet: usize) -> String {
    let mut buffer = ryu::Buffer::new();
    if let Some(label) = rounded_label(surface, sheet) {
        return format!("value_{label}");
    }
    format!("value_{}", buffer.format(surface.values[sheet]).trim_end_matches(".0"))
}

/// Whether two corners of a triangle have become one.
pub(crate) fn is_collapsed([a, b, c]: [[f32; 3]; 3]) -> bool {
    a == b || b == c || c == a
}

/// The warning that a format has rounded the coordinates, and so collapsed some triangles.
pub(crate) fn rounding_warning(format: &str, collapsed: u64) -> String {
    let harm = match collapsed {
        0 => "is coarse at these coordinates and can merge vertices".to_owned(),
        _ => format!("merges vertices in {} of the triangles", grouped(collapsed)),
    };
    format!("{format} has single precision, which {harm}; PLY, VTP and OBJ keep double precision")
}

/// A sheet's label, if it is too large for its `f64` value to tell it from its neighbours.
pub(super) fn rounded_label(surface: &Surface, sheet: usize) -> Option<i128> {
    surface.labels.get(sheet).copied().filter(|label| label.unsigned_abs() >= 1 << 53)
}
