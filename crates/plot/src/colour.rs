//! Colours for values.

use std::str::FromStr;

use octweave_base::{Error, Result};

/// Red, green and blue.
pub type Rgb = [u8; 3];

pub(crate) const WHITE: Rgb = [255; 3];

/// Colours for a range of numbers. Equal steps look about equal in each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Colormap {
    /// Purple through green to yellow.
    #[default]
    Viridis,
    /// Black through red to pale yellow.
    Magma,
    /// Blue to yellow, which looks the same with red-green colour blindness.
    Cividis,
    /// Black to white, as for scans.
    Grey,
    /// Red through white to blue, for departures from a middle.
    RedBlue,
}

impl FromStr for Colormap {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "viridis" => Ok(Self::Viridis),
            "magma" => Ok(Self::Magma),
            "cividis" => Ok(Self::Cividis),
            "grey" | "gray" => Ok(Self::Grey),
            "red-blue" | "rdbu" => Ok(Self::RedBlue),
            _ => Err(Error::argument(
                "the colour maps are viridis, magma, cividis, grey and red-blue",
            )),
        }
    }
}

impl Colormap {
    /// The colour at a fraction of the range, in 256 steps.
    #[doc(hidden)]
    pub fn at(self, fraction: f64) -> Rgb {
        let step = (fraction * 256.0) as u8;
        let gradient = match self {
            Self::Viridis => colorous::VIRIDIS,
            Self::Magma => colorous::MAGMA,
            Self::Cividis => colorous::CIVIDIS,
            Self::RedBlue => colorous::RED_BLUE,
            Self::Grey => return [step; 3],
        };
        gradient.eval_rational(step.into(), 256).as_array()
    }
}

/// The colour of a label, a level or an object: the same in every picture, and unlike those of
/// nearby numbers.
pub fn category(number: i64) -> Rgb {
    let strong = |n: i64| colorous::TABLEAU10[(n - 1) as usize % 10].as_array();
    match number {
        0 => [228; 3],
        1..=10 => strong(number),
        11..=20 => strong(number).map(|c| c / 2 + 120),
        21..=30 => strong(number).map(|c| c / 8 * 5),
        _ => {
            // Steps of the golden ratio keep hues apart for as long as any can.
            let hue =
                number.cast_unsigned().wrapping_mul(0x9e37_79b9_7f4a_7c15) as f64 / 2f64.powi(64);
            let base = 40 + 30 * number.rem_euclid(3) as u8;
            colorous::SINEBOW.eval_continuous(hue).as_array().map(|c| base + c / 5 * 3)
        }
    }
}

/// How values map to colours.
#[derive(Clone, Debug, PartialEq)]
pub enum ColourScale {
    /// A range of numbers, the lower first. Values beyond it take the colours of its ends.
    Range([f64; 2], Colormap),
    /// Whole numbers in ascending order, each with its own colour.
    Categories(Vec<(i64, Rgb)>),
}

impl ColourScale {
    /// A value's colour. NaN is blank.
    pub fn colour(&self, value: f64) -> Rgb {
        match self {
            _ if value.is_nan() => WHITE,
            Self::Range(range, map) => map.at(fraction(value, *range)),
            Self::Categories(all) => {
                all.get(all.partition_point(|own| own.0 < value as i64)).map_or(WHITE, |own| own.1)
            }
        }
    }

    /// The range for values between these. It is never empty, and that of red and blue has 0 in its middle.
    pub fn range_around(found: [f64; 2], map: Colormap) -> [f64; 2] {
        match found {
            [low, high] if low < 0.0 && high > 0.0 && map == Colormap::RedBlue => {
                [low.min(-high), high.max(-low)]
            }
            [low, high] if low < high => [low, high],
            [0.0, _] => [-1.0, 1.0],
            [only, _] => [only - only.abs() / 10.0, only + only.abs() / 10.0],
        }
    }
}

/// The fraction of the way that a value is through a range. Halving first keeps the widest range
/// finite.
pub(crate) fn fraction(value: f64, [low, high]: [f64; 2]) -> f64 {
    (value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0)
}
