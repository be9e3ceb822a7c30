//! MRC and CCP4 maps. The grid's axes are the file's columns, rows and sections.

use std::path::Path;

use octweave_base::vector::{Matrix, scale, sub};
use octweave_base::{Error, Job, Result};
use octweave_volume::{Description, Placement, SampleType, apply};

use crate::flat::FlatSamples;
use crate::header::{AXES, BinaryFields, affine, checked_size};
use crate::stream::read_start;
use crate::{VolumeFile, VolumeOptions};

const HEADER: u64 = 1024;
const IMOD_STAMP: i32 = 1_146_047_817;

/// IMOD's flag bits. The first two mean that it followed the MRC standard on that point.
const SIGNED_BYTES: i32 = 1;
const STANDARD_ORIGIN: i32 = 4;
const HALF_BYTES: i32 = 16;

/// Whether one of IMOD's flags is set, or `None` if the file has no IMOD stamp.
fn imod_flag(fields: BinaryFields, flag: i32) -> Option<bool> {
    (fields.get::<i32>(152) == IMOD_STAMP).then(|| fields.get::<i32>(156) & flag != 0)
}

/// The sample type, and the channels in a voxel.
fn sample_type(fields: BinaryFields) -> Result<(SampleType, usize)> {
    Ok(match fields.get::<i32>(12) {
        0 if imod_flag(fields, HALF_BYTES) == Some(true) => {
            return Err(Error::input("two samples in a byte are not supported"));
        }
        0 if imod_flag(fields, SIGNED_BYTES) == Some(false) => (SampleType::U8, 1),
        0 => (SampleType::I8, 1),
        1 => (SampleType::I16, 1),
        2 => (SampleType::F32, 1),
        3 => (SampleType::I16, 2),
        4 => (SampleType::F32, 2),
        6 => (SampleType::U16, 1),
        12 => (SampleType::F16, 1),
        16 => (SampleType::U8, 3),
        mode => return Err(Error::input(format!("the MRC mode {mode} is not supported"))),
    })
}

/// The directions of the unit cell's edges, with a along x and b in the xy plane.
fn directions(angles: [f32; 3]) -> Matrix {
    if angles.contains(&0.0) {
        return AXES;
    }
    let cosine = |angle: f32| if angle == 90.0 { 0.0 } else { f64::from(angle).to_radians().cos() };
    let [alpha, beta, gamma] = angles.map(cosine);
    let sine = (1.0 - gamma * gamma).sqrt();
    let y = (alpha - beta * gamma) / sine;
    [AXES[0], [gamma, sine, 0.0], [beta, y, (1.0 - beta * beta - y * y).sqrt()]]
}

/// The placement, and whether the header gives the cell's size.
fn placement(fields: BinaryFields, shape: [usize; 3]) -> Result<(Placement, bool)> {
    let order = match fields.array::<i32, 3>(64) {
        [0, 0, 0] => [0, 1, 2],
        order if (1..=3).all(|axis| order.contains(&axis)) => order.map(|axis| axis as usize - 1),
        order => return Err(Error::input(format!("mapc, mapr and maps cannot be {order:?}"))),
    };
    let (intervals, cell) = (fields.array::<i32, 3>(28), fields.array::<f32, 3>(40));
    let directions = directions(fields.array(52));
    let steps = [0, 1, 2].map(|axis| {
        let edge = order[axis];
        let parts = if intervals[edge] > 0 { intervals[edge].into() } else { shape[axis] as f64 };
        scale(directions[edge], if cell[edge] > 0.0 { f64::from(cell[edge]) / parts } else { 1.0 })
    });
    let mut origin = fields.array::<f32, 3>(196).map(f64::from);
    // IMOD's own convention stores the origin with the opposite sign.
    if imod_flag(fields, STANDARD_ORIGIN) == Some(false) && fields.get::<i32>(108) < 20140 {
        origin = sub([0.0; 3], origin);
    }
    if origin == [0.0; 3] || !origin.iter().all(|x| x.is_finite()) {
        origin = apply(&affine(steps, [0.0; 3]), fields.array::<i32, 3>(16).map(f64::from));
    }
    Ok((Placement::Regular(affine(steps, origin)), cell.iter().all(|edge| *edge > 0.0)))
}

pub(super) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let (bytes, stream) = read_start(path, HEADER)?;
    if bytes.len() < HEADER as usize {
        return Err(Error::input("the MRC header is cut short"));
    }
    // The machine stamp is often wrong, so the byte order is the one in which the mode and the
    // first axis number are small.
    let little = BinaryFields { bytes: &bytes, big_endian: false };
    let big_endian = [12, 64].iter().any(|at| little.get::<u32>(*at) >= 1 << 16);
    let fields = BinaryFields { big_endian, ..little };
    let ([x, y, z], (kind, channels)) =
        (fields.array::<i32, 3>(0).map(checked_size), sample_type(fields)?);
    let (mut shape, mut steps) = ([x?, y?, z?], 1);
    let sections = fields.get::<u32>(36) as usize;
    if (401..=630).contains(&fields.get::<i32>(88)) && sections > 0 && shape[2] % sections == 0 {
        (steps, shape[2]) = (shape[2] / sections, sections);
    }
    let (placement, has_cell) = placement(fields, shape)?;
    let units = has_cell.then(|| "angstrom".to_owned());
    let description = Description { placement, units, ..Description::new(shape, kind) };
    let stream = stream.skipping(HEADER + checked_size(fields.get::<i32>(92))? as u64);
    let samples = FlatSamples { channels, steps, ..FlatSamples::new(stream, big_endian) };
    samples.open("MRC", description, options, job)
}
