//! A table of sources or stations, from a file or from memory, with its columns by name.

use std::cell::RefCell;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_text::numbers::{DecimalMarks, number};
use octweave_text::table::NamedTable;
use octweave_text::units::{self, Quantity};
use octweave_text::{axis_named, is_angle};

use super::setting::Setting;
use crate::waves::scenario::Input;

/// What a column measures.
#[derive(Clone, Copy)]
pub(super) enum Measure {
    Length,
    Angle,
    Time,
    Moment,
    Force,
    Magnitude,
}

impl Measure {
    /// The factor from some units to SI, or to degrees.
    fn factor(self, units: &str) -> Option<f64> {
        let letters: String = units.chars().filter(|c| c.is_alphabetic() || *c == '°').collect();
        match (self, letters.as_str()) {
            _ if units.is_empty() => Some(1.0),
            (Self::Length, _) => {
                units::parse(units).filter(|found| found.0 == Quantity::Length).map(|found| found.1)
            }
            _ if units.contains(|c: char| c.is_ascii_digit()) => None,
            (Self::Angle, "deg" | "degree" | "degrees" | "°" | "°e" | "°n")
            | (Self::Time, "s" | "sec" | "seconds")
            | (Self::Moment, "nm")
            | (Self::Force, "n")
            | (Self::Magnitude, "mw") => Some(1.0),
            (Self::Time, "ms") => Some(1e-3),
            (Self::Moment, "dyncm" | "dynecm") => Some(1e-7),
            (Self::Force, "kn") => Some(1e3),
            _ => None,
        }
    }
}

/// Splits a title such as `depth (km)` or `depth_km` into a name and units.
fn name_and_units(title: &str) -> (&str, &str) {
    let suffixed = || {
        title
            .rsplit_once('_')
            .filter(|(_, units)| ["m", "km", "ft", "s", "deg", "nm", "n"].contains(units))
    };
    let (name, units) = title.split_once(['(', '[']).or_else(suffixed).unwrap_or((title, ""));
    (name.trim(), units.trim_end_matches([')', ']']).trim())
}

/// A column of numbers.
#[derive(Clone, Copy)]
pub(super) struct Column {
    place: usize,
    factor: f64,
}

pub(super) struct Columns<'a> {
    input: &'a Input,
    file: Option<NamedTable>,
    /// In lower case.
    titles: Vec<String>,
    /// The columns that have been asked for.
    used: RefCell<Vec<usize>>,
    marks: RefCell<DecimalMarks>,
}

/// One row.
pub(super) struct Row<'a> {
    columns: &'a Columns<'a>,
    /// Its line in a file, or its number in memory.
    pub number: u64,
    cells: Vec<String>,
}

impl<'a> Columns<'a> {
    /// The table, if it has a header whose names pass a test.
    pub fn find(input: &'a Input, is_header: &dyn Fn(&[&str]) -> bool) -> Result<Option<Self>> {
        let passes = |titles: &[String]| {
            is_header(&Vec::from_iter(titles.iter().map(|title| name_and_units(title).0)))
        };
        let (file, titles) = match input {
            Input::File(path) => match NamedTable::find(path, &passes)? {
                Some(table) => {
                    let titles = table.names().to_vec();
                    (Some(table), titles)
                }
                None => return Ok(None),
            },
            Input::Table(titles, _) => {
                (None, titles.iter().map(|title| title.to_lowercase()).collect())
            }
        };
        if let Some(title) = titles.iter().find(|title| title.starts_with(['(', '['])) {
            return Err(Error::input(format!(
                "the units {} are a column of their own",
                quoted(title)
            ))
            .with_hint("join them to their name, as in depth(km)"));
        }
        Ok(passes(&titles).then(|| Self {
            input,
            file,
            titles,
            used: RefCell::default(),
            marks: RefCell::default(),
        }))
    }

