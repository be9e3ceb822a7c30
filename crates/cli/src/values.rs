//! Parsers of flags' values.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use octweave_api::commands::Roots;
/// Coordinates, as one value of a flag.
#[derive(Clone)]
pub(crate) struct Numbers(pub Vec<f64>);

pub(crate) fn numbers(text: &str) -> Result<Numbers, &'static str> {
    let numbers =
        text.split(',').map(|number| number.trim().parse().ok().filter(|x: &f64| !x.is_nan()));
    numbers
        .collect::<Option<_>>()
        .map(Numbers)
        .ok_or("expected numbers with commas between them, such as 1.5,-2,3e3")
}

pub(crate) fn roots(text: &str) -> Result<Roots, &'static str> {
    if text.eq_ignore_ascii_case("best") {
        return Ok(Roots::Best);
    }
    let counts = text.split(['x', 'X', '×', ',']).map(|count| count.trim().parse());
    counts
        .collect::<Result<_, _>>()
        .map(Roots::Counts)
        .map_err(|_| "expected counts such as 8x8x3, or best")
}

pub(crate) fn pixels(text: &str) -> Result<[u32; 2], &'static str> {
    let sides: Option<Vec<_>> =
        text.split(['x', 'X', '×', ',']).map(|side| side.trim().parse().ok()).collect();
    sides
        .and_then(|sides| sides.try_into().ok())
        .ok_or("expected a width and a height, such as 1600x1200")
}

pub(crate) fn count(text: &str) -> Result<u64, &'static str> {
    let number =
        text.replace('_', "").parse::<f64>().ok().filter(|n| *n >= 1.0 && n.fract() == 0.0);
    number
        .map(|number| number as u64)
        .ok_or("expected a whole number above zero, such as 500000 or 2e9")
}

pub(crate) fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, units) = text.split_once('=').ok_or("expected NAME=VALUE, such as vs=km/s")?;
    Ok((name.trim().to_owned(), units.trim().to_owned()))
}

pub(crate) fn plane(text: &str) -> Result<(char, Option<f64>), &'static str> {
    let wrong = "expected x, y or z and its value, such as z=-100";
    let (axis, at) = text.split_once('=').map_or((text, None), |(axis, at)| (axis, Some(at)));
    let finite = |at: &str| at.trim().parse().ok().filter(|x: &f64| x.is_finite()).ok_or(wrong);
    let axis = axis.trim().parse().ok().filter(|axis: &char| "xyzXYZ".contains(*axis));
    Ok((axis.ok_or(wrong)?, at.map(finite).transpose()?))
}

/// The numbers of a flag, if it was given.
pub(crate) fn listed(numbers: &Option<Numbers>) -> Option<Vec<f64>> {
    numbers.as_ref().map(|numbers| numbers.0.clone())
}

/// The path of a file to write. `-` is refused, where it would otherwise name a file.
pub(crate) fn output_file() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match path.as_os_str() == "-" {
        true => Err("this output cannot go to standard output; name a file"),
        false => Ok(path),
    })
}

pub(crate) fn range(text: &str) -> Result<[f64; 2], &'static str> {
    numbers(text)?.0.try_into().map_err(|_| "expected two numbers, such as 200,3500")
}
