//! Tables of labels' names and colours: CSV, and the look-up tables of FreeSurfer, ITK-SNAP and Slicer.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Context, Error, Result};

use crate::TextReader;
use crate::table::{NamedTable, cell_text, first_lines, raw_cells};

/// The titles that each column may have, without spaces and punctuation.
const LABEL: [&str; 8] =
    ["labelvalue", "labelid", "id", "index", "idx", "value", "number", "label"];
const NAME: [&str; 6] = ["name", "labelname", "description", "structure", "region", "label"];
const COLOUR: [&str; 5] = ["colour", "color", "hex", "rgb", "colorhextriplet"];
const CHANNELS: [[&str; 3]; 3] =
    [["r", "red", "colorr"], ["g", "green", "colorg"], ["b", "blue", "colorb"]];

const MAX_LABELS: usize = 1 << 24;

/// A label's name, which may be empty, and its red, green and blue.
pub type Naming = (String, Option<[u8; 3]>);

/// What a table says of each label.
#[derive(Clone, Debug, Default)]
pub struct LabelNames {
    /// The rows, by label.
    pub rows: BTreeMap<i128, Naming>,
    /// What may not be as its author meant.
    pub warnings: Vec<String>,
}

/// A whole number, which a spreadsheet may have given a fraction of zeros. It may have an exponent, unless that could
/// hide rounded digits.
fn whole(text: &str) -> Option<i128> {
    if text.contains(['e', 'E']) {
        let number =
            text.trim().parse::<f64>().ok().filter(|own| own.fract() == 0.0 && own.abs() < 1e6);
        return number.map(|own| own as i128);
    }
    let (digits, fraction) = text.trim().split_once(['.', ',']).unwrap_or((text.trim(), ""));
    digits
        .parse()
        .ok()
        .filter(|_| fraction.len() != 3 && fraction.bytes().all(|digit| digit == b'0'))
}

/// A colour from three numbers, or from one text like `#ff8000`.
fn colour(cells: &[impl AsRef<str>]) -> Result<Option<[u8; 3]>> {
    let cells = Vec::from_iter(cells.iter().map(|cell| cell.as_ref().trim()));
    let found = match cells[..] {
        _ if cells.iter().all(|cell| cell.is_empty()) => return Ok(None),
        [hex] => {
            let digits =
                Some(hex.trim_start_matches('#')).filter(|digits| [6, 8].contains(&digits.len()));
            [0, 2, 4].map(|at| u8::from_str_radix(digits?.get(at..at + 2)?, 16).ok())
        }
        _ => [0, 1, 2].map(|n| whole(cells.get(n)?)?.try_into().ok()),
    };
    let [Some(red), Some(green), Some(blue)] = found else {
        return Err(Error::input(format!("{} is no colour", quoted(&cells.join(" "))))
            .with_hint("give #rrggbb, or red, green and blue as whole numbers from 0 to 255"));
    };
    Ok(Some([red, green, blue]))
}

/// The cells of a line of a look-up table, unless it is blank or a comment.
fn cells_of(line: &[u8]) -> Option<Vec<String>> {
    let line =
        Some(line.trim_ascii()).filter(|line| !line.is_empty() && !line.starts_with(b"#"))?;
    let after_label = line.iter().find(|byte| b",; \t".contains(byte)).copied();
    let separator = after_label.filter(|byte| b",;".contains(byte)).unwrap_or(b' ');
    let mut cells = Vec::from_iter(
        raw_cells(line, separator).map(|cell| cell_text(cell.trim_ascii()).into_owned()),
    );
    // A comment may follow a colour. Spreadsheets pad rows, but ITK-SNAP's "" is an empty name.
    let is_comment = |n: &usize| {
        cells[*n].starts_with('#') && cells[n - 3..*n].iter().all(|cell| whole(cell).is_some())
    };
    let end = (5..cells.len()).find(is_comment).filter(|_| !line.ends_with(b"\""));
    cells.truncate(end.unwrap_or(cells.len()));
    if cells.len() != 8 || !line.ends_with(b"\"\"") {
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
    }
    Some(cells)
}

