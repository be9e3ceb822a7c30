//! The lines of a file of words and numbers, such as a CMTSOLUTION, an SRF or STATIONS.

use std::io::{BufRead, BufReader};
use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_text::TextReader;

/// Each line that is neither blank nor a comment, with its number.
pub(super) fn filled_lines(
    path: &Path,
) -> Result<impl Iterator<Item = Result<(u64, String)>> + use<>> {
    let lines = (1..).zip(BufReader::new(TextReader::open(path)?).lines());
    let lines = lines.map(|(number, line)| Ok((number, line?.trim().to_owned())));
    Ok(lines
        .filter(|line| !matches!(line, Ok((_, text)) if text.is_empty() || text.starts_with('#'))))
}

/// A finite number, perhaps with Fortran's `D` before its exponent. `name` says what it is.
pub(super) fn finite(word: &str, name: &str) -> Result<f64> {
    let number =
        word.parse().or_else(|_| word.replace(['d', 'D'], "e").replace('−', "-").parse::<f64>());
    number.ok().filter(|x| x.is_finite()).ok_or_else(|| {
        Error::input(format!("{name} is {}, which is not a plain number", quoted(word)))
    })
}

/// Adds its line to an error.
pub(super) fn at_line(line: u64) -> impl Fn(Error) -> Error {
    move |error| error.at(format_args!("line {line}"))
}
