//! Works out from a table's first lines its dialect, its separator and its columns.

use std::path::{Path, PathBuf};

use octweave_base::text::quoted;
use octweave_base::{Error, Result, message, option};
use octweave_text::table::{Doubts, cells};

use super::heading;
use super::heading::{Column, MAX_COLUMNS, Notes, are_units, is_known, unbracketed, words};
use super::values::{is_blank, is_comment, number};

const SPECFEM: &str = "x(m) y(m) z(m) vp(m/s) vs(m/s) rho(kg/m3) qp qs";
const UCVM: &str = "lon lat depth(m) surface(m) vs30(m/s) _ cr_vp(m/s) cr_vs(m/s) cr_rho(kg/m3) _ \
    gtl_vp(m/s) gtl_vs(m/s) gtl_rho(kg/m3) _ vp(m/s) vs(m/s) rho(kg/m3)";
const TAUP: &str = "depth(km) vp(km/s) vs(km/s) rho(g/cm3) qp qs";

/// The conventions of the program that wrote a table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Plain,
    GeoCsv,
    /// With the points along each axis that its header promises.
    Specfem([usize; 3]),
    Ucvm,
    UcvmJson,
    TauP,
}

/// How to read a table's rows: its dialect, separator and columns.
pub(super) struct TableLayout {
    pub path: PathBuf,
    pub dialect: Dialect,
    pub separator: u8,
    /// The lines above the rows.
    pub skipped: usize,
    /// The header's line, which files that were joined repeat.
    pub header: Vec<u8>,
    pub columns: Vec<Column>,
    /// Whether the samples are at the centres of cells.
    pub is_centred: bool,
    /// The comments above the rows that look like data.
    pub doubts: Doubts,
}

pub(super) fn first_lines(path: &Path) -> Result<Vec<Vec<u8>>> {
    let lines = octweave_text::table::first_lines(path, 2000, 1 << 20)?;
    if lines.iter().flatten().take(8192).any(|byte| *byte == 0) {
        return Err(Error::input("this is neither netCDF nor text"));
    }
    Ok(lines)
}

/// Whether a file starts as text does.
pub fn is_text(path: &Path) -> bool {
    path.is_file() && first_lines(path).is_ok()
}

fn numbers_in(line: &[u8], separator: u8) -> usize {
    cells(line, separator).filter(|cell| number(cell).is_some()).count()
}

/// The separator under which a line is mostly numbers. Commas may be decimal marks, so the one that
/// gives the most numbers wins.
fn row_separator(line: &[u8]) -> Option<u8> {
    let separator = *b" ,|\t;".iter().max_by_key(|by| {
        let fits = cells(line, **by).all(|cell| **by != b',' || !cell.contains(&b';'));
        usize::from(fits) * numbers_in(line, **by)
    })?;
    let numbers = numbers_in(line, separator);
    let values = cells(line, separator).take_while(|cell| !cell.starts_with(b"#"));
    (!is_comment(line) && numbers >= 2 && 2 * numbers > values.filter(|c| !is_blank(c)).count())
        .then_some(separator)
}

/// The cells of a row, without a comment or empty ones at its end.
fn width(line: &[u8], separator: u8) -> usize {
    let values = cells(line, separator).take_while(|cell| !is_comment(cell)).enumerate();
    values.filter(|(_, cell)| !cell.is_empty()).last().map_or(0, |(place, _)| place + 1)
}

