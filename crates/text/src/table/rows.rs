//! Streams a table, and cuts its text into rows.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use memchr::{memchr_iter, memchr2};
use octweave_base::Result;

use super::cells::quoted_length;
use crate::TextReader;

/// The first lines of a file, in which to look for a header: at most so many, and so many bytes.
pub fn first_lines(path: &Path, lines: usize, bytes: u64) -> Result<Vec<Vec<u8>>> {
    let text = BufReader::new(TextReader::open(path)?.take(bytes));
    Ok(text.split(b'\n').take(lines).collect::<Result<_, _>>()?)
}

/// A file's text, in chunks of whole lines.
pub struct Chunks {
    text: BufReader<TextReader>,
    next_line: u64,
}

impl Chunks {
    /// Starts below the first `skipped` lines.
    pub fn open(path: &Path, skipped: u64) -> Result<Self> {
        let mut text = BufReader::new(TextReader::open(path)?);
        (0..skipped).try_for_each(|_| text.skip_until(b'\n').map(drop))?;
        Ok(Self { text, next_line: skipped + 1 })
    }

    /// Appends about 256 KiB to `chunk`, or nothing at the end. Returns the first line's number.
    pub fn read(&mut self, chunk: &mut Vec<u8>) -> Result<u64> {
        let (start, first_line) = (chunk.len(), self.next_line);
        self.text.by_ref().take(1 << 18).read_to_end(chunk)?;
        self.text.read_until(b'\n', chunk)?;
        self.next_line += memchr_iter(b'\n', &chunk[start..]).count() as u64;
        Ok(first_line)
    }
}

/// One line of a table, or several if a quoted cell holds line ends.
pub struct Row<'a> {
    /// Its text, without the last line end.
    pub text: &'a [u8],
    /// The number of its first line.
    pub line: u64,
    /// Whether it runs to the end of the text because a quote is not closed.
    pub is_unclosed: bool,
}

/// The rows of some text whose first line has this number.
pub fn rows(mut text: &[u8], separator: u8, mut line: u64) -> impl Iterator<Item = Row<'_>> {
    std::iter::from_fn(move || {
        let (first_line, mut end, mut is_unclosed) = (line, 0, false);
        text.first()?;
        loop {
            end += memchr2(b'\n', b'"', &text[end..]).unwrap_or(text.len() - end);
            if text.get(end) != Some(&b'"') {
                break;
            }
            // Only a quote that starts a cell can hold a line end.
            let opens = end == 0 || text[end - 1] == separator;
            let length = if opens { quoted_length(&text[end..]) } else { Some(1) };
            is_unclosed = length.is_none();
            let quoted = &text[end..length.map_or(text.len(), |length| end + length)];
            line += memchr_iter(b'\n', quoted).count() as u64;
            end += quoted.len();
        }
        let row = Row { text: &text[..end], line: first_line, is_unclosed };
        (text, line) = (text.get(end + 1..).unwrap_or_default(), line + 1);
        Some(row)
    })
}
