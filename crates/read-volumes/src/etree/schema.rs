//! An etree's schema: its byte order, the number of fields, then each one's name, type, size and
//! offset.

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_store::{Field, FieldType};

use super::format::PAYLOAD;

/// The etree library's type names. Where a type has two, the first is written.
const TYPES: [(&str, FieldType); 13] = [
    ("int8_t", FieldType::I8),
    ("char", FieldType::I8),
    ("uint8_t", FieldType::U8),
    ("int16_t", FieldType::I16),
    ("uint16_t", FieldType::U16),
    ("int32_t", FieldType::I32),
    ("uint32_t", FieldType::U32),
    ("int64_t", FieldType::I64),
    ("uint64_t", FieldType::U64),
    ("float", FieldType::F32),
    ("float32_t", FieldType::F32),
    ("double", FieldType::F64),
    ("float64_t", FieldType::F64),
];

/// The fields of a payload of `size` bytes, each with its offset.
pub(super) fn parse(text: &str, size: usize) -> Result<Vec<(Field, usize)>> {
    let broken = || {
        Error::input(format!(
            "the schema {} does not describe payloads of {size} bytes",
            quoted(text)
        ))
    };
    let words: Vec<_> = text.split_whitespace().collect();
    let fields = match &words[..] {
        [] if size == 0 => return Ok(Vec::new()),
        [] => return Ok(vec![(Field::new(PAYLOAD, FieldType::Bytes(size.min(65535) as u16))?, 0)]),
        ["L" | "B", count, fields @ ..]
            if count.parse() == Ok(fields.len() / 4) && fields.len() % 4 == 0 =>
        {
            fields
        }
        _ => return Err(broken()),
    };
    let field = |[name, kind, bytes, offset]: &[&str; 4]| {
        let kind = TYPES.iter().find(|(known, _)| known == kind).ok_or_else(broken)?.1;
        let fits = |offset: &usize| {
            bytes.parse() == Ok(kind.size()) && offset.saturating_add(kind.size()) <= size
        };
        Ok((Field::new(*name, kind)?, offset.parse().ok().filter(fits).ok_or_else(broken)?))
    };
    fields.as_chunks().0.iter().map(field).collect()
}

/// The schema text for these fields, ending in a NUL. It is empty if there are no fields, or just
/// one field of bytes.
pub fn text(fields: &[(&str, FieldType)]) -> Result<String> {
    if matches!(fields, [] | [(_, FieldType::Bytes(_))]) {
        return Ok(String::new());
    }
    let (mut text, mut offset) = (format!("L {} ", fields.len()), 0);
    for (name, kind) in fields {
        let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let Some((spelled, _)) = TYPES.iter().find(|(_, known)| known == kind).filter(|_| is_name)
        else {
            return Err(Error::input(format!("an etree cannot hold the field {}", quoted(name)))
                .with_hint("its names are a letter, then letters, digits or _; and bytes must be its only field"));
        };
        text += &format!("{name} {spelled} {} {offset} ", kind.size());
        offset += kind.size();
    }
    Ok(text + "\0")
}
