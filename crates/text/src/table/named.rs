//! Tables whose columns are found by name.
//!
//! The header is the first line that names the wanted columns under some separator. Titles above
//! it, blank rows, `#` comments, other columns, their order and letter case make no difference.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use octweave_base::text::quoted;
use octweave_base::{Context, Error, ErrorKind, Result};

use super::cells::cells;
use super::doubts::Doubts;
use super::rows::{Chunks, first_lines, rows};
use crate::numbers::{could_be_grouped, number};

/// A space stands for any run of spaces.
const SEPARATORS: [u8; 5] = *b",;\t| ";

/// The header must come within this many lines.
const MAX_TITLE_LINES: usize = 1000;

/// The most bytes from one row to the next. Only a quote lets a row run on past its line.
const MAX_ROW: usize = 16 << 20;

/// A table whose header has been found.
pub struct NamedTable {
    path: PathBuf,
    separator: u8,
    header_line: u64,
    /// The header's names, in lower case.
    names: Vec<String>,
    /// The same as they were written. A table without a header has none.
    titles: Vec<String>,
    /// The comments above the rows that look like data.
    doubts: Doubts,
}

/// One row of a [`NamedTable`].
pub struct NamedRow<'a> {
    table: &'a NamedTable,
    cells: &'a [&'a [u8]],
    text: &'a [u8],
    line: u64,
}

/// A row's cells. Between spaces, an empty cell does not count.
fn filled_cells(row: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    cells(row, separator).filter(move |cell| separator != b' ' || !cell.is_empty())
}

/// One line's cells, in lower case.
fn split(line: &[u8], separator: u8) -> Vec<String> {
    filled_cells(line, separator).map(|cell| String::from_utf8_lossy(cell).to_lowercase()).collect()
}

fn no_header(lines: &[Vec<u8>], expected: &str) -> Error {
    let first =
        lines.iter().find(|line| !line.trim_ascii().is_empty()).map_or(&[][..], |line| line);
    Error::input(format!(
        "no line is the header {expected}; the file starts with {}",
        quoted(&String::from_utf8_lossy(first))
    ))
}

impl NamedTable {
    /// Finds the header that has all of `required`. `expected` describes it, for the error.
    pub fn open(path: &Path, required: &[&str], expected: &str) -> Result<Self> {
        let lines = first_lines(path, MAX_TITLE_LINES, 2 << 20)?;
        Self::with_header(path, &lines, required)
            .ok_or_else(|| no_header(&lines, expected))?
            .below_titles(&lines)
    }

    /// Finds the header whose names, in lower case, pass a test.
    pub fn find(path: &Path, is_header: &dyn Fn(&[String]) -> bool) -> Result<Option<Self>> {
        let lines = first_lines(path, MAX_TITLE_LINES, 2 << 20)?;
        Self::with_names(path, &lines, is_header)
            .map(|table| table.below_titles(&lines))
            .transpose()
    }

    /// Like [`Self::open`] for a table of numbers, which may also have no header and start with the required
    /// columns. Then a warning is returned too, if anything had to be assumed.
    pub fn open_numbers(path: &Path, required: &[&str]) -> Result<(Self, Option<String>)> {
        let lines = first_lines(path, MAX_TITLE_LINES, 2 << 20)?;
        if let Some(table) = Self::with_header(path, &lines, required) {
            return Ok((table.below_titles(&lines)?, None));
        }
        let are_numbers = |cells: &[String]| {
            cells.len() >= required.len()
                && cells[..required.len()].iter().all(|cell| number(cell).is_some())
        };
        // Commas come late, because they may be decimal marks.
        let data = |line: &[u8]| {
            b";\t|, ".iter().map(|by| (*by, split(line, *by))).find(|(_, cells)| are_numbers(cells))
        };
        let first = lines.iter().enumerate().find_map(|(place, line)| Some((place, data(line)?)));
        let Some((place, (separator, cells))) = first else {
            return Err(no_header(&lines, &required.join(",")));
        };
        // What looks like a row above the numbers is a header with other names, or a bad row.
        let is_row = |line: &&Vec<u8>| {
            !line.starts_with(b"#")
                && split(line, separator).iter().filter(|cell| !cell.is_empty()).count()
                    == cells.len()
        };
        if let Some(row) = lines[..place].iter().rfind(is_row) {
            let row = quoted(&String::from_utf8_lossy(row));
            return Err(Error::input(format!(
                "{row} is neither the header {} nor a row of numbers",
                required.join(",")
            )));
        }
        let names = (0..cells.len())
            .map(|column| required.get(column).map_or(String::new(), |name| (*name).to_owned()));
        let table = Self {
            path: path.to_owned(),
            separator,
            header_line: place as u64,
            names: names.collect(),
            titles: Vec::new(),
            doubts: Doubts::default(),
        };
        let is_heading = |line: &Vec<u8>| {
            line.strip_prefix(b"#").is_some_and(|bare| split(bare, separator).len() == cells.len())
        };
        let assumed = format!(
            "{} has no header {}, so its first columns are taken for those",
            path.display(),
            required.join(",")
        );
        let is_doubtful =
            cells.len() > required.len() || lines[..place].last().is_some_and(is_heading);
        Ok((table.below_titles(&lines)?, is_doubtful.then_some(assumed)))
    }

