//! Delimited tables as people and spreadsheets save them.
//!
//! The header is the first line that names the wanted columns under some separator. Titles above
//! it, blank rows, `#` comments, other columns, their order and letter case make no difference.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use csv::{ByteRecord, ReaderBuilder};
use octweave_base::text::quoted;
use octweave_base::{Context, Error, Result};

use crate::text::Text;

/// A space stands for any run of spaces.
const SEPARATORS: [u8; 5] = *b",;\t| ";

/// The header must come within this many lines.
const MAX_TITLE_LINES: u64 = 1000;

/// A table whose header has been found.
pub(crate) struct Table {
    path: PathBuf,
    separator: u8,
    header_line: u64,
    /// The header's names, in lower case.
    names: Vec<String>,
}

/// One row's cells.
pub(crate) struct Row<'a> {
    table: &'a Table,
    record: &'a ByteRecord,
}

fn reader<R: Read>(separator: u8, text: R) -> csv::Reader<R> {
    ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text)
}

/// A record's cells without the space around them.
fn cells(record: &ByteRecord, separator: u8) -> impl Iterator<Item = &[u8]> {
    record.iter().map(trim).filter(move |cell| separator != b' ' || !cell.is_empty())
}

/// Also drops no-break spaces, and the quotes that a space after a separator leaves in place.
fn trim(mut cell: &[u8]) -> &[u8] {
    loop {
        cell = match cell {
            [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] | [b'"', rest @ .., b'"'] => rest,
            [b' ' | b'\t' | 0x1a, rest @ ..] | [rest @ .., b' ' | b'\t'] => rest,
            _ => return cell,
        }
    }
}

impl Table {
    /// Finds the header that has all of `required`. `expected` describes it, for the error.
    pub fn open(path: &Path, required: &[&str], expected: &str) -> Result<Self> {
        let mut first = None;
        for (line, header_line) in
            BufReader::new(Text::open(path)?).split(b'\n').zip(1..=MAX_TITLE_LINES)
        {
            let line = line?;
            // NumPy writes its header behind a comment sign.
            let bare = line.strip_prefix(b"#").unwrap_or(&line);
            for separator in SEPARATORS {
                let mut record = ByteRecord::new();
                reader(separator, bare).read_byte_record(&mut record).ok();
                let names: Vec<_> = cells(&record, separator)
                    .map(|c| String::from_utf8_lossy(c).to_lowercase())
                    .collect();
                // A sentence about the columns is no header.
                let is_prose = separator == b' ' && bare.contains(&b',');
                if !is_prose && required.iter().all(|name| names.iter().any(|found| found == name))
                {
                    return Ok(Self { path: path.to_owned(), separator, header_line, names });
                }
            }
            first = first.or((!line.trim_ascii().is_empty()).then_some(line));
        }
        let first = quoted(&String::from_utf8_lossy(&first.unwrap_or_default()));
        Err(Error::input(format!("no line is the header {expected}; the file starts with {first}")))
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

    /// Passes on each row below the header. Errors about a row get its file and line.
    pub fn for_each(&self, mut each: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let mut text = BufReader::new(Text::open(&self.path).in_file(&self.path)?);
        for _ in 0..self.header_line {
            text.skip_until(b'\n').in_file(&self.path)?;
        }
        let (mut rows, mut record) = (reader(self.separator, text), ByteRecord::new());
        while rows
            .read_byte_record(&mut record)
            .map_err(|e| Error::input(e.to_string()))
            .in_file(&self.path)?
        {
            let outcome = self.is_data(&record).and_then(|is_data| {
                if is_data { each(Row { table: self, record: &record }) } else { Ok(()) }
            });
            if let Err(error) = outcome {
                if error.kind() != octweave_base::ErrorKind::Input {
                    return Err(error);
                }
                let inner = record.as_slice().iter().filter(|byte| **byte == b'\n').count() as u64;
                let ended = u64::from(!record.as_slice().ends_with(b"\n"));
                let line = self.header_line + rows.position().line() - inner - ended;
                return Err(error.at(format_args!("line {line}")).in_file(&self.path));
            }
        }
        Ok(())
    }

    fn is_data(&self, record: &ByteRecord) -> Result<bool> {
        if record.as_slice().ends_with(b"\n") {
            return Err(Error::input("a quote is never closed"));
        }
        let cells = || cells(record, self.separator);
        let Some(first) = cells().find(|cell| !cell.is_empty()) else { return Ok(false) };
        let is_header = || {
            cells().zip(&self.names).all(|(cell, name)| cell.eq_ignore_ascii_case(name.as_bytes()))
        };
        // A spreadsheet's #N/A or #DIV/0! is a bad value, and no comment.
        let is_error = || {
            first.get(1).is_some_and(|b| !b.is_ascii_digit() && *b != b' ')
                && !first.iter().any(u8::is_ascii_lowercase)
                && cells().count() == self.names.len()
        };
        if !first[0].is_ascii_digit() && ((first[0] == b'#' && !is_error()) || is_header()) {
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

impl Row<'_> {
    /// A whole number from 0 up. `3`, `3.0`, `3,00` and `3e0` are all 3.
    pub fn whole(&self, column: usize) -> Result<u32> {
        let cell = cells(self.record, self.table.separator).nth(column).unwrap_or_default();
        if (1..10).contains(&cell.len()) && cell.iter().all(u8::is_ascii_digit) {
            return Ok(cell.iter().fold(0, |number, digit| 10 * number + u32::from(digit - b'0')));
        }
        let (name, text) = (&self.table.names[column], String::from_utf8_lossy(cell));
        let refuse = |why: &str| Err(Error::input(format!("{name} is {}, {why}", quoted(&text))));
        if text.is_empty() {
            return Err(Error::input(format!("{name} has no value")));
        }
        let could_be_grouped = |(head, tail): (&str, &str)| {
            (1..=3).contains(&head.len()) && !head.starts_with('0') && tail.len() == 3
        };
        if text.split_once(['.', ',']).is_some_and(could_be_grouped) && !text.contains(['e', 'E']) {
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
