//! The dBASE table that holds a shapefile's properties.

use encoding_rs::Encoding;
use octweave_base::{Error, Result};
use serde_json::Value;

use crate::binary::{slice, u32_at};
use crate::collector::Properties;
use crate::wkt_table::unique_names;

/// The encoding that a `.cpg` file names, by a label or by the number of a code page.
pub(super) fn encoding(name: &str) -> Option<&'static Encoding> {
    let name = name.trim().to_ascii_lowercase();
    let page = ["ansi", "oem", "cp"]
        .iter()
        .fold(name.as_str(), |name, word| name.trim_start_matches(word))
        .trim();
    let label = match page {
        "65001" => "utf-8".to_owned(),
        "866" => "ibm866".to_owned(),
        "932" => "shift_jis".to_owned(),
        "936" => "gbk".to_owned(),
        "949" => "euc-kr".to_owned(),
        "950" => "big5".to_owned(),
        _ if page.starts_with("8859") => {
            format!("iso-8859-{}", page[4..].trim_start_matches(['-', '_']))
        }
        _ if page.parse::<u16>().is_ok() => format!("windows-{page}"),
        _ => name.clone(),
    };
    Encoding::for_label(label.as_bytes())
}

/// The encoding of the header's language byte. Western ones are left out: writers set them whatever
/// the text is.
fn encoding_of_language(language: u8) -> Option<&'static Encoding> {
    encoding(match language {
        0x13 | 0x7b => "932",
        0x4d | 0x7a => "936",
        0x4e | 0x79 => "949",
        0x4f | 0x78 => "950",
        0x26 | 0x65 => "866",
        0x50 | 0x7c => "874",
        0x7d => "1255",
        0x7e => "1256",
        0xc8 => "1250",
        0xc9 => "1251",
        0xca => "1254",
        0xcb => "1253",
        0xcc => "1257",
        _ => return None,
    })
}

fn decode(bytes: &[u8], encoding: Option<&'static Encoding>) -> String {
    let bytes = bytes.split(|byte| *byte == 0).next().unwrap_or_default().trim_ascii();
    match encoding {
        Some(declared) => declared.decode_without_bom_handling(bytes).0.into_owned(),
        None => octweave_text::decode(bytes).into_owned(),
    }
}

/// A table whose rows are decoded on demand.
pub(crate) struct DbfTable<'a> {
    names: Vec<String>,
    /// The names and types of the columns whose values do not tell their type.
    pub types: Vec<(String, String)>,
    /// Each column's type and width.
    columns: Vec<(u8, usize)>,
    rows: &'a [u8],
    width: usize,
    encoding: Option<&'static Encoding>,
}

impl<'a> DbfTable<'a> {
    pub fn open(bytes: &'a [u8], encoding: Option<&'static Encoding>) -> Result<Self> {
        let (count, sizes) = (u32_at(bytes, 4)?, u32_at(bytes, 8)?);
        let (start, width) = (sizes & 0xffff, sizes >> 16);
        let header = slice(bytes, 0, start.max(32))?;
        let encoding = encoding.or_else(|| encoding_of_language(header[29]));
        let fields =
            || header[32..].as_chunks::<32>().0.iter().take_while(|field| field[0] != b'\r');
        let columns: Vec<_> = fields().map(|field| (field[11], usize::from(field[16]))).collect();
        if columns.iter().map(|(_, width)| width).sum::<usize>() >= width {
            return Err(Error::input("the columns are wider than a row"));
        }
        let names: Vec<_> = fields().map(|field| decode(&field[..11], encoding)).collect();
        let names = unique_names(names.iter().map(String::as_str));
        let declared = |(name, field): (&String, &[u8; 32])| match (field[11], field[17]) {
            (b'D', _) => Some((name.clone(), "DATE".into())),
            (b'N' | b'F', 1..) => Some((name.clone(), "REAL".into())),
            _ => None,
        };
        let types = names.iter().zip(fields()).filter_map(declared).collect();
        Ok(Self {
            names,
            types,
            columns,
            rows: slice(bytes, start, count * width)?,
            width,
            encoding,
        })
    }

    pub fn count(&self) -> usize {
        self.rows.len() / self.width
    }

    /// A row's values, unless it is marked as deleted.
    pub fn row(&self, number: usize) -> Option<Properties> {
        let (mark, mut rest) = self.rows[number * self.width..].split_first()?;
        let values = self.columns.iter().map(|(kind, width)| {
            value(*kind, decode(rest.split_off(..*width).unwrap_or_default(), self.encoding))
        });
        (*mark != b'*').then(|| self.names.iter().cloned().zip(values).collect())
    }
}

fn value(kind: u8, text: String) -> Value {
    match (kind, text.as_bytes()) {
        (_, []) | (b'N' | b'F', [b'*', ..]) | (b'D', b"00000000") => Value::Null,
        (b'N' | b'F', _) => match (text.parse::<i64>(), text.parse::<f64>()) {
            (Ok(whole), _) => whole.into(),
            // A whole number too long for 64 bits is an identifier, whose digits must stay.
            (_, Ok(number)) if text.contains(['.', 'e', 'E']) => number.into(),
            _ => text.into(),
        },
        (b'L', [b'T' | b't' | b'Y' | b'y']) => true.into(),
        (b'L', [b'F' | b'f' | b'N' | b'n']) => false.into(),
        (b'D', digits) if digits.len() == 8 && text.is_ascii() => {
            format!("{}-{}-{}", &text[..4], &text[4..6], &text[6..]).into()
        }
        (b'C' | b'D', _) => text.into(),
        _ => Value::Null,
    }
}
