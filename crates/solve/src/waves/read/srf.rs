//! Graves's Standard Rupture Format, versions 1 and 2. It counts in kilometres and centimetres.

use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};

use super::lines::{at_line, filled_lines, finite};
use super::setting::Setting;
use crate::waves::history::History;
use crate::waves::sources::{Action, Fault, Source};

/// The most points, planes, or slip rates of one point.
const MAX_COUNT: f64 = 4_194_304.0;

/// Whether these first lines, in lower case, are those of an SRF file.
pub(super) fn is_start(lines: &[String]) -> bool {
    matches!(lines, [version, next, ..] if version.parse::<f64>().is_ok() && ["plane", "points"].iter().any(|word| next.starts_with(word)))
}

/// The words of a file, whatever its lines.
struct Words<I> {
    lines: I,
    line: u64,
    /// The rest of the line, backward.
    pending: Vec<String>,
}

impl<I: Iterator<Item = Result<(u64, String)>>> Words<I> {
    fn next(&mut self) -> Result<Option<String>> {
        if self.pending.is_empty()
            && let Some((line, text)) = self.lines.next().transpose()?
        {
            (self.line, self.pending) =
                (line, text.split_whitespace().rev().map(str::to_owned).collect());
        }
        Ok(self.pending.pop())
    }

    fn number(&mut self, name: &str) -> Result<f64> {
        let word = self
            .next()?
            .ok_or_else(|| Error::input(format!("the file ends where {name} should follow")));
        word.and_then(|word| finite(&word, name)).map_err(at_line(self.line))
    }

    fn count(&mut self, name: &str) -> Result<u64> {
        match self.number(name)? {
            count if count > MAX_COUNT => {
                Err(at_line(self.line)(Error::limit(format!("{name} is over 4,194,304"))))
            }
            count if count >= 0.0 && count.fract() == 0.0 => Ok(count as u64),
            other => Err(at_line(self.line)(Error::input(format!(
                "{name} is {other}, which is no count"
            )))),
        }
    }

    /// Reads one point, and adds a source for each direction in which it slips.
    fn point(&mut self, version: f64, setting: &Setting, sources: &mut Vec<Source>) -> Result<()> {
        let (longitude, row) = (self.number("a point's longitude")?, self.line);
        let mut values = [0.0; 7];
        for (value, name) in values.iter_mut().zip([
            "the latitude",
            "the depth",
            "the strike",
            "the dip",
            "the area",
            "TINIT",
            "DT",
        ]) {
            *value = self.number(name)?;
        }
        let [latitude, depth, strike, dip, area, start, interval] = values;
        if version == 2.0 {
            // The mesh's own material takes their place.
            self.number("VS").and_then(|_| self.number("DEN"))?;
        }
        let (rake, mut slips) = (self.number("the rake")?, [(0.0, 0); 3]);
        for slip in &mut slips {
            *slip = (self.number("a slip")?, self.count("the number of slip rates")?);
        }
        let [x, y] = setting.on_map([longitude, latitude]).map_err(at_line(row))?;
        let fault = Fault::new(strike + setting.north([x, y]), dip);
        for ((slip, count), direction) in
            slips.into_iter().zip([fault.slip(rake), fault.slip(rake + 90.0), fault.normal])
        {
            let rates =
                (0..count).map(|_| self.number("a slip rate")).collect::<Result<Vec<_>>>()?;
            if slip == 0.0 {
                continue;
            }
            let history =
                History::of_rates(start, interval, &rates).filter(|_| interval > 0.0 && area > 0.0);
            let history = history.ok_or_else(|| {
                at_line(row)(Error::input(
                    "this point slips, so it needs slip rates, and an area and a DT above zero",
                ))
            })?;
            let history =
                setting.sigma.and_then(|sigma| history.smoothed(sigma)).unwrap_or(history);
            let action = Action::Potency(fault.tensor(direction, 1e-4 * area * 1e-2 * slip));
            sources.push(Source { row, position: [x, y, 0.0 - 1000.0 * depth], action, history });
        }
        Ok(())
    }
}

pub(super) fn read(path: &Path, setting: &Setting) -> Result<Vec<Source>> {
    let mut words = Words { lines: filled_lines(path)?, line: 0, pending: Vec::new() };
    let (version, mut sources) = (words.number("the version")?, Vec::new());
    if version != 1.0 && version != 2.0 {
        return Err(Error::input(format!(
            "this is version {version} of SRF, and only 1.0 and 2.0 are read"
        )));
    }
    while let Some(word) = words.next()? {
        match word.to_uppercase().as_str() {
            "PLANE" => (0..words.count("the number of planes")?.saturating_mul(11))
                .try_for_each(|_| words.number("a plane's value").map(drop))?,
            "POINTS" => (0..words.count("the number of points")?)
                .try_for_each(|_| words.point(version, setting, &mut sources))?,
            _ => {
                return Err(at_line(words.line)(Error::input(format!(
                    "{} follows the last point that POINTS counts",
                    quoted(&word)
                ))));
            }
        }
    }
    Ok(sources)
}
