//! CSV with a row for each element: `i,j,k,level`, then the fields.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use octweave_base::output::{Draft, print_bytes, write_synced};
use octweave_base::parallel::Turn;
use octweave_base::{Job, Result};
use octweave_mesh::scan;
use octweave_store::{BLOCK_LEAVES, DecodedBlock, Field, FieldType, Store, Value};

/// Writes the elements in Z-order.
pub fn write(store: &Store, path: &Path, job: &Job) -> Result<()> {
    let draft = Draft::file(path)?;
    let files = [File::options().write(true).open(draft.path())?];
    write_synced(&files, || stream(store, job, &|text| Ok((&files[0]).write_all(text)?)))?;
    drop(files);
    draft.publish()
}

/// The same on standard output.
pub fn print(store: &Store, job: &Job) -> Result<()> {
    stream(store, job, &print_bytes)
}

fn stream(store: &Store, job: &Job, put: &(dyn Fn(&[u8]) -> Result<()> + Sync)) -> Result<()> {
    let (dimension, fields) = (store.header().domain.dimension(), &store.header().fields);
    let places =
        ["i", "j", "k"][..dimension].iter().chain(&["level"]).map(|name| (*name).to_owned());
    let names: Vec<_> =
        places.chain(fields.iter().map(|field| cell(&column_name(field)))).collect();
    put((names.join(",") + "\n").as_bytes())?;
    let scratch = (BLOCK_LEAVES * 16 * names.len()) as u64 + 3 * store.header().block_bytes();
    let each = |text: &mut Vec<u8>, block: &DecodedBlock, turn: Turn| {
        text.clear();
        rows(block, dimension, fields, text);
        turn.take(|| put(text))
    };
    scan(store, job, "write", scratch, each).map(drop)
}

/// A field's column name. It gains a `_` if it could clash with a column such as `x` or `level`.
pub fn column_name(field: &Field) -> String {
    distinct_name(&["i", "j", "k", "x", "y", "z", "level", "element"], field)
}

/// A field's name, plus `_` if it is one of `taken` with any number of `_` after it. Distinct
/// fields thus keep distinct names.
pub(crate) fn distinct_name(taken: &[&str], field: &Field) -> String {
    let is_taken = taken.contains(&field.name().trim_end_matches('_'));
    format!("{}{}", field.name(), if is_taken { "_" } else { "" })
}

/// Text as a cell that a spreadsheet will neither split nor run as a formula.
pub fn cell(text: &str) -> String {
    // A spreadsheet whose list separator is not the comma ignores quotes in mid-line, so the text
    // after each such separator is guarded too.
    let pieces = text.split_inclusive([';', '\t', '\n', '\r']).map(|piece| {
        let start = piece.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let is_formula = start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        format!("{}{piece}", if is_formula { "'" } else { "" })
    });
    let text: String = pieces.collect();
    match text.contains([',', ';', '"', '\t', '\n', '\r']) {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text,
    }
}

/// A cell of the user's own table, to pass through. A number stays as it was written.
pub fn kept_cell(text: &str) -> String {
    if text.parse::<f64>().is_ok_and(f64::is_finite) { text.to_owned() } else { cell(text) }
}

/// Appends the names of columns that are passed through. One that is taken gains a `_`.
pub fn add_kept_names(names: &mut Vec<String>, kept: &[String]) {
    for mut name in kept.iter().cloned() {
        while names.iter().any(|taken| taken.eq_ignore_ascii_case(&name)) {
            name.push('_');
        }
        names.push(name);
    }
}

/// Appends a value so that it reads back exactly. Bytes are hexadecimal, after `0x`.
#[inline]
pub fn push_value(kind: FieldType, value: &Value, text: &mut Vec<u8>) {
    match value {
        Value::Float(x) if kind == FieldType::F32 => {
            text.extend_from_slice(ryu::Buffer::new().format(*x as f32).as_bytes())
        }
        Value::Float(x) => text.extend_from_slice(ryu::Buffer::new().format(*x).as_bytes()),
        Value::Int(number) => {
            text.extend_from_slice(itoa::Buffer::new().format(*number).as_bytes())
        }
        Value::Bytes(bytes) => {
            let digits = bytes
                .iter()
                .flat_map(|byte| [byte >> 4, byte & 15])
                .map(|digit| b"0123456789abcdef"[usize::from(digit)]);
            text.extend(b"0x".iter().copied().chain(digits));
        }
        _ => {}
    }
}

fn rows(block: &DecodedBlock, dimension: usize, fields: &[Field], text: &mut Vec<u8>) {
    let mut integer = itoa::Buffer::new();
    for (element, cell) in block.runs.iter().flat_map(|run| run.cells()).enumerate() {
        for index in &cell.index[..dimension] {
            text.extend_from_slice(integer.format(*index).as_bytes());
            text.push(b',');
        }
        text.extend_from_slice(integer.format(cell.level).as_bytes());
        for (field, words) in fields.iter().zip(&block.columns) {
            text.push(b',');
            push_value(
                field.kind(),
                &field.kind().value(&words[element * field.kind().words()..]),
                text,
            );
        }
        text.push(b'\n');
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_do_not_collide() {
        let name = |name: &str| {
            super::column_name(&super::Field::new(name, super::FieldType::U8).unwrap())
        };
        assert_eq!(["level", "level_", "levels"].map(name), ["level_", "level__", "levels"]);
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(
            ["vs", "=1+1", "a,\"b\"", "@x;y"].map(super::cell),
            ["vs", "'=1+1", r#""a,""b""""#, "\"'@x;y\""]
        );
    }
}
