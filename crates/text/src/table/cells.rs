//! Cuts a row into cells.

use std::borrow::Cow;

/// The cells of a row, without the spaces and quotes around them. A space as the separator stands
/// for any run of spaces and tabs.
#[inline]
pub fn cells(row: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    raw_cells(row, separator).map(trim)
}

/// The cells of a row with their quotes, for [`cell_text`].
#[inline]
pub fn raw_cells(row: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(row);
    std::iter::from_fn(move || {
        let (mut text, mut is_indented) = (rest?, false);
        while let [first @ (b' ' | b'\t'), tail @ ..] = text
            && (separator == b' ' || *first != separator)
        {
            (text, is_indented) = (tail, separator != b' ');
        }
        let quoted = match text {
            [] if separator == b' ' => return None,
            // After a space, a quote that is never closed is an ordinary character.
            [b'"', ..] => quoted_length(text).unwrap_or(if is_indented { 0 } else { text.len() }),
            _ => 0,
        };
        let other = if separator == b' ' { b'\t' } else { separator };
        let end = text[quoted..].iter().position(|byte| *byte == separator || *byte == other);
        rest = end.map(|end| &text[quoted + end + 1..]);
        Some(end.map_or(text, |end| &text[..quoted + end]))
    })
}

/// The length of the quoted text that starts here, with both quotes, if it is closed. Within it,
/// two quotes stand for one.
pub(super) fn quoted_length(text: &[u8]) -> Option<usize> {
    let mut length = 1;
    loop {
        length += memchr::memchr(b'"', &text[length..])? + 1;
        if text.get(length) != Some(&b'"') {
            return Some(length);
        }
        length += 1;
    }
}

/// What a raw cell says, with its quoting undone.
pub fn cell_text(raw: &[u8]) -> Cow<'_, str> {
    let [b'"', inner @ ..] = raw else { return String::from_utf8_lossy(raw) };
    let (quoted, after) = match quoted_length(raw) {
        Some(length) => (&raw[1..length - 1], &raw[length..]),
        None => (inner, &[][..]),
    };
    match String::from_utf8_lossy(quoted) {
        text if after.is_empty() && !text.contains('"') => text,
        text => (text.replace("\"\"", "\"") + &String::from_utf8_lossy(after)).into(),
    }
}

/// A cell without the quotes, spaces, tabs and no-break spaces around it.
#[inline]
pub fn trim(mut cell: &[u8]) -> &[u8] {
    loop {
        cell = match cell {
            [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] | [b'"', rest @ .., b'"'] => rest,
            [b' ' | b'\t' | 0x1a, rest @ ..] | [rest @ .., b' ' | b'\t'] => rest,
            _ => return cell,
        }
    }
}
