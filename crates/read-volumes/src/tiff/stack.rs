//! What ImageJ, OME and tifffile say of a stack in the first image's description.

use octweave_base::Result;
use octweave_base::vector::Vector;
use octweave_text::decode;

use super::directory::Directory;
use super::page::Form;
use crate::header::{length_unit, numbers, product};
use crate::keys::Keys;

#[derive(Default)]
pub(super) struct Stack {
    /// How many images there should be, or 0 if nothing says.
    pub images: usize,
    /// The slices, and the images from one slice to the next.
    pub slices: usize,
    pub stride: usize,
    pub spacing: Option<Vector>,
    /// In samples.
    pub origin: Vector,
    pub units: Option<String>,
}

impl Stack {
    pub fn new(tags: &Directory, form: Form) -> Result<Self> {
        let text = decode(&tags.bytes(270)?.0).replace('\0', "");
        let pixels = text
            .split('<')
            .find(|tag| tag.split(' ').next().is_some_and(|name| name.ends_with("Pixels")));
        let shape = || text.strip_prefix("{\"shape\": [")?.split_once(']');
        match (pixels, shape()) {
            _ if text.starts_with("ImageJ=") => Self::imagej(&text, tags),
            (Some(tag), _) => Self::ome(&Keys::of_tag(tag), form),
            (_, Some((shape, rest))) => Self::shaped(numbers("the shape", shape)?, rest, form),
            _ => Ok(Self::default()),
        }
    }

    /// Takes the counts along each axis, fastest first. A stack with one slice has usually been
    /// mislabelled, so its slowest axis serves as z.
    fn of(counts: &[usize], z: usize) -> Result<Self> {
        let z = if counts[z] > 1 { z } else { counts.iter().rposition(|n| *n > 1).unwrap_or(z) };
        Ok(Self {
            images: product(counts)?,
            slices: counts[z],
            stride: product(&counts[..z])?,
            ..Self::default()
        })
    }

    fn imagej(text: &str, tags: &Directory) -> Result<Self> {
        let mut keys = Keys::default();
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
        Ok(Self { spacing, origin, units, ..Self::of(&counts, 1)? })
    }

    fn ome(keys: &Keys, form: Form) -> Result<Self> {
        let order = keys.get("DimensionOrder").filter(|order| order.len() == 5).unwrap_or("XYZCT");
        let mut counts = [1; 3];
        for (count, letter) in counts.iter_mut().zip(order.chars().skip(2)) {
            let together = if letter == 'C' { form.samples } else { 1 };
            *count = keys.number(&format!("Size{letter}"), 1usize)?.div_ceil(together);
        }
        let mut stack = Self::of(&counts, order.find('Z').unwrap_or(2).saturating_sub(2))?;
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

    /// An array's shape, slowest first, and perhaps its axes' letters.
    fn shaped(mut shape: Vec<usize>, rest: &str, form: Form) -> Result<Self> {
        let letters = rest.split_once("\"axes\": \"").and_then(|(_, rest)| rest.split('"').next());
        while form.samples == 1 && form.size[0] > 1 && shape.last() == Some(&1) {
            shape.pop();
        }
        shape.truncate(shape.len().saturating_sub(2 + usize::from(form.samples > 1)));
        shape.reverse();
        let z = letters.and_then(|letters| shape.len().checked_sub(1 + letters.find('Z')?));
        if shape.is_empty() { Ok(Self::default()) } else { Self::of(&shape, z.unwrap_or(0)) }
    }
}

const METRES: [(&str, f64); 6] =
    [("m", 1.0), ("cm", 1e-2), ("mm", 1e-3), ("um", 1e-6), ("nm", 1e-9), ("angstrom", 1e-10)];
