//! Text headers, which may have binary samples after them and may name other files.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_text::decode;

use crate::header::parse_exactly;
use crate::input::open_at;

/// The limit on the bytes in a line, and on the number of data files.
const MAX_COUNT: usize = 1 << 20;

/// The most bytes in the paths of a header's data files.
const MAX_PATH_BYTES: usize = 64 << 20;

fn too_many_files() -> Error {
    Error::limit("a header may name 1,048,576 data files, with 64 MiB of paths")
}

/// Reads a header line by line, and knows the byte offset reached.
pub(crate) struct HeaderLines(pub BufReader<File>);

impl HeaderLines {
    pub fn open(path: &Path) -> Result<Self> {
        open_at(path, 0).map(Self)
    }

    /// The next line, without blanks at its ends.
    pub fn next(&mut self) -> Result<Option<String>> {
        let mut line = Vec::new();
        match self.0.by_ref().take(MAX_COUNT as u64).read_until(b'\n', &mut line)? {
            0 => Ok(None),
            MAX_COUNT => Err(Error::input("a line of the header is longer than 1 MiB")),
            _ => Ok(Some(decode(&line).trim().into())),
        }
    }

    /// As [`Self::next`], but fails past 16 MiB, for a header that is kept in memory.
    pub fn field(&mut self) -> Result<Option<String>> {
        if self.position()? > 16 << 20 {
            return Err(Error::limit("the header is longer than 16 MiB"));
        }
        self.next()
    }

    pub fn position(&mut self) -> Result<u64> {
        Ok(self.0.stream_position()?)
    }

    /// The files that a header names: one, a `LIST` on the lines that follow, or a pattern such as
    /// `slice%03d.raw 1 40 1`.
    pub fn data_files(&mut self, header: &Path, value: &str) -> Result<Vec<PathBuf>> {
        let (words, mut paths, mut bytes) =
            (Vec::from_iter(value.split_whitespace()), Vec::new(), 0);
        let mut add = |name: String| {
            let path = header.parent().unwrap_or(header).join(name);
            bytes += path.as_os_str().len();
            paths.push(path);
            if paths.len() > MAX_COUNT || bytes > MAX_PATH_BYTES {
                Err(too_many_files())
            } else {
                Ok(())
            }
        };
        match words[..] {
            ["LIST", ..] => {
                while let Some(line) = self.next()? {
                    if !line.is_empty() {
                        add(line)?;
                    }
                }
            }
            [pattern, first, last, step, ..] if pattern.contains('%') => {
                expand_pattern(
                    pattern,
                    parse_exactly("the range", &[first, last, step].join(" "))?,
                )
                .ok_or_else(|| Error::input(format!("{} names no files", quoted(value))))?
                .try_for_each(add)?;
            }
            _ => add(value.to_owned())?,
        }
        if paths.is_empty() {
            return Err(Error::input("the list of data files is empty"));
        }
        Ok(paths)
    }
}

/// The names that a `printf` pattern gives for the range `[first, last, step]`.
fn expand_pattern(pattern: &str, range: [i32; 3]) -> Option<impl Iterator<Item = String>> {
    let ([first, last, step], (before, rest)) = (range.map(i64::from), pattern.split_once('%')?);
    let (digits, after) = rest.split_once(['d', 'i', 'u'])?;
    let width = if digits.is_empty() { 0 } else { usize::from(digits.parse::<u8>().ok()?) };
    let steps = (last - first).checked_div(step).filter(|n| *n >= 0)?;
    Some((0..=steps).map(move |n| format!("{before}{:0width$}{after}", first + n * step)))
}
