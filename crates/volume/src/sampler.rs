//! The values of a volume in memory, at points of the world.

use octweave_base::pages::Buffer;
use octweave_base::vector::{Matrix, Vector, dot, dual, sub};
use octweave_base::{Error, Result};

use crate::sample_type::with_sample;
use crate::{Description, Placement, Sample, apply, offset, steps};

/// A volume that is interpolated trilinearly.
pub struct Sampler {
    /// Its shape, type and placement.
    pub description: Description,
    samples: Buffer,
    origin: Vector,
    duals: Matrix,
}

impl Sampler {
    /// Fails if the grid is curvilinear.
    pub fn new(description: Description, samples: Buffer) -> Result<Self> {
        let (Placement::Regular(map) | Placement::Rectilinear(map, _)) = description.placement
        else {
            return Err(Error::input("a curvilinear grid cannot be sampled"));
        };
        Ok(Self { origin: apply(&map, [0.0; 3]), duals: dual(&steps(&map)), description, samples })
    }

    /// A point's index along an axis, with its fraction.
    fn index(&self, point: Vector, axis: usize) -> f64 {
        let along = dot(self.duals[axis], sub(point, self.origin));
        match &self.description.placement {
            Placement::Rectilinear(_, axes) if axes[axis].len() > 1 => {
                let (all, rises) = (&axes[axis], axes[axis][0] < axes[axis][1]);
                let next =
                    all.partition_point(|own| (*own <= along) == rises).clamp(1, all.len() - 1);
                next as f64 - (all[next] - along) / (all[next] - all[next - 1])
            }
            Placement::Rectilinear(_, axes) => along - axes[axis][0],
            _ => along,
        }
    }

    /// The value at a point. The outermost samples reach half a step further, and beyond that it is NaN.
    pub fn at(&self, point: Vector) -> f64 {
        let (all, indices) = (&self.description, [0, 1, 2].map(|axis| self.index(point, axis)));
        let (indices, shape) = (all.reorder(indices), all.stored_shape());
        if !(0..3).all(|axis| (-0.501..shape[axis] as f64 - 0.499).contains(&indices[axis])) {
            return f64::NAN;
        }
        let within = [0, 1, 2].map(|axis| indices[axis].clamp(0.0, shape[axis] as f64 - 1.0));
        let term = |corner: usize| {
            let at = [0, 1, 2].map(|axis| within[axis] as usize + (corner >> axis & 1));
            let weight: f64 =
                (0..3).map(|axis| 1.0 - (within[axis] - at[axis] as f64).abs()).product();
            let sample = || with_sample!(all.kind, T => bytemuck::cast_slice::<u8, T>(&self.samples)[offset(shape, at)].to_f64());
            if weight > 0.0 { weight * sample() } else { 0.0 }
        };
        all.scaling.value((0..8).map(term).sum())
    }
}
