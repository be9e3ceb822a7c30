//! Units as netCDF writers spell them, and their factors to SI.

/// What a number measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// In metres.
    Length,
    /// In metres a second.
    Speed,
    /// In kilograms a cubic metre.
    Density,
    /// Anything else that we can convert, plain numbers too.
    Other,
}

impl Quantity {
    /// The SI unit, then another in common use.
    pub fn examples(self) -> [&'static str; 2] {
        match self {
            Self::Length => ["m", "km"],
            Self::Speed => ["m/s", "km/s"],
            Self::Density => ["kg/m3", "g/cm3"],
            Self::Other => ["1", "GPa"],
        }
    }
}

fn length(word: &str) -> Option<f64> {
    match word.replace("metre", "meter").replace("meters", "meter").as_str() {
        "m" | "meter" => Some(1.0),
        "km" | "kilometer" => Some(1000.0),
        "cm" | "centimeter" => Some(0.01),
        "mm" | "millimeter" => Some(0.001),
        "ft" | "foot" | "feet" => Some(0.3048),
        _ => None,
    }
}

/// The metres in a volume's unit of length.
pub fn metres(word: &str) -> Option<f64> {
    match word {
        "um" => Some(1e-6),
        "nm" => Some(1e-9),
        "angstrom" => Some(1e-10),
        _ => parse(word).filter(|unit| unit.0 == Quantity::Length).map(|unit| unit.1),
    }
}

/// Splits `a/b3`, `a per b3`, `a b-3` or `a.b^-3` into `a`, `b` and 3.
fn ratio(text: &str) -> Option<(&str, &str, i32)> {
    let (above, below, sign) = match text.split_once('/').or_else(|| text.split_once(" per ")) {
        Some((above, below)) => (above, below, 1),
        None => text.split_once([' ', '.', '*']).map(|(above, below)| (above, below, -1))?,
    };
    let below = below.trim();
    let (word, power) =
        below.split_at(below.find(|c: char| !c.is_alphabetic()).unwrap_or(below.len()));
    let power = if power.is_empty() {
        1
    } else {
        i32::from(power.trim_start_matches(['^', '*']).parse::<i8>().ok()?)
    };
    Some((above.trim(), word, sign * power))
}

/// The quantity that a unit measures, and the factor that makes its values SI.
pub fn parse(text: &str) -> Option<(Quantity, f64)> {
    // Letter case is ignored, as people ignore it, except where it would turn mega into milli.
    if matches!(text.trim(), "Mm" | "mPa") {
        return None;
    }
    let text = text
        .trim()
        .to_lowercase()
        .replace('³', "3")
        .replace('⁻', "-")
        .replace('¹', "1")
        .replace('·', ".");
    let text = text.replace(['{', '}', '(', ')'], "");
    match text.as_str() {
        "" | "1" | "-" | "none" | "count" | "dimensionless" | "unitless" | "pa" | "k" | "s" => {
            return Some((Quantity::Other, 1.0));
        }
        "kpa" => return Some((Quantity::Other, 1e3)),
        "mpa" => return Some((Quantity::Other, 1e6)),
        "gpa" => return Some((Quantity::Other, 1e9)),
        _ => {}
    }
    if let Some(factor) = length(&text) {
        return Some((Quantity::Length, factor));
    }
    match ratio(&text)? {
        (above, "s" | "sec" | "second", 1) => Some((Quantity::Speed, length(above)?)),
        ("kg", "m", 3) => Some((Quantity::Density, 1.0)),
        ("g" | "gm" | "gr", "cm", 3) | ("g" | "gm" | "gr", "cc", 1) => {
            Some((Quantity::Density, 1000.0))
        }
        _ => None,
    }
}

/// Converts a value. An `f32` of 2.876 km/s stands for 2876 m/s and not for 2875.99993, so that a
/// model gives the same mesh in either unit, even where a speed lies exactly on the rule's limit.
#[inline]
pub fn to_si(value: f64, factor: f64) -> f64 {
    if factor == 1.0 || f64::from(value as f32) != value {
        return value * factor;
    }
    // Scale to seven digits, all that an f32 has.
    let scale = [1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 1e2, 1e1]
        .into_iter()
        .find(|scale| value.abs() * scale < 1e7)
        .unwrap_or(1.0);
    let digits = (value * scale + 0.5f64.copysign(value)) as i64 as f64;
    if (digits / scale) as f32 == value as f32 { digits * factor / scale } else { value * factor }
}

#[cfg(test)]
mod tests {
    use super::Quantity::*;
    use super::*;

    #[test]
    fn single_precision_means_its_decimals() {
        for tenths in -99_999..=99_999 {
            let metres = f64::from(tenths) / 10.0;
            assert_eq!(to_si(f64::from((metres / 1000.0) as f32), 1000.0), metres);
        }
        assert_eq!(to_si(1.234_567_891, 1000.0), 1.234_567_891 * 1000.0);
    }

    #[test]
    fn spellings() {
        let known = [
            (
                Speed,
                1.0,
                "m/s|m s-1|m.s-1|M/S|m s^-1|m s**-1|meters per second|m/sec|m·s⁻¹| m / s ",
            ),
            (Speed, 1000.0, "km/s|km.s-1|kilometres/second|km s^{-1}"),
            (Density, 1.0, "kg m-3|kg/m3|kg/m^3|kg.m-3|kg/m³"),
            (Density, 1000.0, "g/cm3|g.cm-3|g/cc"),
            (Length, 1000.0, "km|Kilometers"),
            (Other, 1e9, "GPa"),
        ];
        for (quantity, factor, spellings) in known {
            spellings
                .split('|')
                .for_each(|text| assert_eq!(parse(text), Some((quantity, factor)), "{text}"));
        }
        for text in
            ["%", "m s", "m/s2", "m/s-1", "ms-1", "furlong/s", "kg/m2", "degrees_east", "Mm"]
        {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
