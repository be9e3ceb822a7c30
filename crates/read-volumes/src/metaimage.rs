//! ITK's MetaImage: `.mha`, or `.mhd` with the samples in other files.

use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::vector::scale;
use octweave_base::{Context, Error, Job, Result};
use octweave_volume::{Anatomy, Description, Placement, SampleType, Scaling};

use crate::errors::unsupported;
use crate::flat::FlatSamples;
use crate::header::{AXES, affine, checked_product, length_unit, parse_numbers};
use crate::keys::KeyValues;
use crate::lines::HeaderLines;
use crate::stream::{ByteStream, Encoding};
use crate::{VolumeFile, VolumeOptions};

fn sample_type(name: &str) -> Result<SampleType> {
    Ok(match name.trim_end_matches("_ARRAY") {
        "MET_UCHAR" => SampleType::U8,
        "MET_CHAR" => SampleType::I8,
        "MET_USHORT" => SampleType::U16,
        "MET_SHORT" => SampleType::I16,
        "MET_UINT" | "MET_ULONG" => SampleType::U32,
        "MET_INT" | "MET_LONG" => SampleType::I32,
        "MET_ULONG_LONG" => SampleType::U64,
        "MET_LONG_LONG" => SampleType::I64,
        "MET_FLOAT" => SampleType::F32,
        "MET_DOUBLE" => SampleType::F64,
        _ => return Err(unsupported("ElementType", name)),
    })
}

/// Reads the header, which ends with the field `ElementDataFile`.
fn read_fields(lines: &mut HeaderLines) -> Result<KeyValues> {
    let mut keys = KeyValues::default();
    while keys.get("ElementDataFile").is_none() {
        let line =
            lines.field()?.ok_or_else(|| Error::input("the header has no ElementDataFile"))?;
        match line.split_once('=') {
            Some((name, value)) => keys.insert(name, value),
            None if line.is_empty() || line.starts_with(['#', '/']) => {}
            None => return Err(Error::input(format!("the line {} is not a field", quoted(&line)))),
        }
    }
    Ok(keys)
}

fn placement(keys: &KeyValues, dimension: usize) -> Result<Placement> {
    // Each field has several names.
    let list = |names: &[&str], count: usize| {
        let Some(name) = names.iter().find(|name| keys.get(name).is_some()) else {
            return Ok(None);
        };
        let all = parse_numbers::<f64>(name, keys.require(name)?)?;
        if all.len() < count {
            return Err(Error::input(format!("{name} needs {count} numbers")));
        }
        Ok(Some(all))
    };
    let spacing = list(&["ElementSpacing", "ElementSize"], dimension)?;
    let offset = list(&["Offset", "Position", "Origin"], dimension)?;
    let matrix = list(&["TransformMatrix", "Rotation", "Orientation"], dimension * dimension)?;
    let (mut steps, mut origin, used) = (AXES, [0.0; 3], dimension.min(3));
    for a in 0..used {
        if let Some(matrix) = &matrix {
            steps[a][..used].copy_from_slice(&matrix[a * dimension..][..used]);
        }
        steps[a] = scale(steps[a], spacing.as_ref().map_or(1.0, |all| all[a]));
        origin[a] = offset.as_ref().map_or(0.0, |all| all[a]);
    }
    Ok(Placement::Regular(affine(steps, origin)))
}

pub(super) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let mut lines = HeaderLines::open(path)?;
    let keys = read_fields(&mut lines)?;
    let flag = |name| keys.get(name).map(|value| value.starts_with(['T', 't', '1']));
    let kind = sample_type(keys.require("ElementType")?)?;
    let sizes: Vec<usize> = parse_numbers("DimSize", keys.require("DimSize")?)?;
    if keys.number("NDims", sizes.len())? != sizes.len() || sizes.len() < 2 {
        return Err(Error::input("DimSize does not have one number for each of NDims"));
    }
    let description = Description {
        placement: placement(&keys, sizes.len())?,
        space: Some(Anatomy::Lps),
        units: keys
            .get("DistanceUnits")
            .filter(|u| *u != "?")
            .map_or(Some("mm".into()), length_unit),
        scaling: Scaling {
            slope: keys.number("ElementToIntensityFunctionSlope", 1.0)?,
            intercept: keys.number("ElementToIntensityFunctionOffset", 0.0)?,
        },
        ..Description::new([0, 1, 2].map(|a| sizes.get(a).copied().unwrap_or(1)), kind)
    };
    let mut streams = match keys.require("ElementDataFile")? {
        name if name.eq_ignore_ascii_case("local") => {
            vec![ByteStream::new(path, lines.position()?)]
        }
        value => {
            lines.data_files(path, value)?.iter().map(|file| ByteStream::new(file, 0)).collect()
        }
    };
    let channels = keys.number("ElementNumberOfChannels", 1)?;
    let stream_bytes =
        checked_product(&[checked_product(&sizes)?, channels, kind.size()])? / streams.len();
    for stream in &mut streams {
        stream.encoding = match (flag("CompressedData"), flag("BinaryData")) {
            (Some(true), _) => Encoding::Deflate,
            (_, Some(false)) => Encoding::Text(kind),
            _ => Encoding::Plain,
        };
        match keys.number("HeaderSize", 0i64)? {
            ..0 if stream.encoding == Encoding::Plain => {
                *stream = stream.clone().last(stream_bytes as u64).in_file(&stream.path)?;
            }
            size => stream.start = stream.start.max(size.max(0) as u64),
        }
    }
    let big_endian = flag("BinaryDataByteOrderMSB").or(flag("ElementByteOrderMSB")) == Some(true);
    let steps = checked_product(sizes.get(3..).unwrap_or_default())?;
    FlatSamples { streams, big_endian, channels, steps }.open(
        "MetaImage",
        description,
        options,
        job,
    )
}
