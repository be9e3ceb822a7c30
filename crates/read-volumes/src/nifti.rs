//! NIfTI-1, NIfTI-2 and Analyze 7.5, in one file or as a pair.

use std::path::{Path, PathBuf};

use octweave_base::vector::{Vector, determinant, scale};
use octweave_base::{Context, Error, Job, Message, Result};
use octweave_volume::{Affine, Anatomy, Description, Placement, SampleType, Scaling, steps};

use crate::flat::FlatSamples;
use crate::header::{BinaryFields, affine, checked_product, checked_size};
use crate::stream::{ByteStream, read_start};
use crate::{VolumeFile, VolumeOptions};

/// The header fields that NIfTI-1, NIfTI-2 and Analyze have in common.
struct NiftiHeader {
    format: &'static str,
    is_pair: bool,
    dim: [i64; 8],
    datatype: i16,
    pixdim: [f64; 8],
    offset: f64,
    scaling: [f64; 2],
    units: u8,
    /// Whether there is a qform, and an sform.
    forms: [bool; 2],
    /// The quaternion's b, c and d, the qform's origin, then the rows of the sform.
    orientation: [f64; 18],
}

/// The header in its byte order, if it is one. It starts with its own length, which gives both the
/// version and the byte order.
pub(super) fn header_fields(bytes: &[u8]) -> Option<BinaryFields<'_>> {
    let orders = [false, true].map(|big_endian| BinaryFields { bytes, big_endian });
    orders.into_iter().find(|fields| matches!(fields.get::<i32>(0), 348 | 540))
}

impl NiftiHeader {
    fn version_1(fields: BinaryFields) -> Self {
        let is_nifti = matches!(&fields.bytes[344..348], b"n+1\0" | b"ni1\0");
        Self {
            format: if is_nifti { "NIfTI-1" } else { "Analyze" },
            is_pair: &fields.bytes[344..347] != b"n+1",
            dim: fields.array::<i16, 8>(40).map(i64::from),
            datatype: fields.get(70),
            pixdim: fields.array::<f32, 8>(76).map(f64::from),
            offset: fields.get::<f32>(108).into(),
            scaling: fields.array::<f32, 2>(112).map(f64::from),
            units: if is_nifti { fields.get(123) } else { 0 },
            forms: fields.array::<i16, 2>(252).map(|code| is_nifti && code > 0),
            orientation: fields.array::<f32, 18>(256).map(f64::from),
        }
    }

    fn version_2(fields: BinaryFields) -> Self {
        Self {
            format: "NIfTI-2",
            is_pair: fields.bytes[5] != b'+',
            dim: fields.array(16),
            datatype: fields.get(12),
            pixdim: fields.array(104),
            offset: fields.get::<i64>(168) as f64,
            scaling: fields.array(176),
            units: fields.get::<i32>(500) as u8,
            forms: fields.array::<i32, 2>(344).map(|code| code > 0),
            orientation: fields.array(352),
        }
    }

    /// The sample type, and the channels in a voxel.
    fn kind(&self) -> Result<(SampleType, usize)> {
        use SampleType::*;
        Ok(match self.datatype {
            2 => (U8, 1),
            4 => (I16, 1),
            8 => (I32, 1),
            16 => (F32, 1),
            32 => (F32, 2),
            64 => (F64, 1),
            128 => (U8, 3),
            256 => (I8, 1),
            512 => (U16, 1),
            768 => (U32, 1),
            1024 => (I64, 1),
            1280 => (U64, 1),
            1792 => (F64, 2),
            2304 => (U8, 4),
            code => return Err(Error::input(format!("the datatype {code} is not supported"))),
        })
    }

    fn spacing(&self) -> Vector {
        [1, 2, 3].map(|a| if self.pixdim[a].is_normal() { self.pixdim[a].abs() } else { 1.0 })
    }

    fn qform(&self) -> Affine {
        let [b, c, d, x, y, z, ..] = self.orientation;
        let norm = b * b + c * c + d * d;
        // In a rotation by 180°, `a` is zero and `1 - norm` is only rounding error.
        let (a, factor) =
            if 1.0 - norm < 1e-7 { (0.0, norm.sqrt().recip()) } else { ((1.0 - norm).sqrt(), 1.0) };
        let [b, c, d] = scale([b, c, d], factor);
        let rotation = [
            [a * a + b * b - c * c - d * d, 2.0 * (b * c + a * d), 2.0 * (b * d - a * c)],
            [2.0 * (b * c - a * d), a * a + c * c - b * b - d * d, 2.0 * (c * d + a * b)],
            [2.0 * (b * d + a * c), 2.0 * (c * d - a * b), a * a + d * d - b * b - c * c],
        ];
        let mut spacing = self.spacing();
        spacing[2] *= if self.pixdim[0] < 0.0 { -1.0 } else { 1.0 };
        affine([0, 1, 2].map(|axis| scale(rotation[axis], spacing[axis])), [x, y, z])
    }

