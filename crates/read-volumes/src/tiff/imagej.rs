//! ImageJ's description: lines of `key=value` in the first directory.

use octweave_base::{Message, Result};
use octweave_volume::{SampleType, Scaling};

use super::axes::Axes;
use super::calibration::Calibration;
use super::directory::Directory;
use super::image::Image;
use crate::header::length_unit;
use crate::keys::KeyValues;

/// The values of `cf` for a straight line, and for no calibration of values.
const LINE: u32 = 0;
const NONE: u32 = 20;

fn axes(keys: &KeyValues, warnings: &mut Vec<Message>) -> Result<Axes> {
    let count = |name| keys.number(name, 1);
    let axes = Axes::new(vec![
        ('C', count("channels")?),
        ('Z', count("slices")?),
        ('T', count("frames")?),
    ])?;
    let (product, images) = (axes.planes(), keys.number("images", axes.planes())?);
    if product == images {
        return Ok(axes);
    }
    // ImageJ itself opens such a file as a plain stack.
    if product > 1 {
        let conflict =
            format!("the description's axes make {product} images, but it lists {images}");
        warnings.push(format!("{conflict}; all are read as slices").into());
    }
    Axes::new(vec![('Z', images)])
}

/// ImageJ calibrates the values of 8-bit and 16-bit images only.
fn scaling(
    keys: &KeyValues,
    kind: SampleType,
    warnings: &mut Vec<Message>,
) -> Result<Option<Scaling>> {
    // It holds signed samples 32,768 higher, and its function applies to those.
    let shift = match kind {
        SampleType::U8 | SampleType::U16 => 0.0,
        SampleType::I16 => 32768.0,
        _ => return Ok(None),
    };
    match (keys.number("cf", NONE)?, keys.numbers::<f64, 1>("c0")?, keys.numbers("c1")?) {
        (NONE, ..) => Ok(None),
        (LINE, Some([c0]), Some([slope])) => {
            Ok(Some(Scaling { slope, intercept: c0 + slope * shift }))
        }
        _ => {
            warnings.push(
                "ImageJ's calibration is no straight line, so the values are those stored".into(),
            );
            Ok(None)
        }
    }
}

pub(super) fn image(text: &str, tags: &Directory, kind: SampleType) -> Result<Image> {
    let (mut keys, mut warnings) = (KeyValues::default(), Vec::new());
    text.lines().filter_map(|line| line.split_once('=')).for_each(|(k, v)| keys.insert(k, v));
    let unit = keys.get("unit").unwrap_or_default();
    let units = [unit, keys.get("yunit").unwrap_or(unit), keys.get("zunit").unwrap_or(unit)];
    let x = tags.pixel_size(282)?.unwrap_or(1.0);
    let (y, z) = (tags.pixel_size(283)?.unwrap_or(x), keys.numbers("spacing")?.map(|[z]| z));
    let is_calibrated = length_unit(unit).is_some() || [x, y, z.unwrap_or(1.0)] != [1.0; 3];
    let steps = if is_calibrated { [Some(x), Some(y), z] } else { [None; 3] };
    let mut calibration = Calibration::new(steps, units, &mut warnings);
    for (origin, name) in calibration.origin.iter_mut().zip(["xorigin", "yorigin", "zorigin"]) {
        *origin = keys.number(name, 0.0)?;
    }
    calibration.scaling = scaling(&keys, kind, &mut warnings)?;
    let axes = axes(&keys, &mut warnings)?;
    Ok(Image { calibration, warnings, ..Image::new(axes) })
}