impl LabelNames {
    /// Reads a table. One that starts with a label has no header.
    pub fn read(path: &Path) -> Result<Self> {
        let mut all = Self::default();
        let first =
            first_lines(path, 1000, 2 << 20).in_file(path)?.iter().find_map(|line| cells_of(line));
        match first.is_none_or(|cells| whole(&cells[0]).is_some()) {
            true => all.read_lines(path),
            false => all.read_table(path),
        }
        .in_file(path)?;
        if all.rows.is_empty() {
            Err(Error::input("the table has no labels").in_file(path))
        } else {
            Ok(all)
        }
    }

    fn add(&mut self, label: &str, naming: Naming) -> Result<()> {
        let fits = |label: &i128| (i64::MIN.into()..=u64::MAX.into()).contains(label);
        let label = whole(label).filter(fits).ok_or_else(|| {
            Error::input(format!(
                "{} is no label: that is a whole number of up to 64 bits",
                quoted(label)
            ))
        })?;
        if self.rows.len() >= MAX_LABELS {
            return Err(Error::limit("the table has over 16,777,216 labels"));
        }
        if self.rows.insert(label, naming.clone()).is_some_and(|old| old != naming)
            && self.warnings.len() < 5
        {
            self.warnings.push(format!("the label {label} has several rows, and the last is used"));
        }
        Ok(())
    }

    fn read_table(&mut self, path: &Path) -> Result<()> {
        let columns = |titles: &[String]| {
            let plain = Vec::from_iter(
                titles.iter().map(|own| own.replace(|c: char| !c.is_alphanumeric(), "")),
            );
            let find = |names: &[&str], but: Option<usize>| {
                names.iter().find_map(|name| {
                    plain.iter().position(|own| own == name).filter(|own| Some(*own) != but)
                })
            };
            let label = find(&LABEL, None)?;
            let channels =
                CHANNELS.iter().map(|names| find(names, None)).collect::<Option<Vec<_>>>();
            let (name, colour) =
                (find(&NAME, Some(label)), channels.unwrap_or(Vec::from_iter(find(&COLOUR, None))));
            (name.is_some() || !colour.is_empty()).then_some((label, name, colour))
        };
        let table = NamedTable::find(path, &|titles| columns(titles).is_some())?;
        let Some(((label, name, channels), table)) =
            table.and_then(|table| Some((columns(table.names())?, table)))
        else {
            return Err(Error::input("this is no table of labels")
                .with_hint("give a CSV with the header label,name,colour, or a look-up table of FreeSurfer, ITK-SNAP or Slicer"));
        };
        let doubts = table.for_each(|row| {
            let name = name.map(|name| row.free_text(name).trim().to_owned()).unwrap_or_default();
            let colour = colour(&Vec::from_iter(channels.iter().map(|column| row.text(*column))))?;
            self.add(&row.text(label), (name, colour))
        })?;
        self.warnings.extend(doubts);
        Ok(())
    }

    fn read_lines(&mut self, path: &Path) -> Result<()> {
        let is_number = |cell: &String| cell.parse::<f64>().is_ok();
        for (number, line) in (1..).zip(BufReader::new(TextReader::open(path)?).split(b'\n')) {
            let Some(cells) = cells_of(&line?) else { continue };
            let rest = &cells[1..];
            let numbers =
                rest.iter().skip(1).rev().take(4).take_while(|cell| is_number(cell)).count();
            let (name, channels) = match rest {
                // ITK-SNAP: red, green, blue, opacity, two switches and the name.
                [given @ .., name] if given.len() == 6 && given.iter().all(is_number) => {
                    (name.clone(), &given[..3])
                }
                // FreeSurfer and Slicer: the name, red, green, blue and an opacity.
                _ if numbers >= 3 => {
                    (rest[..rest.len() - numbers].join(" "), &rest[rest.len() - numbers..][..3])
                }
                [name @ .., hex] if hex.starts_with('#') => (name.join(" "), &rest[name.len()..]),
                // MRIcron: the name and a code.
                [name, code] if whole(code).is_some() && code.len() > 2 => {
                    (name.clone(), &rest[..0])
                }
                _ if rest.len() > 3 && numbers > 0 || rest.is_empty() => {
                    return Err(Error::input(format!(
                        "line {number}: a row needs a name, and three numbers or none for its colour"
                    )));
                }
                _ => (rest.join(" "), &rest[..0]),
            };
            colour(channels)
                .and_then(|colour| self.add(&cells[0], (name, colour)))
                .map_err(|error| error.at(format_args!("line {number}")))?;
        }
        Ok(())
    }
}
