//! NRRD, with the samples attached or in other files.

use std::io::BufRead;
use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::vector::{Vector, cross, scale, unit};
use octweave_base::{Context, Error, Job, Result};
use octweave_volume::{Anatomy, Description, Placement, SampleType};

use crate::errors::unsupported;
use crate::flat::FlatSamples;
use crate::header::{AXES, affine, checked_product, length_unit, parse_numbers};
use crate::keys::KeyValues;
use crate::lines::HeaderLines;
use crate::stream::{ByteStream, Encoding};
use crate::{VolumeFile, VolumeOptions};

fn sample_type(name: &str) -> Result<SampleType> {
    let lower = name.to_lowercase();
    let bits = match lower
        .replace("unsigned", "")
        .replace("signed", "")
        .replace(' ', "")
        .trim_start_matches('u')
    {
        "float" => return Ok(SampleType::F32),
        "double" => return Ok(SampleType::F64),
        "char" | "int8" | "int8_t" => 8,
        "short" | "shortint" | "int16" | "int16_t" => 16,
        "int" | "int32" | "int32_t" => 32,
        "longlong" | "longlongint" | "int64" | "int64_t" => 64,
        _ => return Err(unsupported("type", name)),
    };
    format!("{}{bits}", if lower.starts_with('u') { 'u' } else { 'i' }).parse()
}

/// Reads the header's fields, up to a blank line or a list of data files.
fn read_fields(lines: &mut HeaderLines) -> Result<KeyValues> {
    if !lines.next()?.is_some_and(|line| line.starts_with("NRRD")) {
        return Err(Error::input("this is not a NRRD file"));
    }
    let mut keys = KeyValues::default();
    while let Some(line) = lines.field()?.filter(|line| !line.is_empty()) {
        match line.split_once(':') {
            _ if line.starts_with('#') => {}
            Some((_, value)) if value.starts_with('=') => {}
            Some((name, value)) => keys.insert(name, value),
            None => return Err(Error::input(format!("the line {} is not a field", quoted(&line)))),
        }
        let is_list = |value: &str| value == "LIST" || value.starts_with("LIST ");
        if keys.get("data file").is_some_and(is_list) {
            break;
        }
    }
    Ok(keys)
}

/// Vectors in brackets, or `none`. A fourth component, which is time, is dropped.
fn vectors(keys: &KeyValues, name: &str) -> Result<Vec<Option<Vector>>> {
    let text = keys.get(name).unwrap_or_default().replace("none", "()");
    let vector = |text: &str| {
        let all: Vec<f64> = parse_numbers(name, text.trim().trim_start_matches('('))?;
        let is_given = all.first().is_some_and(|x| !x.is_nan());
        Ok(is_given.then(|| [0, 1, 2].map(|r| all.get(r).copied().unwrap_or(0.0))))
    };
    text.split_terminator(')').map(vector).collect()
}

/// The first three axes that run through space.
fn grid_axes(keys: &KeyValues, dimension: usize) -> Result<Vec<usize>> {
    let directions = vectors(keys, "space directions")?;
    if !directions.is_empty() && directions.len() != dimension {
        return Err(Error::input(format!("space directions needs {dimension} entries")));
    }
    let kinds = Vec::from_iter(keys.get("kinds").unwrap_or_default().split_whitespace());
    let is_spatial = |axis: &usize| match directions.get(*axis) {
        Some(direction) => direction.is_some(),
        None => {
            dimension <= 3
                || kinds.get(*axis).is_none_or(|k| ["domain", "space", "???", "none"].contains(k))
        }
    };
    Ok((0..dimension).filter(is_spatial).take(3).collect())
}

