//! A copy of every few samples of a volume.

use octweave_base::pages::Buffer;
use octweave_base::{Job, Result};
use octweave_mesh::Voxels;
use octweave_volume::{Description, Placement, positions};

/// An axis is not thinned to fewer samples than this.
const LEAST_SAMPLES: usize = 16;

fn strides(shape: [usize; 3], step: usize) -> [usize; 3] {
    shape.map(|count| step.min(count / LEAST_SAMPLES).max(1))
}

/// The shape of a copy with this step.
pub fn coarse_shape(shape: [usize; 3], step: usize) -> [usize; 3] {
    [0, 1, 2].map(|axis| shape[axis].div_ceil(strides(shape, step)[axis]))
}

/// Every `step`th sample along each axis, in its own place and type. Samples are not averaged, so
/// labels stay labels.
pub fn coarse_copy(
    whole: &Description,
    voxels: &dyn Voxels,
    step: usize,
    job: &Job,
) -> Result<(Description, Buffer)> {
    let (strides, shape) = (strides(whole.shape, step), coarse_shape(whole.shape, step));
    let placement = match &whole.placement {
        Placement::Regular(map) => Placement::Regular(map.map(|mut row| {
            (0..3).for_each(|axis| row[axis] *= strides[axis] as f64);
            row
        })),
        Placement::Rectilinear(map, axes) => {
            let thinned = |a: usize| axes[a].iter().copied().step_by(strides[a]).collect();
            Placement::Rectilinear(*map, [0, 1, 2].map(thinned))
        }
        curved => {
            let point =
                |at: [usize; 3]| curved.point(whole.shape, [0, 1, 2].map(|a| at[a] * strides[a]));
            Placement::Curvilinear(Vec::from_iter(positions([0; 3], shape).map(point)).into())
        }
    };
    let coarse = Description { shape, placement, ..whole.clone() };
    let mut copy = Buffer::zeroed(coarse.bytes() as usize)?;
    let ([across, down, deep], size) = (whole.reorder(strides), whole.kind.size());
    let (mut out, mut number) = (copy.chunks_exact_mut(size), 0);
    voxels.scan(whole.shape.map(|count| 0..count), coarse.bytes(), job, &mut |planes| {
        for plane in planes.chunks_exact(whole.plane_bytes()) {
            if number % deep == 0 {
                for row in plane.chunks_exact(whole.stored_shape()[0] * size).step_by(down) {
                    let samples = row.chunks_exact(size).step_by(across);
                    samples.zip(&mut out).for_each(|(from, to)| to.copy_from_slice(from));
                }
            }
            number += 1;
        }
        Ok(())
    })?;
    Ok((coarse, copy))
}
