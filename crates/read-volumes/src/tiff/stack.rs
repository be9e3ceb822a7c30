//! Parses the stack metadata that ImageJ, OME and tifffile put in the first image's description.

use octweave_base::Result;
use octweave_base::vector::Vector;
use octweave_text::decode;

use super::directory::Directory;
use super::page::PixelFormat;
use crate::header::{checked_product, length_unit, parse_numbers};
use crate::keys::KeyValues;

/// How a stack's images are ordered and placed.
#[derive(Default)]
pub(super) struct StackMetadata {
    /// How many images there should be, or 0 if nothing says.
    pub images: usize,
    /// The number of slices along z.
    pub slices: usize,
    /// The number of images from one slice to the next.
    pub stride: usize,
    pub spacing: Option<Vector>,
    /// The world's origin, in samples from the first.
    pub origin: Vector,
    pub units: Option<String>,
}

impl StackMetadata {
    pub fn new(tags: &Directory, format: PixelFormat) -> Result<Self> {
        let text = decode(&tags.bytes(270)?.0).replace('\0', "");
        let pixels = text
            .split('<')
            .find(|tag| tag.split(' ').next().is_some_and(|name| name.ends_with("Pixels")));
        let shape = || text.strip_prefix("{\"shape\": [")?.split_once(']');
        match (pixels, shape()) {
            _ if text.starts_with("ImageJ=") => Self::imagej(&text, tags),
            (Some(tag), _) => Self::ome(&KeyValues::of_tag(tag), format),
            (_, Some((shape, rest))) => {
                Self::tifffile(parse_numbers("the shape", shape)?, rest, format)
            }
            _ => Ok(Self::default()),
        }
    }

    /// From the image counts along each axis, fastest first, of which axis `z` counts slices. A
    /// stack with one slice has usually been mislabelled, so its slowest axis serves as z.
    fn from_counts(counts: &[usize], z: usize) -> Result<Self> {
        let z = if counts[z] > 1 { z } else { counts.iter().rposition(|n| *n > 1).unwrap_or(z) };
        Ok(Self {
            images: checked_product(counts)?,
            slices: counts[z],
            stride: checked_product(&counts[..z])?,
            ..Self::default()
        })
    }

    fn imagej(text: &str, tags: &Directory) -> Result<Self> {
        let mut keys = KeyValues::default();
        text.lines().filter_map(|line| line.split_once('=')).for_each(|(k, v)| keys.insert(k, v));
        let mut counts =
            [keys.number("channels", 1)?, keys.number("slices", 1)?, keys.number("frames", 1)?];
        if counts == [1; 3] {
            counts[1] = keys.number("images", 1)?;
        }
        let step = |tag| match tags.numbers(tag).as_deref() {
            Ok(&[pixels, length]) if pixels > 0 && length > 0 => length as f64 / pixels as f64,
            _ => 1.0,
        };
        let spacing = [step(282), step(283), keys.number("spacing", 1.0f64)?.abs()];
        let units = keys.get("unit").and_then(length_unit);
        let origin = [
            keys.number("xorigin", 0.0)?,
            keys.number("yorigin", 0.0)?,
            keys.number("zorigin", 0.0)?,
        ];
        let spacing = (units.is_some() || spacing != [1.0; 3]).then_some(spacing);
        Ok(Self { spacing, origin, units, ..Self::from_counts(&counts, 1)? })
    }

    fn ome(keys: &KeyValues, format: PixelFormat) -> Result<Self> {
        let order = keys.get("DimensionOrder").filter(|order| order.len() == 5).unwrap_or("XYZCT");
        let mut counts = [1; 3];
        for (count, letter) in counts.iter_mut().zip(order.chars().skip(2)) {
            let interleaved = if letter == 'C' { format.samples } else { 1 };
            *count = keys.number(&format!("Size{letter}"), 1usize)?.div_ceil(interleaved);
        }
        let mut stack = Self::from_counts(&counts, order.find('Z').unwrap_or(2).saturating_sub(2))?;
        if keys.get("PhysicalSizeX").is_some() {
            let unit =
                |axis| length_unit(keys.get(&format!("PhysicalSize{axis}Unit")).unwrap_or("um"));
            let metres =
                |axis| unit(axis).and_then(|unit| METRES.iter().find(|m| m.0 == unit).map(|m| m.1));
            let [x, y, z] = ['X', 'Y', 'Z'].map(|axis| {
                let factor = metres(axis).zip(metres('X')).map_or(1.0, |(own, x)| own / x);
                keys.number(&format!("PhysicalSize{axis}"), 1.0 / factor).map(|size| size * factor)
            });
            (stack.spacing, stack.units) = (Some([x?, y?, z?]), unit('X'));
        }
        Ok(stack)
    }

    /// From tifffile's JSON: the array's shape, slowest first, and in `rest` perhaps its axes'
    /// letters.
    fn tifffile(mut shape: Vec<usize>, rest: &str, format: PixelFormat) -> Result<Self> {
        let letters = rest.split_once("\"axes\": \"").and_then(|(_, rest)| rest.split('"').next());
        while format.samples == 1 && format.size[0] > 1 && shape.last() == Some(&1) {
            shape.pop();
        }
        shape.truncate(shape.len().saturating_sub(2 + usize::from(format.samples > 1)));
        shape.reverse();
        let z = letters.and_then(|letters| shape.len().checked_sub(1 + letters.find('Z')?));
        if shape.is_empty() {
            Ok(Self::default())
        } else {
            Self::from_counts(&shape, z.unwrap_or(0))
        }
    }
}

const METRES: [(&str, f64); 6] =
    [("m", 1.0), ("cm", 1e-2), ("mm", 1e-3), ("um", 1e-6), ("nm", 1e-9), ("angstrom", 1e-10)];
