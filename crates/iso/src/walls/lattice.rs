//! Where the voxels' corners are. Axes are in memory order.

use octweave_base::vector::{Matrix, Vector, add, scale};
use octweave_base::{Error, Result};
use octweave_volume::{Description, Placement, apply, steps};

pub(super) struct Lattice {
    /// The grid coordinate of each corner, along each axis.
    axes: [Vec<f64>; 3],
    /// The world's vector for a unit of each, and its point where all are 0.
    steps: Matrix,
    origin: Vector,
}

impl Lattice {
    /// Voxels end halfway between samples.
    pub fn new(description: &Description) -> Result<Self> {
        let corners = |samples: &Vec<f64>| {
            let (first, last) = (samples[0], samples[samples.len() - 1]);
            let before = samples.get(1).map_or(first - 1.0, |next| 2.0 * first - next);
            let after = 2.0 * last - samples.iter().rev().nth(1).unwrap_or(&before);
            [&[before], &samples[..], &[after]]
                .concat()
                .array_windows()
                .map(|[a, b]| a.midpoint(*b))
                .collect()
        };
        let (map, samples) = match &description.placement {
            Placement::Regular(map) => {
                (map, description.shape.map(|n| (0..n).map(|n| n as f64).collect()))
            }
            Placement::Rectilinear(map, axes) => (map, axes.clone()),
            Placement::Curvilinear(_) => {
                return Err(Error::input("walls need a regular or a rectilinear grid"));
            }
        };
        let axes = description.reorder(samples.each_ref().map(corners));
        Ok(Self { axes, steps: description.reorder(steps(map)), origin: apply(map, [0.0; 3]) })
    }

    /// The one in which each corner is at its own indices.
    pub fn of_indices(shape: [usize; 3]) -> Self {
        let steps = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        Self { axes: shape.map(|n| (0..=n).map(|n| n as f64).collect()), steps, origin: [0.0; 3] }
    }

    /// What a corner's index along one axis adds to its position.
    #[inline(always)]
    pub fn term(&self, axis: usize, index: usize) -> Vector {
        scale(self.steps[axis], self.axes[axis][index])
    }

    /// The position of a row of corners, without the term of the first axis.
    #[inline(always)]
    pub fn row(&self, row: usize, plane: usize) -> Vector {
        add(add(self.origin, self.term(2, plane)), self.term(1, row))
    }

    /// The position of a point that has moved from a corner by less than a voxel.
    #[inline(always)]
    pub fn near(&self, corner: [f32; 3], offset: [f32; 4]) -> Vector {
        let mut point = self.origin;
        for axis in 0..3 {
            let (all, index) = (&self.axes[axis], corner[axis] as usize);
            let low = (index - usize::from(offset[axis] < 0.0)).min(all.len() - 2);
            point = add(
                point,
                scale(
                    self.steps[axis],
                    all[index] + f64::from(offset[axis]) * (all[low + 1] - all[low]),
                ),
            );
        }
        point
    }
}
