//! A small table, from a file or from memory, with its columns by name.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_text::numbers::{DecimalMarks, number};
use octweave_text::table::NamedTable;
use octweave_text::units::{self, Quantity};

/// The most sources, stations or materials in a list.
const MAX_ROWS: usize = 1 << 20;

/// Fails if a list that has so many rows already cannot take another.
pub(crate) fn validate_room(rows: usize) -> Result<()> {
    match rows < MAX_ROWS {
        true => Ok(()),
        false => Err(Error::limit("there are over 1,048,576 sources, stations or materials")),
    }
}

/// Sources, stations or materials.
#[derive(Clone, Debug)]
pub enum Input {
    /// A file of any format that is read.
    File(PathBuf),
    /// A table in memory: the names of its columns, and its rows.
    Table(Vec<String>, Vec<Vec<String>>),
}

impl Input {
    /// The file, if it is one.
    pub fn path(&self) -> Option<&Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    /// Adds the file and the line to an error, or the row of a table in memory.
    pub(crate) fn locate(&self, error: Error, row: u64) -> Error {
        match self {
            Self::File(path) => error.at(format_args!("line {row}")).in_file(path),
            Self::Table(..) => error.at(format_args!("row {row}")),
        }
    }
}

/// What a column measures.
#[derive(Clone, Copy)]
pub(crate) enum Measure {
    Length,
    Angle,
    Time,
    Moment,
    Force,
    Magnitude,
    /// Whatever the user says.
    Any,
}

impl Measure {
    /// The factor from some units to SI, or to degrees.
    fn factor(self, units: &str) -> Option<f64> {
        let letters: String = units.chars().filter(|c| c.is_alphabetic() || *c == '°').collect();
        match (self, letters.as_str()) {
            _ if units.is_empty() => Some(1.0),
            (Self::Any, _) => Some(1.0),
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
pub(crate) struct Column {
    place: usize,
    factor: f64,
}

pub(crate) struct Columns<'a> {
    input: &'a Input,
    file: Option<NamedTable>,
    /// In lower case.
    titles: Vec<String>,
    /// The columns that have been asked for.
    used: RefCell<Vec<usize>>,
    marks: RefCell<DecimalMarks>,
}

/// One row.
pub(crate) struct Row<'a> {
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

    /// The only column whose name passes a test.
    pub fn measured(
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

    /// Whether a column's title leaves its units out.
    pub fn is_bare(&self, column: Column) -> bool {
        // A file's names have lost their SI units, which its titles keep.
        let written = self.file.as_ref().map(|table| table.title(column.place).to_lowercase());
        name_and_units(written.as_ref().unwrap_or(&self.titles[column.place])).1.is_empty()
    }

    /// The titles of the columns that have not been asked for.
    pub fn unused(&self) -> Vec<String> {
        let is_unused = |(place, title): &(usize, &String)| {
            !self.used.borrow().contains(place) && !title.is_empty()
        };
        self.titles.iter().enumerate().filter(is_unused).map(|(_, title)| quoted(title)).collect()
    }

    /// Text about the table, after its file's name.
    pub fn about(&self, text: &str) -> String {
        self.input.path().map_or(text.to_owned(), |path| format!("{}: {text}", path.display()))
    }

    /// Passes on each row, and returns warnings about doubtful ones.
    pub fn for_each(&self, each: &mut dyn FnMut(&Row) -> Result<()>) -> Result<Vec<String>> {
        let (mut doubts, mut count) = (Vec::new(), 0);
        if let Some(table) = &self.file {
            doubts = table.for_each(|row| {
                validate_room(count).map_err(|error| self.input.locate(error, row.line()))?;
                count += 1;
                let cells = (0..self.titles.len())
                    .map(|place| row.text(place).replace("\"\"", "\""))
                    .collect();
                each(&Row { columns: self, number: row.line(), cells })
            })?;
            doubts.extend(
                self.marks.borrow().check(table.separator())?.map(|doubt| self.about(&doubt)),
            );
        } else if let Input::Table(_, rows) = self.input {
            for (number, cells) in (0..).zip(rows) {
                let row = Row { columns: self, number, cells: cells.clone() };
                each(&row).map_err(|error| self.input.locate(error, number))?;
            }
        }
        Ok(doubts)
    }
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
