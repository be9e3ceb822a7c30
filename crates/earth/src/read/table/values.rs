//! What a model's cells can hold: numbers, blanks and comments.

use octweave_text::table::trim;

/// A number in any of the ways that people and Fortran write one.
pub(super) fn number(cell: &[u8]) -> Option<f64> {
    fast_float2::parse(cell).ok().or_else(|| {
        octweave_text::numbers::number(&str::from_utf8(cell).ok()?.replace(['d', 'D'], "e"))
    })
}

/// A short number with a decimal comma.
#[inline]
pub(super) fn comma_number(cell: &[u8]) -> Option<f64> {
    let mut copy = [0; 32];
    let copy = copy.get_mut(..cell.len())?;
    copy.copy_from_slice(cell);
    copy[cell.iter().position(|byte| *byte == b',')?] = b'.';
    fast_float2::parse(copy).ok()
}

/// Whether a cell says that there is no value.
pub(super) fn is_blank(cell: &[u8]) -> bool {
    ["", "na", "n/a", "#n/a", "null", "none", "-", "--"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// The value in a cell of one line of JSON, such as `{ "lon":-118.0`.
pub(super) fn json_value(cell: &[u8]) -> &[u8] {
    let value = cell.rsplit(|byte| *byte == b':').next().unwrap_or_default();
    trim(value.strip_suffix(b"}").unwrap_or(value))
}

/// Whether a line is a comment. A spreadsheet's `#N/A` or `#DIV/0!` is a value.
pub(super) fn is_comment(line: &[u8]) -> bool {
    let errors = ["#N/A", "#DIV/", "#VALUE!", "#REF!", "#NUM!", "#NAME?"];
    let line = line.trim_ascii_start();
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    matches!(line.first(), Some(b'#' | b'%' | b'!' | b'>'))
        && !errors.iter().any(|error| line.starts_with(error.as_bytes()))
}
