//! One polyline in a file, with `x y` or `x y z` on each line.

use std::path::Path;

use octweave_base::Result;
use octweave_text::PointFile;
use octweave_text::table::NamedTable;

use crate::collector::{Collector, Properties};
use crate::plane::ChainRole;

pub(super) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    let dimension = if NamedTable::open_numbers(path, &["x", "y", "z"]).is_ok() { 3 } else { 2 };
    out.set_dimension(dimension)?;
    let (file, mut points) = (PointFile::open(path, dimension)?, Vec::new());
    for warning in &file.warnings {
        match warning.strip_prefix(&format!("{}: ", path.display())) {
            Some(doubt) => out.warn(doubt),
            None => {
                out.warn(format!("its first {dimension} columns are taken for the coordinates"))
            }
        }
    }
    file.for_each(4096, |batch| {
        points.extend_from_slice(batch);
        out.charge_transient(40 * batch.len())
    })?;
    match dimension {
        2 => {
            out.add_chain(&Vec::from_iter(points.iter().map(|[x, y, _]| [*x, *y])), ChainRole::Line)
        }
        _ => out.add_line(&points),
    }?;
    out.end_object(&crate::parse::stem(path), Properties::new())
}