    /// The place of the only column whose name passes a test.
    pub fn place(&self, is_wanted: &dyn Fn(&str) -> bool) -> Result<Option<usize>> {
        let mut places = (0..self.titles.len())
            .filter(|place| is_wanted(name_and_units(&self.titles[*place]).0));
        match (places.next(), places.next()) {
            (Some(a), Some(b)) => {
                let [a, b] = [a, b].map(|place| quoted(&self.titles[place]));
                Err(Error::input(format!(
                    "the columns {a} and {b} say the same thing; keep one of them"
                )))
            }
            (place, _) => Ok(place.inspect(|place| self.used.borrow_mut().push(*place))),
        }
    }

    fn measured(
        &self,
        is_wanted: &dyn Fn(&str) -> bool,
        measure: Measure,
    ) -> Result<Option<Column>> {
        let Some(place) = self.place(is_wanted)? else { return Ok(None) };
        let factor = measure.factor(name_and_units(&self.titles[place]).1);
        let factor = factor.ok_or_else(|| {
            Error::input(format!(
                "the column {} has units that are unknown or do not fit it",
                quoted(&self.titles[place])
            ))
        })?;
        Ok(Some(Column { place, factor }))
    }

    /// The column that has one of these names.
    pub fn column(&self, names: &[&str], measure: Measure) -> Result<Option<Column>> {
        self.measured(&|name| names.contains(&name), measure)
    }

    /// Columns that come all together or not at all.
    pub fn group<const N: usize>(
        &self,
        names: [&[&str]; N],
        measure: Measure,
    ) -> Result<Option<[Column; N]>> {
        let found =
            names.iter().map(|names| self.column(names, measure)).collect::<Result<Vec<_>>>()?;
        match found.iter().position(Option::is_none) {
            Some(_) if found.iter().all(Option::is_none) => Ok(None),
            Some(missing) => Err(Error::input(format!(
                "there is no column {}, and {} go together",
                names[missing][0],
                names.map(|names| names[0]).join(", ")
            ))),
            None => Ok(Vec::from_iter(found.into_iter().flatten()).try_into().ok()),
        }
    }

    /// The columns of a position. x and y go before a longitude and a latitude.
    pub fn position(&self) -> Result<PositionColumns> {
        let along = |axis: usize, in_degrees: bool| {
            let measure = if in_degrees { Measure::Angle } else { Measure::Length };
            self.measured(&|name| is_along(name, axis, in_degrees), measure)
        };
        let [metres, degrees] =
            [along(0, false)?.zip(along(1, false)?), along(0, true)?.zip(along(1, true)?)];
        let (x, y) = metres.or(degrees).expect("the header has a position");
        let vertical = |way: Option<bool>| {
            self.measured(&|name| axis_named(name) == Some((2, way)), Measure::Length)
        };
        Ok(PositionColumns {
            across: [x, y],
            in_degrees: metres.is_none(),
            z: vertical(None)?,
            depth: vertical(Some(true))?,
            elevation: vertical(Some(false))?,
        })
    }

    /// Whether a column's title leaves its units out.
    pub fn is_bare(&self, column: Column) -> bool {
        // A file's names have lost their SI units, which its titles keep.
        let written = self.file.as_ref().map(|table| table.title(column.place).to_lowercase());
        name_and_units(written.as_ref().unwrap_or(&self.titles[column.place])).1.is_empty()
    }

    /// Warns if all of a table's x and y look like degrees.
    pub fn doubt_places(
        &self,
        position: &PositionColumns,
        places: &[[f64; 2]],
        setting: &mut Setting,
    ) {
        let is_bare = !position.in_degrees && self.is_bare(position.across[0]);
        if is_bare && places.iter().all(|place| setting.could_be_degrees(*place)) {
            self.warn(
                setting,
                "x and y are taken as metres; if they are degrees, name them lon and lat",
            );
        }
    }

    /// The titles of the columns that have not been asked for.
    pub fn unused(&self) -> Vec<String> {
        let is_unused = |(place, title): &(usize, &String)| {
            !self.used.borrow().contains(place) && !title.is_empty()
        };
        self.titles.iter().enumerate().filter(is_unused).map(|(_, title)| quoted(title)).collect()
    }

    /// Adds a warning about the table.
    pub fn warn(&self, setting: &mut Setting, warning: &str) {
        setting.warn(
            self.input
                .path()
                .map_or(warning.to_owned(), |path| format!("{}: {warning}", path.display())),
        );
    }