    /// Fails if a line that would be passed over as a title looks like data.
    fn below_titles(mut self, lines: &[Vec<u8>]) -> Result<Self> {
        let above = lines[..self.header_line as usize].iter().zip(1..);
        for (text, line) in
            above.filter(|(text, _)| self.titles.is_empty() && text.starts_with(b"#"))
        {
            self.doubts.note_comment(line, text, self.separator, self.names.len());
        }
        let is_data = |line: &Vec<u8>| {
            split(line, self.separator)
                .get(..2)
                .is_some_and(|cells| cells.iter().all(|cell| number(cell).is_some()))
        };
        match lines[..self.header_line as usize].iter().position(is_data) {
            Some(place) => Err(Error::input(format!(
                "line {}: a row of numbers is incomplete, or comes before the header",
                place + 1
            ))),
            None => Ok(self),
        }
    }

    fn with_header(path: &Path, lines: &[Vec<u8>], required: &[&str]) -> Option<Self> {
        Self::with_names(path, lines, &|names| {
            required.iter().all(|name| names.iter().any(|found| found == name))
        })
    }

    fn with_names(
        path: &Path,
        lines: &[Vec<u8>],
        is_header: &dyn Fn(&[String]) -> bool,
    ) -> Option<Self> {
        for (line, header_line) in lines.iter().zip(1..) {
            // NumPy writes its header behind a comment sign.
            let bare = line.strip_prefix(b"#").unwrap_or(line);
            // A sentence about the columns is no header.
            for separator in
                SEPARATORS.into_iter().filter(|by| *by != b' ' || !bare.contains(&b','))
            {
                let in_metres = |name: String| {
                    ["(m)", "[m]", "_m", "(deg)", "[deg]", "_deg"]
                        .iter()
                        .fold(name.as_str(), |name, unit| name.trim_end_matches(unit))
                        .trim()
                        .to_owned()
                };
                let titles = filled_cells(bare, separator)
                    .map(|cell| String::from_utf8_lossy(cell).replace("\"\"", "\""));
                let named = titles.map(|title| (in_metres(title.to_lowercase()), title));
                let (names, titles): (Vec<_>, _) =
                    named.filter(|(name, _)| separator != b' ' || !name.is_empty()).unzip();
                if is_header(&names) {
                    return Some(Self {
                        path: path.to_owned(),
                        separator,
                        header_line,
                        names,
                        titles,
                        doubts: Doubts::default(),
                    });
                }
            }
        }
        None
    }

    /// A column's name, in lower case.
    pub fn name(&self, column: usize) -> &str {
        &self.names[column]
    }

    /// Every column's name, in lower case.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// A column's name as it was written, or else one made from its number.
    pub fn title(&self, column: usize) -> String {
        let written = self.titles.get(column).filter(|title| !title.is_empty());
        written.cloned().unwrap_or_else(|| format!("field_{}", column + 1))
    }

    /// The byte between cells.
    pub fn separator(&self) -> u8 {
        self.separator
    }

    /// The place of a column, if the table has it.
    pub fn column(&self, name: &str) -> Result<Option<usize>> {
        let mut places = (0..self.names.len()).filter(|place| self.names[*place] == name);
        match (places.next(), places.next()) {
            (_, Some(_)) => Err(Error::input(format!(
                "line {}: two columns are named {name}",
                self.header_line
            ))),
            (place, None) => Ok(place),
        }
    }