impl TableLayout {
    /// `names` take the place of any that the file has.
    pub fn find(path: &Path, names: Option<&[String]>) -> Result<Self> {
        let lines = first_lines(path)?;
        let is_json = |line: &[u8]| line.starts_with(b"{") && cells(line, b',').count() == 17;
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        // The two titles of a .tvel file may hold anything.
        let titles = if extension == "tvel" { 2 } else { 0 };
        let mut rows = lines.iter().enumerate().skip(titles).filter_map(|(place, line)| {
            Some((place, if is_json(line) { b',' } else { row_separator(line)? }))
        });
        let (first, separator) = rows.next().ok_or_else(|| {
            let start = lines.iter().filter(|line| !line.trim_ascii().is_empty()).take(2);
            let start: Vec<_> = start.map(|line| quoted(&String::from_utf8_lossy(line))).collect();
            let found = match start.join(" and then ") {
                start if start.is_empty() => "the file is empty".to_owned(),
                start => format!("the file starts with {start}"),
            };
            Error::input(format!("no row of numbers was found; {found}"))
                .with_hint("a row needs two or more plain numbers; units go in the header")
        })?;
        if width(&lines[first], separator) > MAX_COLUMNS {
            let what = format!("line {}: a table may have {MAX_COLUMNS} columns", first + 1);
            return Err(Error::limit(what));
        }
        let mut layout = Self {
            path: path.to_owned(),
            dialect: Dialect::Plain,
            separator,
            skipped: first,
            header: Vec::new(),
            columns: Vec::new(),
            is_centred: false,
            doubts: Doubts::default(),
        };
        let (mut row, next) = (&lines[first], Vec::from_iter(rows.take(4)));
        let widths = Vec::from_iter(next.iter().map(|(place, by)| width(&lines[*place], *by)));
        let has_word = |n: &usize| cells(row, separator).nth(*n).and_then(number).is_none();
        if let (6, [3, 3, 6, 6..=8]) = (width(row, separator), &widths[..]) {
            let mut counts = cells(&lines[next[1].0], next[1].1).filter_map(number);
            let counts = [0; 3].map(|_| counts.next().unwrap_or(0.0) as usize);
            (layout.skipped, layout.separator, row) = (next[2].0 + 1, next[3].1, &lines[next[3].0]);
            layout.adopt(Dialect::Specfem(counts), SPECFEM, row);
        } else if let (6, [3, 3, _, 24..=MAX_COLUMNS]) = (width(row, separator), &widths[..]) {
            let error = Error::input(
                "this SPECFEM3D tomography model is anisotropic: its rows have 21 elastic moduli in place of vp and vs",
            );
            return Err(error.with_hint("give an isotropic one, such as its Voigt average"));
        } else if is_json(row) {
            layout.adopt(Dialect::UcvmJson, UCVM, row);
        } else if width(row, separator) == 17 && (0..17).filter(has_word).eq([5, 9, 13]) {
            layout.adopt(Dialect::Ucvm, UCVM, row);
        } else if extension == "tvel" || extension == "nd" {
            layout.adopt(Dialect::TauP, TAUP, row);
        } else {
            layout.find_header(&lines[..first], row);
            layout.check_titles(&lines)?;
        }
        if let Some(names) = names {
            layout.rename(names, row)?;
        }
        for (column, cell) in layout.columns.iter_mut().zip(cells(row, layout.separator)) {
            column.is_word = !is_json(row) && number(cell).is_none() && !is_blank(cell);
        }
        if layout.header.is_empty() && layout.dialect == Dialect::Plain {
            for (text, line) in
                lines[..layout.skipped].iter().zip(1..).filter(|(text, _)| is_comment(text))
            {
                layout.doubts.note_comment(line, text, layout.separator, layout.columns.len());
            }
        }
        layout.check_names().map(|()| layout)
    }

    /// Without a header that has them too, tabs may only be there to line columns up.
    fn merge_tabs(&mut self) {
        if self.separator == b'\t' {
            self.separator = b' ';
        }
    }

    fn adopt(&mut self, dialect: Dialect, header: &str, row: &[u8]) {
        self.merge_tabs();
        (self.dialect, self.columns) = (dialect, heading::columns(header.as_bytes(), b' '));
        self.columns.resize(width(row, self.separator), Column::default());
        if matches!(dialect, Dialect::Specfem(_)) {
            self.columns[2].is_down = Some(false);
        }
    }

