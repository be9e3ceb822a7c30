//! A table of points: the columns `x,y,z` (or `x,y`), with or without a header.

use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Context, Error, Result};

use crate::numbers::{DecimalMarks, number};
use crate::table::{NamedRow, NamedTable};

/// A table of points that has been read through once, so that no later row can fail.
pub struct PointFile {
    table: NamedTable,
    columns: Vec<usize>,
    /// What had to be assumed.
    pub warnings: Vec<String>,
}

impl PointFile {
    /// Reads the whole table, and works out its separator and its decimal mark.
    pub fn open(path: &Path, dimension: usize) -> Result<Self> {
        Self::load(path, &["x", "y", "z"][..dimension]).in_file(path)
    }

    /// The same for a table whose header has a longitude, a latitude and in 3D a depth in metres, and
    /// no x, y and z. Those are then its points.
    pub fn open_geographic(path: &Path, dimension: usize) -> Result<Option<Self>> {
        let has = |names: &[&str; 3]| NamedTable::open(path, &names[..dimension], "").is_ok();
        let spellings =
            [["lon", "lat", "depth"], ["longitude", "latitude", "depth"], ["long", "lat", "depth"]];
        let names = spellings.into_iter().find(has).filter(|_| !has(&["x", "y", "z"]));
        names.map(|names| Self::load(path, &names[..dimension]).in_file(path)).transpose()
    }

    fn load(path: &Path, names: &[&str]) -> Result<Self> {
        let (table, warning) = NamedTable::open_numbers(path, names)?;
        let columns = names
            .iter()
            .map(|name| Ok(table.column(name)?.unwrap_or_default()))
            .collect::<Result<_>>()?;
        let warnings = Vec::from_iter(warning);
        let (file, mut marks) = (Self { table, columns, warnings }, DecimalMarks::default());
        file.table.for_each(|row| {
            file.point(&row)?;
            file.columns.iter().try_for_each(|column| marks.note(&row.text(*column)))
        })?;
        marks.check(file.table.separator()).map(|()| file)
    }

    fn point(&self, row: &NamedRow) -> Result<[f64; 3]> {
        let mut point = [0.0; 3];
        for (x, column) in point.iter_mut().zip(&self.columns) {
            let (name, text) = (self.table.name(*column), row.text(*column));
            *x = number(&text).filter(|x| x.is_finite()).ok_or_else(|| match text.is_empty() {
                true => Error::input(format!("{name} has no value")),
                false => Error::input(format!(
                    "{name} is {}, which is not a plain number",
                    quoted(&text)
                )),
            })?;
        }
        Ok(point)
    }

    /// Passes on the points in order, up to `batch` at a time.
    pub fn for_each(
        &self,
        batch: usize,
        mut each: impl FnMut(&[[f64; 3]]) -> Result<()>,
    ) -> Result<()> {
        let mut points = Vec::new();
        self.table.for_each(|row| {
            if points.len() == batch {
                each(&points)?;
                points.clear();
            }
            self.point(&row).map(|point| points.push(point))
        })?;
        each(&points)
    }
}