    /// Passes on each row below the header, and returns warnings about doubtful ones. Errors about a
    /// row get its file and line.
    pub fn for_each(&self, mut each: impl FnMut(NamedRow) -> Result<()>) -> Result<Vec<String>> {
        let mut doubts = self.doubts.clone();
        let refuse = |line: u64, what: &str| {
            Err(Error::input(format!("line {line}: {what}")).in_file(&self.path))
        };
        let mut chunks = Chunks::open(&self.path, self.header_line).in_file(&self.path)?;
        // A row whose quote is still open at the end of a chunk is carried into the next.
        let (mut text, mut carried_line, mut empty_lines) = (Vec::new(), None, 0);
        loop {
            let (carried, line) = (text.len(), chunks.read(&mut text).in_file(&self.path)?);
            if text.len() == carried {
                let named = |warning| format!("{}: {warning}", self.path.display());
                let warnings = doubts.warnings().into_iter().map(named).collect();
                return carried_line
                    .map_or(Ok(warnings), |line| refuse(line, "a quote is never closed"));
            }
            let (mut cells, mut done) = (Vec::new(), text.len());
            for row in rows(&text, self.separator, carried_line.take().unwrap_or(line)) {
                empty_lines = if row.text.is_empty() { empty_lines + 1 } else { 0 };
                if empty_lines >= MAX_ROW {
                    return Err(Error::input("over 16 MiB of lines are empty").in_file(&self.path));
                } else if row.text.len() >= MAX_ROW {
                    return refuse(row.line, "a quote is not closed within 16 MiB");
                } else if row.is_unclosed {
                    (carried_line, done) = (Some(row.line), text.len() - row.text.len());
                    break;
                }
                cells.clear();
                cells.extend(filled_cells(row.text, self.separator));
                let outcome = match self.is_data(&cells) {
                    Ok(true) => {
                        doubts.note_row(row.line, row.text, &cells);
                        each(NamedRow {
                            table: self,
                            cells: &cells,
                            text: row.text,
                            line: row.line,
                        })
                    }
                    other => other.map(|_| {
                        doubts.note_comment(row.line, row.text, self.separator, self.names.len())
                    }),
                };
                outcome.map_err(|error| match error.kind() {
                    ErrorKind::Input => {
                        error.at(format_args!("line {}", row.line)).in_file(&self.path)
                    }
                    _ => error,
                })?;
            }
            text.drain(..done);
        }
    }

    fn is_data(&self, cells: &[&[u8]]) -> Result<bool> {
        let cells = || cells.iter().copied();
        let Some(first) = cells().find(|cell| !cell.is_empty()) else { return Ok(false) };
        let is_header = || {
            cells().zip(&self.names).all(|(cell, name)| cell.eq_ignore_ascii_case(name.as_bytes()))
        };
        // A spreadsheet's #N/A or #DIV/0! is a bad value, and no comment. Nor is a colour.
        let is_error = || {
            first.get(1).is_some_and(|b| !b.is_ascii_digit() && *b != b' ')
                && !first.iter().any(u8::is_ascii_lowercase)
                && cells().count() == self.names.len()
        };
        let is_colour = || {
            matches!(first.len(), 7 | 9)
                && first[1..].iter().all(u8::is_ascii_hexdigit)
                && cells().count() == self.names.len()
        };
        if !first[0].is_ascii_digit()
            && ((first[0] == b'#' && !is_error() && !is_colour()) || is_header())
        {
            return Ok(false);
        }
        match cells().skip(self.names.len()).find(|cell| !cell.is_empty()) {
            Some(extra) if extra[0] != b'#' => Err(Error::input(format!(
                "the row has more values than the header's {}",
                self.names.len()
            ))),
            _ => Ok(true),
        }
    }
}

impl NamedRow<'_> {
    /// The line on which it starts.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// A cell's text.
    pub fn text(&self, column: usize) -> Cow<'_, str> {
        String::from_utf8_lossy(self.cells.get(column).copied().unwrap_or_default())
    }

    /// The same for free text, which may have quotes in it.
    pub fn free_text(&self, column: usize) -> Cow<'_, str> {
        let raw = super::cells::raw_cells(self.text, self.table.separator)
            .nth(column)
            .unwrap_or_default();
        super::cells::cell_text(raw.trim_ascii())
    }

    /// A whole number from 0 up. `3`, `3.0`, `3,00` and `3e0` are all 3.
    pub fn whole(&self, column: usize) -> Result<u32> {
        let cell = self.cells.get(column).copied().unwrap_or_default();
        if (1..10).contains(&cell.len()) && cell.iter().all(u8::is_ascii_digit) {
            return Ok(cell.iter().fold(0, |number, digit| 10 * number + u32::from(digit - b'0')));
        }
        let (name, text) = (&self.table.names[column], String::from_utf8_lossy(cell));
        let refuse = |why: &str| Err(Error::input(format!("{name} is {}, {why}", quoted(&text))));
        if text.is_empty() {
            return Err(Error::input(format!("{name} has no value")));
        }
        if could_be_grouped(&text) {
            return refuse(
                "which may have decimals or a thousands separator; write it with neither",
            );
        }
        match text.replace(',', ".").parse::<f64>() {
            Ok(number) if number.fract() != 0.0 => refuse("which is not a whole number"),
            Ok(number) if number < 0.0 || number > u32::MAX.into() => {
                refuse("which is outside the domain")
            }
            Ok(number) if has_lost_digits(&text, number) => {
                refuse("which has lost digits; write it in full")
            }
            Ok(number) => Ok(number as u32),
            Err(_) => refuse("which is not a plain number"),
        }
    }
}

/// Whether scientific notation, such as a spreadsheet's `2.68E+08`, stops short of the units.
fn has_lost_digits(text: &str, number: f64) -> bool {
    let digits = |mantissa: &str| mantissa.bytes().filter(u8::is_ascii_digit).count() as i32;
    text.split_once(['e', 'E']).is_some_and(|(mantissa, _)| number >= 10f64.powi(digits(mantissa)))
}
