//! A delimited table with well-known text in one column. The other columns are properties.

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_text::table::{self, cell_text, raw_cells};

use crate::budget::Budget;
use crate::collector::{Collector, Properties};
use crate::parse::Locate;
use crate::wkt;

/// The separators to try, by preference. Semicolons come last, because one also follows an SRID.
const SEPARATORS: [u8; 4] = *b"\t,|;";
const MAX_COLUMNS: usize = 16_384;
const COLUMN_NAMES: [&str; 6] = ["wkt", "geometry", "geom", "the_geom", "shape", "wkt_geom"];

/// The rows that are not blank, each with its line number.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = (u64, Vec<Cow<'_, str>>)> {
    table::rows(text.as_bytes(), separator, 1)
        .map(move |row| (row.line, Vec::from_iter(raw_cells(row.text, separator).map(cell_text))))
        .filter(|(_, row)| !row.iter().all(|cell| trimmed(cell).is_empty()))
}

/// Whether no row has too many cells. A row's memory goes by its cells, not by its bytes.
fn is_within_column_limit(text: &str, separator: u8) -> bool {
    table::rows(text.as_bytes(), separator, 1).all(|row| {
        row.text.len() < MAX_COLUMNS || raw_cells(row.text, separator).nth(MAX_COLUMNS).is_none()
    })
}

/// The text above the first row whose quote is not closed, and the error for that row. A cell is
/// copied to undo its quoting, so a quote that takes in more than the budget counts as open too.
fn above_open_quote<'a>(text: &'a str, separator: u8, budget: &Budget) -> (&'a str, Result<()>) {
    let is_open = |row: &table::Row| {
        row.is_unclosed || budget.validate(4 * row.text.len()).is_err() && row.text.contains(&b'\n')
    };
    let Some(row) = table::rows(text.as_bytes(), separator, 1).find(is_open) else {
        return (text, Ok(()));
    };
    let start = row.text.as_ptr().addr() - text.as_ptr().addr();
    (&text[..start], Err(Error::input(format!("line {}: a quote is not closed", row.line))))
}

fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || c == '\x1a')
}

fn is_null(cell: &str) -> bool {
    ["", "null", "none", "na", "nan", "\\n"].iter().any(|word| word.eq_ignore_ascii_case(cell))
}

fn is_geometry_name(name: &str) -> bool {
    COLUMN_NAMES.iter().any(|usual| usual.eq_ignore_ascii_case(trimmed(name)))
}

/// Whether a cell is a geometry with nothing missing or left over.
fn is_complete_geometry(cell: &str) -> bool {
    let is_closed = cell.ends_with(')') && cell.matches('(').count() == cell.matches(')').count();
    wkt::starts_geometry(cell) && (is_closed || cell.ends_with("EMPTY"))
}

/// A table's separator, its column of geometry, and the names of all its columns.
struct WktColumns {
    separator: u8,
    column: usize,
    /// The header's line number, or 0 if there is no header.
    line: u64,
    names: Vec<String>,
}

impl WktColumns {
    /// Finds the first geometry, and the header above it.
    fn find(text: &str, separator: u8, is_geometry: fn(&str) -> bool) -> Option<Self> {
        let (mut above, mut cells) = (Vec::new(), 0);
        let first = rows(text, separator).take(10_000).take_while(|(_, row)| {
            cells += row.len();
            cells < 1 << 22
        });
        let (row, column) = { first }.find_map(|(line, row)| {
            let column = row.iter().position(|cell| is_geometry(trimmed(cell)));
            if column.is_none() {
                above.push((line, row.clone()));
            }
            Some((row, column?))
        })?;
        let is_name = |cell: &str| !is_null(trimmed(cell)) && !cell.contains('(');
        let headers =
            above.iter().filter(|(_, row)| row.get(column).is_some_and(|cell| is_name(cell)));
        let header = headers.rev().max_by_key(|(_, row)| {
            (
                row.iter().any(|cell| is_geometry_name(cell)),
                row.iter().filter(|cell| is_name(cell)).count(),
            )
        });
        let Some((line, header)) = header else {
            return Some(Self {
                separator,
                column,
                line: 0,
                names: unique_names(row.iter().map(|_| "")),
            });
        };
        let is_settled = is_geometry_name(&header[column]);
        let named = header.iter().zip(&row).position(|(name, cell)| {
            is_geometry_name(name)
                && (is_null(trimmed(cell)) || wkt::starts_geometry(cell))
                && !is_settled
        });
        Some(Self {
            separator,
            column: named.unwrap_or(column),
            line: *line,
            names: unique_names(header.iter().map(|name| &**name)),
        })
    }

