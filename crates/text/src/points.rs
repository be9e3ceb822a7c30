//! A table of points: the columns `x,y,z` (or `x,y`) by any of their names, with or without a header.

use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Context, Error, Result};

use crate::axes::{axis_named, is_angle};
use crate::numbers::{DecimalMarks, number};
use crate::table::{NamedRow, NamedTable};

/// A table of points that has been read through once, so that no later row can fail.
pub struct PointFile {
    table: NamedTable,
    columns: Vec<usize>,
    /// Whether the third column counts the other way than the points' third coordinate.
    is_flipped: bool,
    /// What had to be assumed.
    pub warnings: Vec<String>,
}

/// The best column along each axis, among those in degrees or those in metres. A plain `x`, `y` or
/// `z` goes first, and a depth before a height, which may be that of the ground.
fn axis_columns(names: &[String], dimension: usize, in_degrees: bool) -> Option<Vec<usize>> {
    let best = |axis: usize| {
        let rank = |name: &str| {
            let (_, is_down) = axis_named(name)
                .filter(|found| found.0 == axis && (axis == 2 || is_angle(name) == in_degrees))?;
            // Beside a longitude and a latitude, the depth is the plain one.
            Some((in_degrees && is_down != Some(true), name.len() > 1, is_down != Some(true)))
        };
        names
            .iter()
            .enumerate()
            .filter_map(|(column, name)| Some((rank(name)?, column)))
            .min()
            .map(|best| best.1)
    };
    (0..dimension).map(best).collect()
}

impl PointFile {
    /// Reads the whole table, and works out its separator and its decimal mark. z is up.
    pub fn open(path: &Path, dimension: usize) -> Result<Self> {
        let open = || match NamedTable::find(path, &|names| {
            axis_columns(names, dimension, false).is_some()
        })? {
            Some(table) => Self::load(table, dimension, false, None),
            None => {
                let (table, warning) =
                    NamedTable::open_numbers(path, &["x", "y", "z"][..dimension])?;
                Self::load(table, dimension, false, warning)
            }
        };
        open().in_file(path)
    }

    /// The same for a table whose header has a longitude, a latitude and in 3D a depth or a height,
    /// and no x and y. Its points are then longitudes, latitudes and depths in metres.
    pub fn open_geographic(path: &Path, dimension: usize) -> Result<Option<Self>> {
        let has = |in_degrees| {
            NamedTable::find(path, &|names| axis_columns(names, dimension, in_degrees).is_some())
                .ok()
                .flatten()
        };
        let is_plain = || NamedTable::open(path, &["x", "y", "z"][..dimension], "").is_ok();
        has(true)
            .filter(|_| !is_plain())
            .map(|table| Self::load(table, dimension, true, None).in_file(path))
            .transpose()
    }

    fn load(
        table: NamedTable,
        dimension: usize,
        in_degrees: bool,
        assumed: Option<String>,
    ) -> Result<Self> {
        let columns =
            axis_columns(table.names(), dimension, in_degrees).expect("the header has them");
        columns.iter().try_for_each(|column| table.column(table.name(*column)).map(drop))?;
        let is_down = |column: &usize| axis_named(table.name(*column)) == Some((2, Some(true)));
        let is_flipped = columns.get(2).is_some_and(|column| is_down(column) != in_degrees);
        let (mut file, mut marks) = (
            Self { table, columns, is_flipped, warnings: Vec::from_iter(assumed) },
            DecimalMarks::default(),
        );
        let doubts = file.table.for_each(|row| {
            file.point(&row)?;
            file.columns.iter().try_for_each(|column| marks.note(&row.text(*column)))
        })?;
        file.warnings.extend(doubts);
        file.warnings.extend(marks.check(file.table.separator())?);
        Ok(file)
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
        point[2] = if self.is_flipped { 0.0 - point[2] } else { point[2] };
        Ok(point)
    }

    fn other_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.table.names().len()).filter(|column| !self.columns.contains(column))
    }

    /// The names of the columns that are no coordinates.
    pub fn other_names(&self) -> Vec<String> {
        self.other_columns().map(|column| self.table.title(column)).collect()
    }

    /// Passes on the points in order, up to `batch` at a time.
    pub fn for_each(
        &self,
        batch: usize,
        mut each: impl FnMut(&[[f64; 3]]) -> Result<()>,
    ) -> Result<()> {
        self.for_each_with(batch, false, &mut |points, _| each(points))
    }

    /// The same, and if `keeps_others` is set, with each row's other cells. Their text counts
    /// towards the size of the batch.
    pub fn for_each_with(
        &self,
        batch: usize,
        keeps_others: bool,
        each: &mut EachBatch,
    ) -> Result<()> {
        let kept = Vec::from_iter(self.other_columns().filter(|_| keeps_others));
        let (mut points, mut others, mut bytes) = (Vec::new(), Vec::new(), 0);
        self.table.for_each(|row| {
            if points.len() + bytes / 128 >= batch {
                each(&points, &others)?;
                points.clear();
                others.clear();
                bytes = 0;
            }
            if keeps_others {
                let cells = Vec::from_iter(
                    kept.iter().map(|column| row.text(*column).replace("\"\"", "\"")),
                );
                bytes += cells.iter().map(|cell| 64 + cell.len()).sum::<usize>();
                others.push(cells);
            }
            self.point(&row).map(|point| points.push(point))
        })?;
        each(&points, &others)
    }
}

/// Takes some points, and either the other cells of each one's row or nothing.
type EachBatch<'a> = dyn FnMut(&[[f64; 3]], &[Vec<String>]) -> Result<()> + 'a;
