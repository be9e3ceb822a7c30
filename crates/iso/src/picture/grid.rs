//! Steps rays through a slab's rectilinear grid. Axes are in memory order.

use octweave_base::vector::{Matrix, Vector, add, dot, dual, length, scale, sub};
use octweave_base::{Error, Result};
use octweave_volume::{Placement, apply, steps};

use super::camera::Camera;
use crate::Slab;

/// The cells from the first corner up to but not including the second.
pub(super) type CellRange = [[usize; 3]; 2];

/// A slab's grid as the camera sees it. Rays are followed in grid coordinates, in which cells are
/// axis-aligned boxes.
pub(super) struct RayGrid {
    /// The grid coordinate of each sample, in ascending order.
    pub axes: [Vec<f64>; 3],
    /// The gradient of each grid coordinate, along the camera's axes.
    pub gradients: Matrix,
    /// The slab's cells.
    pub block: CellRange,
    /// The grid coordinates of the camera's top left corner.
    corner: Vector,
    /// How they change with one unit right, down and away.
    strides: Matrix,
    /// The change of depth along a ray for one unit of each grid coordinate.
    depth_rates: Vector,
}

/// A ray at the point where it enters a cell.
#[derive(Clone, Copy)]
pub(super) struct Ray {
    origin: Vector,
    pub depth: f64,
    pub cell: [usize; 3],
}

impl RayGrid {
    pub fn new(slab: &Slab, camera: &Camera) -> Result<Self> {
        let description = slab.description;
        let (map, mut axes) = match &description.placement {
            Placement::Regular(map) => {
                (map, description.shape.map(|n| (0..n).map(|n| n as f64).collect()))
            }
            Placement::Rectilinear(map, axes) => (map, axes.clone()),
            Placement::Curvilinear(_) => {
                return Err(Error::argument("rays cannot be cast through a curvilinear grid"));
            }
        };
        let mut duals = dual(&steps(map));
        for (axis, dual) in axes.iter_mut().zip(&mut duals).filter(|(axis, _)| !axis.is_sorted()) {
            axis.iter_mut().chain(dual).for_each(|x| *x = -*x);
        }
        let (duals, [columns, rows, _]) = (description.reorder(duals), description.stored_shape());
        let local = |vector| duals.map(|dual| dot(dual, vector));
        let units = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let strides = units.map(|unit| local(camera.span(unit)));
        Ok(Self {
            axes: description.reorder(axes),
            gradients: duals.map(|dual| camera.rotate(dual)),
            block: [[0, 0, slab.layers.start], [columns - 1, rows - 1, slab.layers.end]],
            corner: local(sub(camera.corner(), apply(map, [0.0; 3]))),
            strides,
            // Finite, so that a ray which lies in a plane of samples meets no NaN.
            depth_rates: strides[2].map(|stride| (1.0 / stride).clamp(-1e150, 1e150)),
        })
    }

    /// The least distance across a cell, in samples of the depth buffer.
    pub fn least_cell(&self) -> f64 {
        let across = |axis: usize| {
            let gap =
                self.axes[axis].array_windows().map(|[a, b]| b - a).fold(f64::INFINITY, f64::min);
            gap / length(self.strides.map(|stride| stride[axis]))
        };
        across(0).min(across(1)).min(across(2))
    }

    /// Whether rays go toward higher cells on an axis.
    #[inline(always)]
    pub fn is_ascending(&self, axis: usize) -> bool {
        self.depth_rates[axis] > 0.0
    }

    /// The depth at which a ray meets a plane of samples.
    #[inline(always)]
    fn depth_at_plane(&self, ray: &Ray, axis: usize, plane: usize) -> f64 {
        (self.axes[axis][plane] - ray.origin[axis]) * self.depth_rates[axis]
    }

    /// The ray of a depth buffer sample where it enters the slab, and the axis of that face.
    #[inline]
    pub fn enter(&self, [x, y]: [usize; 2]) -> Option<(Ray, usize)> {
        let aside =
            add(scale(self.strides[0], x as f64 + 0.5), scale(self.strides[1], y as f64 + 0.5));
        let mut ray =
            Ray { origin: add(self.corner, aside), depth: f64::NEG_INFINITY, cell: [0; 3] };
        let mut face = 0;
        for axis in 0..3 {
            let depth = self.depth_at_plane(
                &ray,
                axis,
                self.block[usize::from(!self.is_ascending(axis))][axis],
            );
            if depth > ray.depth {
                (ray.depth, face) = (depth, axis);
            }
        }
        (ray.depth < self.exit(&ray, &self.block).0).then(|| {
            (0..3).for_each(|axis| ray.cell[axis] = self.locate(&ray, axis, &self.block));
            (ray, face)
        })
    }

    /// The depth at which a ray leaves a block, and the axis of that face.
    #[inline(always)]
    pub fn exit(&self, ray: &Ray, block: &CellRange) -> (f64, usize) {
        let on = |axis| {
            (
                self.depth_at_plane(ray, axis, block[usize::from(self.is_ascending(axis))][axis]),
                axis,
            )
        };
        let sooner = |a: (f64, usize), b: (f64, usize)| if b.0 < a.0 { b } else { a };
        sooner(sooner(on(0), on(1)), on(2))
    }

    /// The index on one axis of the cell that a ray is in, within a block. It compares depths, as
    /// `exit` does, so the two agree.
    #[inline(always)]
    fn locate(&self, ray: &Ray, axis: usize, block: &CellRange) -> usize {
        let is_below = |x: &f64| {
            ((x - ray.origin[axis]) * self.depth_rates[axis] <= ray.depth)
                == self.is_ascending(axis)
        };
        block[0][axis]
            + self.axes[axis][block[0][axis] + 1..block[1][axis]].partition_point(is_below)
    }

    /// Moves a ray out of a block, at its exit. Returns whether it is still in the slab.
    #[inline(always)]
    pub fn skip_block(
        &self,
        ray: &mut Ray,
        block: &CellRange,
        (depth, face): (f64, usize),
    ) -> bool {
        ray.depth = depth;
        ray.cell =
            [self.locate(ray, 0, block), self.locate(ray, 1, block), self.locate(ray, 2, block)];
        let last = if self.is_ascending(face) { block[1][face] - 1 } else { block[0][face] };
        ray.cell[face] = last;
        self.step(ray, (depth, face), &self.block)
    }

    /// Moves a ray into the next cell, at its exit from this one. Returns whether that is in `block`.
    #[inline(always)]
    pub fn step(&self, ray: &mut Ray, (depth, face): (f64, usize), block: &CellRange) -> bool {
        ray.depth = depth;
        ray.cell[face] =
            ray.cell[face].wrapping_add_signed(if self.is_ascending(face) { 1 } else { -1 });
        (block[0][face]..block[1][face]).contains(&ray.cell[face])
    }

    /// The ray's position in its cell, from 0 to 1 on each axis, and its displacement up to
    /// `depth`.
    #[inline(always)]
    pub fn chord(&self, ray: &Ray, depth: f64) -> [Vector; 2] {
        let mut chord = [[0.0; 3]; 2];
        for axis in 0..3 {
            let (ends, stride) = (&self.axes[axis][ray.cell[axis]..], self.strides[2][axis]);
            let factor = 1.0 / (ends[1] - ends[0]);
            chord[0][axis] = (ray.origin[axis] + ray.depth * stride - ends[0]) * factor;
            chord[1][axis] = (depth - ray.depth) * stride * factor;
        }
        chord
    }
}
