//! Small steps that the readers of several formats share.

use std::path::Path;

use octweave_base::{Error, Result};

/// Fails unless every coordinate is one that [`Objects`] admits, so that a reader can say where.
#[inline]
pub(crate) fn checked<const D: usize>(point: [f64; D]) -> Result<[f64; D]> {
    match point.iter().find(|x| x.is_nan() || x.abs() > 1e60) {
        Some(x) => {
            Err(Error::input(format!("a coordinate is {x:?}; it must be a number within ±1e60")))
        }
        None => Ok(point),
    }
}

/// The name of an object that has only its file's.
pub(crate) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// A coordinate as a word of text.
pub(crate) fn coordinate(word: Option<&str>) -> Result<f64> {
    let word = word.ok_or_else(|| Error::input("a coordinate is missing"))?;
    fast_float2::parse(word).map_err(|_| {
        let word = octweave_base::text::quoted(word);
        Error::input(format!("a coordinate is {word}, which is not a plain number"))
    })
}

/// The next three words as a point.
pub(crate) fn vertex<'a>(words: &mut impl Iterator<Item = &'a str>) -> Result<[f64; 3]> {
    checked([coordinate(words.next())?, coordinate(words.next())?, coordinate(words.next())?])
}

/// Names the place of an error in the input.
pub(crate) trait At<T> {
    fn at(self, kind: &str, place: impl std::fmt::Display) -> Result<T>;
}

impl<T> At<T> for Result<T> {
    #[inline]
    fn at(self, kind: &str, place: impl std::fmt::Display) -> Result<T> {
        self.map_err(|error| match error.kind() {
            octweave_base::ErrorKind::Input => error.at(format_args!("{kind} {place}")),
            _ => error,
        })
    }
}