    fn add(&self, row: &[Cow<str>], out: &mut Collector) -> Result<()> {
        if row.iter().skip(self.names.len()).any(|cell| !trimmed(cell).is_empty()) {
            return Err(Error::input(format!(
                "the row has more values than the header's {}",
                self.names.len()
            ))
            .with_hint("put quotes around a value that holds the separator"));
        }
        let cell = row.get(self.column).map(|cell| trimmed(cell));
        let cell = cell.ok_or_else(|| {
            Error::input(format!(
                "the row ends before the column {}",
                quoted(&self.names[self.column])
            ))
        })?;
        if !is_null(cell) {
            wkt::add(cell, out)?;
        }
        let cells =
            self.names.iter().zip(row).enumerate().filter(|(column, _)| *column != self.column);
        let properties: Properties =
            cells.map(|(_, (name, cell))| (name.clone(), trimmed(cell).into())).collect();
        out.end_object("", properties)
    }
}

/// Makes column names unique, and names the unnamed ones by their number.
pub(crate) fn unique_names<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut taken = HashSet::new();
    let free = |(name, number): (&str, usize)| {
        let mut name = if name.is_empty() { format!("field_{number}") } else { name.to_owned() };
        while !taken.insert(name.clone()) {
            name += &format!("_{number}");
        }
        name
    };
    names.map(trimmed).zip(1..).map(free).collect()
}

pub(super) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    out.set_dimension(2)?;
    let text = out.text(path)?;
    let separators =
        Vec::from_iter(SEPARATORS.into_iter().filter(|by| is_within_column_limit(&text, *by)));
    let readable = Vec::from_iter(
        separators.iter().map(|by| (*by, above_open_quote(&text, *by, &out.budget))),
    );
    // A wrong separator leaves fewer columns. Of equals, the first is taken.
    let best = |test| {
        let found = readable
            .iter()
            .rev()
            .filter_map(|(by, (text, end))| Some((WktColumns::find(text, *by, test)?, *text, end)));
        found.max_by_key(|(columns, ..)| {
            (columns.line > 0, if columns.line > 0 { columns.names.len() } else { 0 })
        })
    };
    let Some((columns, text, end)) =
        best(is_complete_geometry).or_else(|| best(wkt::starts_geometry))
    else {
        readable.iter().try_for_each(|(_, (_, end))| end.clone())?;
        if separators.len() < SEPARATORS.len() {
            return Err(Error::limit(format!("a table may have {MAX_COLUMNS} columns")));
        }
        return Err(Error::input("no column holds well-known text, such as POINT (1 2)")
            .with_hint("a polyline with \"x y\" on each line must be named .txt or .dat"));
    };
    end.clone()?;
    for (line, row) in rows(text, columns.separator).filter(|(line, _)| *line > columns.line) {
        let has_geometry = row.get(columns.column).is_some_and(|cell| wkt::starts_geometry(cell));
        let is_header = row.iter().map(|cell| trimmed(cell)).eq(&columns.names);
        if has_geometry || !(row[0].starts_with('#') || is_header) {
            columns.add(&row, out).at("line", line).map_err(|error| {
                match row.iter().any(|cell| cell.contains('\n')) {
                    true => error
                        .with_hint("the row runs on over the next lines; is a quote not closed?"),
                    false => error,
                }
            })?;
        }
    }
    Ok(())
}
