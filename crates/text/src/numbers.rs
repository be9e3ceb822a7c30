//! Numbers as people write them, with either decimal mark.

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
/// A number with either decimal mark, and either minus sign.
pub fn number(text: &str) -> Option<f64> {
    text.parse().or_else(|_| text.replace(',', ".").replace('−', "-").parse()).ok()
}

/// Whether `1.234` or `1,234` could be a whole number with a thousands separator.
pub fn could_be_grouped(text: &str) -> bool {
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+']).split_once(['.', ',']).is_some_and(|(head, tail)| {
        (1..=3).contains(&head.len())
            && !head.starts_with('0')
            && tail.len() == 3
            && is_digits(head)
            && is_digits(tail)
    })
}

/// Tracks whether a file's numbers use a decimal point or a decimal comma.
#[derive(Default)]
pub struct DecimalMarks {
    /// A number with a point, and one with a comma.
    seen: [Option<String>; 2],
    /// Whether some mark cannot be a thousands separator.
    is_sure: bool,
}

impl DecimalMarks {
    /// The mark that has been seen, once no further number can add anything.
    #[inline]
    pub fn settled(&self) -> Option<u8> {
        self.is_sure.then(|| if self.seen[0].is_some() { b'.' } else { b',' })
    }

    /// Takes note of a number, and fails if its mark is not that of the others.
    pub fn note(&mut self, text: &str) -> Result<()> {
        let Some(at) = text.find(['.', ',']) else { return Ok(()) };
        let mark = usize::from(text.as_bytes()[at] == b',');
        self.is_sure = self.is_sure || !could_be_grouped(text);
        if let Some(other) = &self.seen[1 - mark] {
            let (text, other) = (quoted(text), quoted(other));
            return Err(Error::input(format!(
                "{text} and the earlier {other} have different marks"
            ))
            .with_hint("use one decimal mark, and no thousands separators"));
        }
        self.seen[mark].get_or_insert_with(|| text.to_owned());
        Ok(())
    }

    /// Adds what another thread has seen.
    pub fn merge(&mut self, other: Self) -> Result<()> {
        other.seen.iter().flatten().try_for_each(|text| self.note(text))?;
        self.is_sure |= other.is_sure;
        Ok(())
    }

    /// Fails if the whole table leaves its mark in doubt, or warns if it leaves only a small one.
    pub fn check(&self, separator: u8) -> Result<Option<String>> {
        // Semicolons separate columns precisely where commas are decimal marks, and points group.
        match &self.seen[usize::from(separator != b';')] {
            Some(text) if !self.is_sure => Err(Error::input(format!(
                "{} may have decimals or a thousands separator",
                quoted(text)
            ))
            .with_hint("separate the columns with commas, write decimals with a point, and group no digits")),
            // Spreadsheets save with tabs in every country, but most tables with points mean decimals.
            _ => Ok(self.seen[0].as_ref().filter(|_| separator == b'\t' && !self.is_sure).map(|text| {
                format!("the point in {} is taken as a decimal mark; if it separates thousands, save the table without such separators", quoted(text))
            })),
        }
    }
}
