//! What headers say about columns: names with units in them, and GeoCSV's comments.

use std::collections::HashMap;

use octweave_text::table::cells;
use octweave_text::units::Quantity;
use octweave_text::{axis_named, units};

use crate::read::catalogue::spellings;
use crate::settings::field_name;

/// The most columns in a table.
pub(super) const MAX_COLUMNS: usize = 1024;

/// A column's name, units and marks for missing data.
#[derive(Clone, Default)]
pub(super) struct Column {
    /// In lower case. It is empty for a column to pass over.
    pub name: String,
    pub units: Option<String>,
    /// Numbers that mean no data.
    pub missing: Vec<f64>,
    /// Whether it counts downward, if the file says.
    pub is_down: Option<bool>,
    /// Whether its first value is no number.
    pub is_word: bool,
}

pub(super) fn is_speed(name: &str) -> bool {
    ["vs", "vp"].iter().flat_map(|speed| spellings(speed)).any(|known| known == name)
}

pub(super) fn is_thickness(name: &str) -> bool {
    matches!(name, "thickness" | "thick" | "thk" | "h" | "dz")
}

/// Whether a name is that of a coordinate or a known property.
pub(super) fn is_known(name: &str) -> bool {
    axis_named(name).is_some() || is_speed(name) || is_thickness(name) || field_name(name) == "rho"
}

pub(super) fn are_units(text: &str) -> bool {
    let is_physical = units::parse(text).is_some_and(|found| found.0 != Quantity::Other);
    is_physical || ["deg", "°", "%", "percent"].iter().any(|start| text.starts_with(start))
}

pub(super) fn unbracketed(text: &str) -> &str {
    text.trim().trim_start_matches(['(', '[']).trim_end_matches([')', ']']).trim()
}

impl Column {
    /// Reads `vs`, `Vs (km/s)`, `vs[km/s]`, `vs km/s` or `vs_km_s`. `-` and `_` name nothing.
    pub fn named(text: &str) -> Self {
        let text = text.replace('\u{a0}', " ");
        let text = text.trim().trim_matches(['-', '_']);
        let suffix = |(at, _): (usize, &str)| {
            let units = text[at + 1..].to_lowercase();
            let units = units.replace("_per_", "/").replace("mps", "m/s").replace('_', "/");
            are_units(units.trim()).then(|| (&text[..at], Some(units.trim().to_owned())))
        };
        let (name, units) = match text.find(['(', '[']) {
            Some(at) => (&text[..at], Some(unbracketed(&text[at..]).to_owned())),
            None => text.match_indices(['_', ' ']).take(8).find_map(suffix).unwrap_or((text, None)),
        };
        Self { name: name.trim().trim_end_matches('_').to_lowercase(), units, ..Self::default() }
    }
}

pub(super) fn words(line: &[u8], separator: u8) -> Vec<String> {
    // A name and its units may be two words.
    cells(line, separator)
        .take(2 * MAX_COLUMNS)
        .map(|cell| String::from_utf8_lossy(cell).into_owned())
        .collect()
}

/// The columns that a line would name, were it the header. It may follow a comment sign.
pub(super) fn columns(line: &[u8], separator: u8) -> Vec<Column> {
    let start = line.iter().position(|byte| !b"#%! ".contains(byte)).unwrap_or(line.len());
    let mut names: Vec<String> = Vec::new();
    for word in words(&line[start..], separator) {
        match names.last_mut() {
            Some(last) if separator == b' ' && word.starts_with(['(', '[']) => *last += &word,
            _ => names.push(word),
        }
    }
    names.iter().map(|name| Column::named(name)).collect()
}

/// The `# key: value` lines of a GeoCSV file, with the keys in lower case.
pub(super) struct Notes {
    values: HashMap<String, String>,
    /// The variable that each column holds, by the column's name in lower case.
    variables: HashMap<String, String>,
}

impl Notes {
    pub fn new(lines: &[Vec<u8>]) -> Self {
        let note = |line: &Vec<u8>| {
            let line = String::from_utf8_lossy(line);
            let (key, value) =
                line.trim_start_matches([' ', '"']).strip_prefix('#')?.split_once(':')?;
            // A spreadsheet pads every line with separators.
            let value = value.trim_end_matches([',', ';', '\t', ' ']).trim().trim_matches('"');
            // What is longer is prose, and every column might take a copy of it.
            (key.len() + value.len() <= 16 * MAX_COLUMNS)
                .then(|| (key.trim().to_lowercase(), value.to_owned()))
        };
        // Of notes with one key, the first counts.
        let notes = || lines.iter().rev().filter_map(note);
        let variable = |(key, value): (String, String)| {
            Some((value.to_ascii_lowercase(), key.strip_suffix("_column")?.to_owned()))
        };
        Self { values: notes().collect(), variables: notes().filter_map(variable).collect() }
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(String::as_str)
    }

    /// Gives columns their attributes, which EMC writes for each variable and GeoCSV itself in lists.
    pub fn apply(&self, columns: &mut [Column], separator: u8) {
        let [mut units, mut missing] = ["field_unit", "field_missing"]
            .map(|key| self.get(key).into_iter().flat_map(|list| cells(list.as_bytes(), separator)))
            .map(|list| list.map(|cell| String::from_utf8_lossy(cell).into_owned()));
        for column in columns {
            let variable = self.variables.get(&column.name).map(String::as_str);
            let own = column.name.clone();
            let get = |attribute: &str| {
                let mut names = variable.into_iter().chain([own.as_str()]);
                names.find_map(|name| self.get(&format!("{name}_{attribute}"))).map(str::to_owned)
            };
            column.units = get("units").or(units.next()).or(column.units.take());
            let missing = [get("missing_value"), get("_fillvalue"), missing.next()];
            column.missing.extend(missing.iter().flatten().filter_map(|x| x.parse::<f64>().ok()));
            column.is_down = get("positive")
                .map(|way| way.eq_ignore_ascii_case("down"))
                .filter(|_| axis_named(variable.unwrap_or(&own)).is_some_and(|found| found.0 == 2));
            if let Some(variable) = variable.filter(|name| is_known(name) && !is_known(&own)) {
                variable.clone_into(&mut column.name);
            }
        }
    }
}
