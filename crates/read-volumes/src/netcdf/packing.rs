//! Turns stored numbers into values, by the CF conventions for scaling and missing data.

use netcdf_reader::{NcAttrValue, NcType, NcVariable};
use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_text::units::to_si;

use super::file::text_attribute;

/// How stored numbers become values, by the CF conventions.
pub(super) struct Packing {
    /// Added to negative numbers of a signed type that stands for an unsigned one.
    wrap: f64,
    missing: Vec<f64>,
    valid: [f64; 2],
    scale: f64,
    offset: f64,
    /// The factor that converts values to SI units.
    factor: f64,
}

impl Packing {
    pub fn new(variable: &NcVariable, factor: f64) -> Result<Self> {
        // The library's default fill value, which marks samples never written. Bytes have none.
        let (default_fill, bits) = match variable.dtype {
            NcType::Byte => (None, 8),
            NcType::UByte => (None, 0),
            NcType::Short => (Some(-32767.0), 16),
            NcType::UShort => (Some(65535.0), 0),
            NcType::Int => (Some(-2147483647.0), 32),
            NcType::UInt => (Some(4294967295.0), 0),
            NcType::Int64 => (Some(-9223372036854775806.0), 64),
            NcType::UInt64 => (Some(18446744073709551614.0), 0),
            NcType::Float | NcType::Double => (Some(9.969_209_968_386_869e36), 0),
            _ => {
                return Err(Error::input(format!(
                    "{} does not hold numbers",
                    quoted(&variable.name)
                )));
            }
        };
        let is_unsigned = text_attribute(variable, "_Unsigned")
            .is_some_and(|text| text.eq_ignore_ascii_case("true"));
        let wrap = if is_unsigned && bits > 0 { 2f64.powi(bits) } else { 0.0 };
        let numbers = |name: &str| {
            let Some(attribute) =
                variable.attributes.iter().find(|attribute| attribute.name == name)
            else {
                return Ok(Vec::new());
            };
            let from_text = || Some(vec![text_attribute(variable, name)?.parse().ok()?]);
            let not_a_number = || {
                Error::input(format!("the {name} of {} is not a number", quoted(&variable.name)))
            };
            attribute.value.as_f64_vec().or_else(from_text).ok_or_else(not_a_number)
        };
        // Writers often give these a wider type than the variable's.
        let as_stored = |name: &str| {
            let stored = |number: f64| match variable.dtype {
                NcType::Float => f64::from(number as f32),
                _ => number + if number < 0.0 { wrap } else { 0.0 },
            };
            Ok::<Vec<_>, Error>(numbers(name)?.into_iter().map(stored).collect())
        };
        let mut missing = as_stored("_FillValue")?;
        if missing.is_empty() && !is_unsigned {
            missing.extend(default_fill);
        }
        missing.extend(as_stored("missing_value")?);
        let scale = numbers("scale_factor")?.first().copied().unwrap_or(1.0);
        let offset = numbers("add_offset")?.first().copied().unwrap_or(0.0);
        // On packed integers, limits given as floats apply to the unpacked values, as in
        // netCDF-Java.
        let are_unpacked = !matches!(variable.dtype, NcType::Float | NcType::Double)
            && (scale, offset) != (1.0, 0.0)
            && variable.attributes.iter().any(|attribute| {
                matches!(&*attribute.name, "valid_range" | "valid_min" | "valid_max")
                    && matches!(attribute.value, NcAttrValue::Floats(_) | NcAttrValue::Doubles(_))
            });
        let as_stored = |name| if are_unpacked { numbers(name) } else { as_stored(name) };
        let range = as_stored("valid_range")?;
        let least =
            range.first().or(as_stored("valid_min")?.first()).copied().unwrap_or(f64::NEG_INFINITY);
        let greatest =
            range.get(1).or(as_stored("valid_max")?.first()).copied().unwrap_or(f64::INFINITY);
        let mut valid = [least, greatest];
        if are_unpacked {
            valid = valid.map(|end| ((end - offset) / scale).round());
            valid.sort_by(f64::total_cmp);
        }
        Ok(Self { wrap, missing, valid, scale, offset, factor })
    }

    pub fn is_scaled(&self) -> bool {
        (self.scale, self.offset) != (1.0, 0.0)
    }

    /// Whether any stored number means no data.
    pub fn masks(&self) -> bool {
        !self.missing.is_empty() || self.valid.iter().any(|end| end.is_finite())
    }

    /// The value of a stored number, or NaN if it is missing or out of the valid range.
    #[inline]
    pub fn unpack(&self, raw: f64) -> f64 {
        let raw = raw + if raw < 0.0 { self.wrap } else { 0.0 };
        if raw < self.valid[0] || raw > self.valid[1] || self.missing.contains(&raw) {
            return f64::NAN;
        }
        to_si(raw * self.scale + self.offset, self.factor)
    }
}