    /// The header is the last line above the rows that names two things that we know, and has a name
    /// for each value. A line of units may follow it.
    fn find_header(&mut self, above: &[Vec<u8>], row: &[u8]) {
        let notes = Notes::new(above);
        let is_geocsv = notes.get("dataset").is_some_and(|n| n.to_lowercase().contains("geocsv"));
        self.dialect = if is_geocsv { Dialect::GeoCsv } else { Dialect::Plain };
        self.is_centred = notes.get("global_data_layout") == Some("cell");
        let separators =
            if self.separator == b'\t' { vec![b'\t', b' '] } else { vec![self.separator] };
        let widths =
            Vec::from_iter(separators.iter().map(|by| width(row, *by)..=cells(row, *by).count()));
        let header = |(place, line): (usize, &Vec<u8>)| {
            separators.iter().zip(&widths).find_map(|(by, widths)| {
                let mut columns = heading::columns(line, *by);
                notes.apply(&mut columns, *by);
                let named = columns.iter().rposition(|column| !column.name.is_empty())? + 1;
                // A comment or a title about the columns has other words too.
                let fits = widths.contains(&named);
                let is_plain = !is_comment(line) && *by != b' ' && *by != b'\t';
                let known = columns.iter().filter(|column| is_known(&column.name)).count();
                (known >= 2 && (fits || is_plain)).then_some((place, *by, columns))
            })
        };
        let Some((place, separator, columns)) = above.iter().enumerate().rev().find_map(header)
        else {
            self.merge_tabs();
            self.columns = vec![Column::default(); width(row, self.separator)];
            return;
        };
        (self.skipped, self.separator, self.columns) = (place + 1, separator, columns);
        self.header.clone_from(&above[place]);
        while self.columns.pop_if(|column| column.name.is_empty()).is_some() {}
        for (place, line) in above.iter().enumerate().skip(place + 1) {
            let units = words(line.strip_prefix(b"#").unwrap_or(line), separator);
            let known = units.iter().filter(|units| are_units(unbracketed(units))).count();
            let is_aligned = units.len() == self.columns.len();
            if known >= 1 && is_aligned || known >= 2 && separator != b' ' {
                for (column, units) in self.columns.iter_mut().zip(&units) {
                    column.units.get_or_insert_with(|| unbracketed(units).to_owned());
                }
                self.skipped = place + 1;
            }
        }
    }

    /// A column keeps its units unless the new name has others.
    fn rename(&mut self, names: &[String], row: &[u8]) -> Result<()> {
        let has = self.columns.len().max(width(row, self.separator));
        if !(has..=has.max(cells(row, self.separator).count())).contains(&names.len()) {
            let what = message![
                option("columns"),
                format!(" names {} columns, and the table has {has}", names.len())
            ];
            return Err(
                Error::input(what).with_hint("name each one, with _ for those to pass over")
            );
        }
        self.columns.resize(names.len(), Column::default());
        for (column, name) in self.columns.iter_mut().zip(names) {
            let Column { name, units, .. } = Column::named(name);
            let is_down = column.is_down.filter(|_| column.name == name);
            *column =
                Column { name, is_down, units: units.or(column.units.take()), ..column.clone() };
        }
        Ok(())
    }

    /// Without a header, a faulty first row must not pass for a title.
    fn check_titles(&self, lines: &[Vec<u8>]) -> Result<()> {
        let is_row = |line: &Vec<u8>| {
            let starts_as_one = cells(line, self.separator).next().and_then(number).is_some();
            self.header.is_empty()
                && starts_as_one
                && width(line, self.separator) == self.columns.len()
        };
        match lines[..self.skipped].iter().position(is_row) {
            Some(place) => Err(Error::input(format!(
                "line {}: the row has values that are not numbers",
                place + 1
            ))),
            None => Ok(()),
        }
    }

    fn check_names(&self) -> Result<()> {
        let mut names = std::collections::HashSet::new();
        match self.columns.iter().find(|c| is_known(&c.name) && !names.insert(&c.name)) {
            Some(column) => Err(Error::input(format!("two columns are named {}", column.name))),
            None => Ok(()),
        }
    }
}