    /// What `read` makes of each row.
    pub fn rows<T>(
        &self,
        setting: &mut Setting,
        read: &dyn Fn(&Row, &Setting) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut all = Vec::new();
        if let Some(table) = &self.file {
            let doubts = table.for_each(|row| {
                let cells = (0..self.titles.len())
                    .map(|place| row.text(place).replace("\"\"", "\""))
                    .collect();
                read(&Row { columns: self, number: row.line(), cells }, setting)
                    .map(|made| all.push(made))
            })?;
            doubts.into_iter().for_each(|doubt| setting.warn(doubt));
            if let Some(doubt) = self.marks.borrow().check(table.separator())? {
                self.warn(setting, &doubt);
            }
        } else if let Input::Table(_, rows) = self.input {
            for (number, cells) in (0..).zip(rows) {
                let row = Row { columns: self, number, cells: cells.clone() };
                all.push(read(&row, setting).map_err(|error| self.input.locate(error, number))?);
            }
        }
        Ok(all)
    }
}

fn is_along(name: &str, axis: usize, in_degrees: bool) -> bool {
    axis_named(name) == Some((axis, None)) && is_angle(name) == in_degrees
}

/// Whether these names have x and y, or a longitude and a latitude.
pub(super) fn has_position(names: &[&str]) -> bool {
    [false, true].into_iter().any(|in_degrees| {
        (0..2).all(|axis| names.iter().any(|name| is_along(name, axis, in_degrees)))
    })
}

impl Row<'_> {
    pub fn text(&self, place: usize) -> &str {
        self.cells.get(place).map_or("", |cell| cell.trim())
    }

    /// A number, unless the column is missing or the cell is empty.
    pub fn optional(&self, column: Option<Column>) -> Result<Option<f64>> {
        let Some(Column { place, factor }) =
            column.filter(|column| !self.text(column.place).is_empty())
        else {
            return Ok(None);
        };
        let (name, text) = (&self.columns.titles[place], self.text(place));
        let value = number(text).filter(|x| (x * factor).abs() < 1e100);
        let value = value.ok_or_else(|| {
            Error::input(format!(
                "{} is {}, which is not a plain number",
                name.escape_debug(),
                quoted(text)
            ))
        })?;
        self.columns.marks.borrow_mut().note(text)?;
        Ok(Some(value * factor))
    }

    pub fn required(&self, column: Column) -> Result<f64> {
        self.optional(Some(column))?.ok_or_else(|| {
            Error::input(format!(
                "{} has no value",
                self.columns.titles[column.place].escape_debug()
            ))
        })
    }

    /// The numbers of a group of columns, unless all its cells are empty.
    pub fn group<const N: usize>(&self, columns: Option<[Column; N]>) -> Result<Option<[f64; N]>> {
        let Some(columns) =
            columns.filter(|all| all.iter().any(|column| !self.text(column.place).is_empty()))
        else {
            return Ok(None);
        };
        Ok(columns
            .iter()
            .map(|column| self.required(*column))
            .collect::<Result<Vec<_>>>()?
            .try_into()
            .ok())
    }
}

/// The columns that say where something is.
pub(super) struct PositionColumns {
    across: [Column; 2],
    in_degrees: bool,
    pub z: Option<Column>,
    pub depth: Option<Column>,
    pub elevation: Option<Column>,
}

impl PositionColumns {
    /// A row's x and y, and its z if it has a z or a depth.
    pub fn read(&self, row: &Row, setting: &Setting) -> Result<([f64; 2], Option<f64>)> {
        let across = [row.required(self.across[0])?, row.required(self.across[1])?];
        let z = match (row.optional(self.z)?, row.optional(self.depth)?) {
            (Some(z), Some(depth)) if z != -depth => {
                return Err(Error::input("z and depth disagree; a depth counts down from z = 0"));
            }
            (z, depth) => z.or(depth.map(|depth| 0.0 - depth)),
        };
        Ok((if self.in_degrees { setting.on_map(across)? } else { across }, z))
    }
}
