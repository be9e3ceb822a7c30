//! Parsing and validation of coordinates, and error locations, for the readers of all formats.

use std::path::Path;

use octweave_base::{Error, Result};

/// Fails unless every coordinate is within the range that `Objects` accepts. Checking early lets a
/// reader say where the bad one is.
#[inline]
pub(crate) fn validate_point<const D: usize>(point: [f64; D]) -> Result<[f64; D]> {
    match point.iter().find(|x| x.is_nan() || x.abs() > 1e60) {
        Some(x) => {
            Err(Error::input(format!("a coordinate is {x:?}; it must be a number within ±1e60")))
        }
        None => Ok(point),
    }
}

/// A file's name without its extension, which names an object that has no name of its own.
pub(crate) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Parses one coordinate.
pub(crate) fn coordinate(word: Option<&str>) -> Result<f64> {
    let word = word.ok_or_else(|| Error::input("a coordinate is missing"))?;
    fast_float2::parse(word).map_err(|_| {
        let word = octweave_base::text::quoted(word);
        Error::input(format!("a coordinate is {word}, which is not a plain number"))
    })
}

/// The next three words as a point.
pub(crate) fn vertex<'a>(words: &mut impl Iterator<Item = &'a str>) -> Result<[f64; 3]> {
    validate_point([
        coordinate(words.next())?,
        coordinate(words.next())?,
        coordinate(words.next())?,
    ])
}

/// Adds a location, such as "line 3", to an input error.
pub(crate) trait Locate<T> {
    fn at(self, kind: &str, place: impl std::fmt::Display) -> Result<T>;
}

impl<T> Locate<T> for Result<T> {
    #[inline]
    fn at(self, kind: &str, place: impl std::fmt::Display) -> Result<T> {
        self.map_err(|error| match error.kind() {
            octweave_base::ErrorKind::Input => error.at(format_args!("{kind} {place}")),
            _ => error,
        })
    }
}
