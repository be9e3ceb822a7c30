//! The names, comments and warnings that several formats share.

use octweave_base::text::grouped;
use octweave_surface::{Rgb, Run, Surface};

/// The name of a sheet's object or node.
pub(crate) fn sheet_name(surface: &Surface, sheet: usize) -> String {
    let mut buffer = ryu::Buffer::new();
    if let Some(((name, _), label)) = surface.look.labels.get(sheet).zip(surface.labels.get(sheet))
    {
        return if name.is_empty() { format!("label_{label}") } else { name.clone() };
    }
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

/// Whether the vertices have colours: those of a second volume, or of their sheet's label.
pub(super) fn has_vertex_colours(surface: &Surface) -> bool {
    surface.look.shade.is_some() || !(surface.has_sides || surface.look.labels.is_empty())
}

#[inline]
pub(super) fn vertex_colour(surface: &Surface, run: &Run, vertex: usize) -> Rgb {
    match &surface.look.shade {
        Some(shade) => shade.colour(run.value(&shade.values, vertex).into()),
        None => surface.look.labels[run.piece.sheet].1,
    }
}

/// The colour of a wall: that of its greater label, unless that is 0.
#[inline]
pub(super) fn wall_colour(surface: &Surface, [a, b]: [u32; 2]) -> Rgb {
    surface.look.labels[if b == 0 { a } else { b } as usize].1
}

/// The letter and the bytes of the narrowest type of 32 or 64 bits that holds all labels.
pub(super) fn label_type(surface: &Surface) -> (char, usize) {
    let fit =
        |least: i128, most: i128| surface.labels.iter().all(|label| (least..=most).contains(label));
    match () {
        () if fit(i32::MIN.into(), i32::MAX.into()) => ('i', 4),
        () if fit(0, u32::MAX.into()) => ('u', 4),
        () if fit(i64::MIN.into(), i64::MAX.into()) => ('i', 8),
        () => ('u', 8),
    }
}
