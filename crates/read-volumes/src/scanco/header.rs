//! The headers of an ISQ file, and of versions 2 and 3 of an AIM file. All numbers are little-endian.

use std::path::Path;

use octweave_base::{Error, Job, Result};
use octweave_volume::{Description, Placement, SampleType};

use super::packed::{Packed, Packing, vax_float};
use crate::flat::FlatSamples;
use crate::header::{BinaryFields, checked_size};
use crate::stream::{ByteStream, read_start};
use crate::{VolumeFile, VolumeOptions};

const ISQ: &[u8] = b"CTDATA-HEADER_V1";
const AIM_3: &[u8] = b"AIMDATA_V030";

/// Version 2 starts with the lengths of its first two blocks.
const AIM_2: &[u8] = &[20, 0, 0, 0, 140, 0, 0, 0];

/// An ISQ file's header and its samples start at multiples of this.
const ISQ_BLOCK: u64 = 512;

/// Whether a file starts with these bytes.
pub(crate) fn is_scanco(start: &[u8]) -> bool {
    [ISQ, AIM_3, AIM_2].iter().any(|signature| start.starts_with(signature))
}

pub(crate) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let (bytes, stream) = read_start(path, ISQ_BLOCK)?;
    let fields = BinaryFields { bytes: &bytes, big_endian: false };
    let least = [(ISQ, 512), (AIM_3, 280), (AIM_2, 160)]
        .into_iter()
        .find(|(signature, _)| bytes.starts_with(signature));
    match least {
        None => Err(Error::input("this does not start as Scanco's ISQ and AIM files do")),
        Some((_, length)) if bytes.len() < length => Err(Error::input("the header is cut short")),
        Some((ISQ, _)) => open_isq(fields, stream, options, job),
        Some((signature, _)) => open_aim(fields, signature == AIM_3, stream, options, job),
    }
}

fn described(
    shape: [i64; 3],
    kind: SampleType,
    origin: [f64; 3],
    spacing: [f64; 3],
) -> Result<Description> {
    let [x, y, z] = shape.map(checked_size);
    let description = Description::new([x?, y?, z?], kind);
    description.check()?;
    if !spacing.iter().all(|step| step.is_normal() && *step > 0.0) {
        return Err(Error::input("the header gives no size for the voxels"));
    }
    Ok(Description {
        placement: Placement::aligned(origin, spacing),
        units: Some("mm".into()),
        ..description
    })
}

fn open_isq(
    fields: BinaryFields,
    stream: ByteStream,
    options: &VolumeOptions,
    job: &Job,
) -> Result<VolumeFile> {
    let (shape, micrometres) = (fields.array::<i32, 3>(44), fields.array::<i32, 3>(56));
    if fields.get::<i32>(16) != 3 || micrometres[2] == 0 {
        return Err(Error::input(
            "this Scanco file holds projections or a scout view, and no reconstructed image",
        ));
    }
    let spacing =
        [0, 1, 2].map(|axis| f64::from(micrometres[axis]) / (1000.0 * f64::from(shape[axis])));
    let description = described(shape.map(i64::from), SampleType::I16, [0.0; 3], spacing)?;
    let start = (checked_size(fields.get::<i32>(508))? as u64 + 1) * ISQ_BLOCK;
    FlatSamples::new(stream.skipping(start), false).open("ISQ", description, options, job)
}

fn open_aim(
    fields: BinaryFields,
    is_wide: bool,
    stream: ByteStream,
    options: &VolumeOptions,
    job: &Job,
) -> Result<VolumeFile> {
    // Version 3 has a signature, and its integers have 64 bits.
    let (first, width) = if is_wide { (16, 8) } else { (0, 4) };
    let integer =
        |at: usize| if is_wide { fields.get::<i64>(at) } else { fields.get::<i32>(at).into() };
    let three = |at: usize| [0, 1, 2].map(|axis| integer(at + axis * width));
    // The lengths of that list itself, of the image's description, of the log, and of the samples.
    let [list, about, log, data] =
        [0, 1, 2, 3].map(|n| checked_size(integer(first + n * width).min(1 << 56)));
    let (start, length) = ((first + list? + about? + log?) as u64, data? as u64);
    let position = first + 5 * width + if is_wide { 16 } else { 24 };
    let size = position + 21 * width;
    let spacing = match is_wide {
        true => three(size).map(|nanometres| nanometres as f64 / 1e6),
        // The shortest decimal that rounds to it is what was meant.
        false => fields
            .array::<[u8; 4], 3>(size)
            .map(|bytes| vax_float(bytes).to_string().parse().unwrap_or(0.0)),
    };
    let (kind, packing) = match fields.get::<u32>(position - 4) {
        0x01_0001 => (SampleType::I8, None),
        0x0d_0001 | 0x16_0001 => (SampleType::U8, None),
        0x02_0002 => (SampleType::I16, None),
        0x17_0002 => (SampleType::U16, None),
        0x03_0004 => (SampleType::I32, None),
        0x04_0004 => (SampleType::F32, Some(Packing::VaxFloats)),
        0x06_0001 => (SampleType::I8, Some(Packing::Bits)),
        0x15_0001 => (SampleType::I8, Some(Packing::TwoValues)),
        0x08_0002 => (SampleType::I8, Some(Packing::Runs)),
        other => return Err(Error::input(format!("the AIM type {other:#x} is not supported"))),
    };
    let origin = [0, 1, 2].map(|axis| three(position)[axis] as f64 * spacing[axis]);
    let (description, stream) =
        (described(three(position + 3 * width), kind, origin, spacing)?, stream.skipping(start));
    let Some(packing) = packing else {
        return FlatSamples::new(stream, false).open("AIM", description, options, job);
    };
    stream.require(length, job)?;
    let margin = three(position + 6 * width).map(|offset| offset.max(0) as usize);
    let source = Packed::new(stream, length, packing, width, [description.shape, margin])?;
    Ok(VolumeFile::new("AIM", description, source))
}