fn set_placement(keys: &KeyValues, axes: &[usize], description: &mut Description) -> Result<()> {
    let list = |name| parse_numbers::<f64>(name, keys.get(name).unwrap_or_default());
    let (spacings, least, greatest) = (list("spacings")?, list("axis mins")?, list("axis maxs")?);
    let centers = keys.get("centers").or(keys.get("centerings")).unwrap_or_default();
    let directions = vectors(keys, "space directions")?;
    let (mut steps, mut origin) = (AXES, [0.0; 3]);
    for (a, &axis) in axes.iter().enumerate() {
        let of = |list: &[f64]| list.get(axis).copied().filter(|x| !x.is_nan());
        let is_node = centers.split_whitespace().nth(axis) == Some("node");
        let parts = (description.shape[a] as f64 - f64::from(is_node)).max(1.0);
        let spread = || Some((of(&greatest)? - of(&least)?) / parts);
        let spacing = of(&spacings).or_else(spread).unwrap_or(1.0);
        steps[a] = directions.get(axis).copied().flatten().unwrap_or(scale(AXES[a], spacing));
        origin[a] = of(&least).map_or(0.0, |x| if is_node { x } else { x + spacing / 2.0 });
    }
    if axes.len() < 3 {
        steps[2] = unit(cross(steps[0], steps[1])).unwrap_or(AXES[2]);
    }
    let given = vectors(keys, "space origin")?.first().copied().flatten();
    let mut map = affine(steps, given.unwrap_or(origin));
    let space = keys.get("space").unwrap_or_default().to_lowercase();
    description.space = match space.trim_end_matches("-time") {
        "right-anterior-superior" | "ras" | "rast" => Some(Anatomy::Ras),
        "left-posterior-superior" | "lps" | "lpst" => Some(Anatomy::Lps),
        // LAS is left-handed, so x is flipped to make it RAS.
        "left-anterior-superior" | "las" | "last" => {
            map[0] = map[0].map(|x| 0.0 - x);
            Some(Anatomy::Ras)
        }
        _ => None,
    };
    description.placement = Placement::Regular(map);
    let units = keys.get("space units").or(keys.get("units")).unwrap_or_default();
    description.units = (units.split('"').skip(1).step_by(2).find_map(length_unit))
        .or(description.space.map(|_| "mm".to_owned()));
    Ok(())
}

/// Applies `line skip`, `byte skip` and `encoding` to a data file with `bytes` bytes of samples.
fn locate(
    keys: &KeyValues,
    mut stream: ByteStream,
    kind: SampleType,
    bytes: u64,
) -> Result<ByteStream> {
    let mut lines = HeaderLines(crate::input::open_at(&stream.path, stream.start)?);
    for _ in 0..keys.number("line skip", 0u64)? {
        if lines.0.skip_until(b'\n')? == 0 {
            return Err(Error::input("line skip passes the end of the file"));
        }
    }
    stream.start = lines.position()?;
    stream.encoding = match keys.require("encoding")?.to_lowercase().as_str() {
        "raw" => Encoding::Plain,
        "gz" | "gzip" => Encoding::Deflate,
        "bz2" | "bzip2" => Encoding::Bzip2,
        "txt" | "text" | "ascii" => Encoding::Text(kind),
        "hex" => Encoding::Hex,
        other => return Err(unsupported("encoding", other)),
    };
    match keys.number("byte skip", 0i64)? {
        -1 => stream.last(bytes),
        skip @ 0.. if stream.has_checksum() => Ok(stream.skipping(skip as u64)),
        skip @ 0.. => Ok(ByteStream { start: stream.start + skip as u64, ..stream }),
        skip => Err(unsupported("byte skip", &skip.to_string())),
    }
}

pub(super) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let mut lines = HeaderLines::open(path)?;
    let keys = read_fields(&mut lines)?;
    let (kind, sizes) =
        (sample_type(keys.require("type")?)?, parse_numbers("sizes", keys.require("sizes")?)?);
    if keys.number("dimension", sizes.len())? != sizes.len() {
        return Err(Error::input("sizes does not have one number for each dimension"));
    }
    let axes = grid_axes(&keys, sizes.len())?;
    let (first, last) = match axes[..] {
        [first, .., last] if (first..last).all(|a| axes.contains(&a) || sizes[a] == 1) => {
            (first, last)
        }
        _ => return Err(Error::input("a volume needs three axes in space, next to each other")),
    };
    let shape = [0, 1, 2].map(|a| axes.get(a).map_or(1, |axis| sizes[*axis]));
    let mut description = Description::new(shape, kind);
    set_placement(&keys, &axes, &mut description)?;
    let streams = match keys.get("data file") {
        Some(value) => {
            lines.data_files(path, value)?.iter().map(|file| ByteStream::new(file, 0)).collect()
        }
        None => vec![ByteStream::new(path, lines.position()?)],
    };
    let stream_bytes = (checked_product(&sizes)? * kind.size() / streams.len()) as u64;
    let located =
        streams.iter().map(|s| locate(&keys, s.clone(), kind, stream_bytes).in_file(&s.path));
    let streams: Vec<_> = located.collect::<Result<_>>()?;
    let big_endian = kind.size() > 1
        && !matches!(streams[0].encoding, Encoding::Text(_))
        && match keys.require("endian")?.to_lowercase().as_str() {
            order @ ("big" | "little") => order == "big",
            other => return Err(unsupported("endian", other)),
        };
    let (channels, steps) =
        (checked_product(&sizes[..first])?, checked_product(&sizes[last + 1..])?);
    FlatSamples { streams, big_endian, channels, steps }.open("NRRD", description, options, job)
}