    /// The sform, or else the qform.
    fn map(&self, warnings: &mut Vec<Message>) -> Option<Affine> {
        let sform = [0, 1, 2].map(|r| [0, 1, 2, 3].map(|c| self.orientation[6 + 4 * r + c]));
        let handedness = |map: &Affine| determinant(&steps(map));
        let qform = self.forms[0].then(|| self.qform());
        match (self.forms[1], qform) {
            (true, _) if !handedness(&sform).is_normal() => {
                warnings.push("the sform is flat or not finite, so it is ignored".into());
                return qform;
            }
            (true, Some(qform)) if handedness(&qform) * handedness(&sform) < 0.0 => warnings
                .push("the qform and sform disagree on left and right; the sform is used".into()),
            _ => {}
        }
        self.forms[1].then_some(sform).or(qform)
    }
}

/// If `path` has the extension `from`, the file beside it with the extension `to`. Either may be
/// gzipped.
pub(super) fn paired_file(path: &Path, from: &str, to: &str) -> Option<PathBuf> {
    let is_packed = path.extension()?.eq_ignore_ascii_case("gz");
    let bare = if is_packed { path.with_extension("") } else { path.to_owned() };
    let names = [to.to_owned(), format!("{to}.gz"), to.to_uppercase()];
    bare.extension().filter(|end| end.eq_ignore_ascii_case(from))?;
    names.iter().map(|end| bare.with_extension(end)).find(|path| path.is_file())
}

pub(super) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let path = &paired_file(path, "img", "hdr").unwrap_or_else(|| path.to_owned());
    let (bytes, mut stream) = read_start(path, 540).in_file(path)?;
    let fields =
        header_fields(&bytes).filter(|fields| fields.get::<u32>(0) as usize <= bytes.len());
    let fields = fields.ok_or_else(|| Error::input("the NIfTI header is missing or cut short"))?;
    let length = fields.get::<u32>(0);
    let header =
        if length == 348 { NiftiHeader::version_1(fields) } else { NiftiHeader::version_2(fields) };
    if !(1..=7).contains(&header.dim[0]) || !(0.0..1e18).contains(&header.offset) {
        return Err(Error::input("the header's dim[0] or vox_offset is out of range"));
    }
    let mut sizes = [1; 7];
    for axis in 0..header.dim[0] as usize {
        sizes[axis] = checked_size(header.dim[axis + 1])?.max(usize::from(axis > 2));
    }
    let ((kind, channels), mut warnings) = (header.kind()?, Vec::new());
    let mut description = Description::new([sizes[0], sizes[1], sizes[2]], kind);
    let map = header.map(&mut warnings);
    description.space = map.map(|_| Anatomy::Ras);
    description.placement =
        map.map_or_else(|| Placement::aligned([0.0; 3], header.spacing()), Placement::Regular);
    if map.is_none() {
        warnings.push("the file has no orientation, so left and right are unknown".into());
    }
    description.units = Some(
        match header.units & 7 {
            1 => "m",
            3 => "um",
            _ => "mm",
        }
        .to_owned(),
    );
    let [slope, intercept] = header.scaling;
    if slope.is_normal() && !matches!(header.datatype, 128 | 2304) {
        let intercept = if intercept.is_finite() { intercept } else { 0.0 };
        description.scaling = Scaling { slope, intercept };
    }
    if header.is_pair {
        let image = paired_file(path, "hdr", "img");
        let image =
            image.ok_or_else(|| Error::input("there is no .img file beside this header"))?;
        stream = match image.extension().is_some_and(|end| end == "gz") {
            true => read_start(&image, 0).in_file(&image)?.1,
            false => ByteStream::new(&image, 0),
        };
    }
    let least = if header.is_pair { 0 } else { u64::from(length) + 4 };
    let stream = stream.skipping((header.offset as u64).max(least));
    let steps = checked_product(&sizes[3..])?;
    let samples = FlatSamples { channels, steps, ..FlatSamples::new(stream, fields.big_endian) };
    let mut file = samples.open(header.format, description, options, job)?;
    file.files.extend(header.is_pair.then(|| path.clone()));
    Ok(VolumeFile { warnings, ..file })
}
