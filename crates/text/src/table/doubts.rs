//! Rows that are read one way and may have been meant another: comments that look like data, and
//! totals that look like rows.

use octweave_base::text::{grouped, quoted};

use super::cells::cells;
use crate::numbers::number;

/// The first row of one kind, and how many there are.
#[derive(Clone, Default)]
struct Seen {
    line: u64,
    text: String,
    count: u64,
}

impl Seen {
    fn merge(&mut self, other: Self) {
        let count = self.count + other.count;
        if other.count > 0 && (self.count == 0 || other.line < self.line) {
            *self = other;
        }
        self.count = count;
    }

    fn note(&mut self, line: u64, text: &[u8]) {
        self.merge(Self { line, text: quoted(&String::from_utf8_lossy(text)), count: 1 });
    }

    fn warning(&self, what: &str) -> Option<String> {
        let more = match self.count {
            0 => return None,
            1 => String::new(),
            count => format!(" (the first of {})", grouped(count)),
        };
        Some(format!("line {}{more}: {} {what}", self.line, self.text))
    }
}

/// The doubtful rows of a table.
#[derive(Clone, Default)]
pub struct Doubts {
    comments: Seen,
    totals: Seen,
}

impl Doubts {
    /// Notes a comment if it has a cell for each column, and numbers among them.
    pub fn note_comment(&mut self, line: u64, text: &[u8], separator: u8, columns: usize) {
        let bare = &text[text.iter().position(|byte| !b"#%!> \t".contains(byte)).unwrap_or(0)..];
        let all = Vec::from_iter(cells(bare, separator).take(columns + 1));
        let is_number = |cell: &&&[u8]| str::from_utf8(cell).ok().and_then(number).is_some();
        // A name such as "# 1" or "#" alone may be the first cell.
        let fits = all.len() == columns || cells(text, separator).count() == columns;
        let numbers = all.iter().filter(is_number).count();
        if fits && numbers >= 2 && (separator != b' ' || 2 * numbers > columns) {
            self.comments.note(line, text);
        }
    }

    /// Notes a row if a cell names it as a spreadsheet's sum or mean.
    #[inline]
    pub fn note_row(&mut self, line: u64, text: &[u8], cells: &[&[u8]]) {
        const WORDS: [&str; 8] =
            ["total", "totals", "subtotal", "grand total", "sum", "mean", "average", "median"];
        let is_total = |cell: &&[u8]| {
            let cell = cell.strip_suffix(b":").unwrap_or(cell);
            cell.first().is_some_and(u8::is_ascii_alphabetic)
                && WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
        };
        if cells.iter().any(is_total) {
            self.totals.note(line, text);
        }
    }

    /// Adds those of another part of the table.
    pub fn merge(&mut self, other: Self) {
        self.comments.merge(other.comments);
        self.totals.merge(other.totals);
    }

    /// A warning for each kind.
    pub fn warnings(&self) -> Vec<String> {
        let comment = self
            .comments
            .warning("is left out as a comment; if it is a row, remove its comment sign");
        let total = self.totals.warning("is read as a row; if it sums up the others, remove it");
        comment.into_iter().chain(total).collect()
    }
}
