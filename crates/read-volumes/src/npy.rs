//! NumPy arrays. Axes 0, 1 and 2 are x, y and z in either memory order, and any more are frames.

use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Error, Job, Result};
use octweave_text::decode;
use octweave_volume::{Description, SampleType};

use crate::errors::unsupported;
use crate::flat::FlatSamples;
use crate::header::{BinaryFields, checked_product, parse_numbers};
use crate::stream::read_start;
use crate::{VolumeFile, VolumeOptions};

const ORDERS: [char; 4] = ['<', '>', '|', '='];

/// The first bytes of a `.npy` file.
pub const NPY_MAGIC: &[u8] = b"\x93NUMPY";

/// The type of a NumPy code without its byte order, such as `i2`. The number counts bytes.
fn numpy_type(code: &str) -> Option<SampleType> {
    match code.split_at_checked(1)? {
        ("b", "1" | "ool") => Some(SampleType::U8),
        (letter, size) => {
            format!("{letter}{}", 8 * u32::from(size.parse::<u8>().ok()?)).parse().ok()
        }
    }
}

/// Parses a sample type, and says whether it is big-endian. The text is a name such as `int16` or
/// `f32`, or a NumPy code such as `>i2`. In a bare `u8` or `i8` the 8 is bits; in `<u8` it is
/// bytes.
pub fn parse_dtype(text: &str) -> Result<(SampleType, bool)> {
    let code = text.strip_prefix(ORDERS).unwrap_or(text);
    let kind = match (text.parse(), numpy_type(code)) {
        (Ok(kind), _) | (_, Some(kind)) => kind,
        (Err(_), None) => code.parse()?,
    };
    Ok((kind, text.starts_with('>')))
}

pub(super) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let (bytes, stream) = read_start(path, 1 << 16)?;
    let fields = BinaryFields { bytes: &bytes, big_endian: false };
    let (start, length) = match fields.get::<u8>(6) {
        1 => (10, fields.get::<u16>(8).into()),
        version @ 4.. if bytes.starts_with(NPY_MAGIC) => {
            return Err(unsupported("version of NumPy's format", &version.to_string()));
        }
        _ => (12, fields.get::<u32>(8) as usize),
    };
    let text = bytes.get(start..start + length).filter(|_| bytes.starts_with(NPY_MAGIC));
    let malformed = || Error::input("the NumPy header is cut short or malformed");
    let text = decode(text.ok_or_else(malformed)?).replace('"', "'");
    let after = |key| Some(text.split_once(key)?.1.split_once(':')?.1.trim_start());
    let within = |key, open, close| Some(after(key)?.strip_prefix(open)?.split_once(close)?.0);
    let code = within("'descr'", '\'', '\'').unwrap_or("records");
    // Letter case matters here: `U` is text.
    let (bare, big_endian) = (code.strip_prefix(ORDERS).unwrap_or(code), code.starts_with('>'));
    let kind = numpy_type(bare).filter(|_| !bare.starts_with(char::is_uppercase)).ok_or_else(
        || match bare {
            "f12" | "f16" => Error::input(
                "the array holds long doubles, whose layout depends on the machine that wrote them",
            )
            .with_hint("save it as float64"),
            _ => Error::input(format!(
                "the array holds {}, which is not a real number",
                quoted(code)
            )),
        },
    )?;
    let shape = within("'shape'", '(', ')').ok_or_else(malformed)?;
    let mut sizes: Vec<usize> = parse_numbers("the shape", &shape.replace('L', ""))?;
    // Leading axes of length 1 are those of a batch.
    while sizes.len() > 3 && sizes[0] == 1 && sizes[3..].iter().any(|size| *size > 1) {
        sizes.remove(0);
    }
    let Some((shape, more)) = sizes.split_first_chunk() else {
        return Err(Error::input(format!("a volume has three axes, and the shape is ({shape})")));
    };
    let z_fastest = !after("'fortran_order'").ok_or_else(malformed)?.starts_with("True");
    let mut samples = FlatSamples::new(stream.skipping((start + length) as u64), big_endian);
    *if z_fastest { &mut samples.channels } else { &mut samples.steps } = checked_product(more)?;
    samples.open("NumPy", Description { z_fastest, ..Description::new(*shape, kind) }, options, job)
}
