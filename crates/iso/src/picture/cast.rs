//! Casts rays through a slab, past the nodes of the min-max octree that hold no surface.

use octweave_base::vector::{Vector, add, scale, sub};
use octweave_base::{Error, Job, Result};
use octweave_volume::{Sample, offset, with_sample};

use super::Picture;
use super::cubic::Cubic;
use super::depth_buffer::{DepthBuffer, Hit, SUPERSAMPLING};
use super::grid::{CellRange, Ray, RayGrid};
use crate::threshold::{InsideRange, Side};
use crate::{Index, Slab, Threshold};

/// A cell of at least so many samples across hides nothing between the rays of every second pixel.
const LARGE: f64 = 12.0;

impl Picture {
    /// Adds the surfaces in a slab of a regular or rectilinear grid, which must have an index.
    /// With `close` they are capped at the volume's border.
    pub fn cast(
        &mut self,
        slab: &Slab,
        thresholds: &[Threshold],
        close: bool,
        job: &Job,
    ) -> Result<()> {
        let index = slab.index.ok_or_else(|| Error::argument("casting rays needs an index"))?;
        let grid = RayGrid::new(slab, &self.camera)?;
        self.allocate(job)?;
        if slab.layers.is_empty() || slab.description.shape.contains(&1) {
            return Ok(());
        }
        let (shape, leaf) = (slab.description.stored_shape(), index.tree.leaf() as u32);
        let is_large = grid.least_cell() > LARGE;
        self.first_step = if is_large { 2 * SUPERSAMPLING } else { SUPERSAMPLING };
        let caster = |(sheet, &threshold)| RayCaster {
            slab,
            shape,
            index,
            leaf,
            grid: &grid,
            threshold,
            sheet,
            close,
        };
        let casters = Vec::from_iter(thresholds.iter().enumerate().map(caster));
        let functions = casters.iter().map(|own| with_sample!(slab.description.kind, T => own.ray_function::<T>(&self.depth_buffer)));
        let functions = Vec::from_iter(functions);
        let cast = &|at| functions.iter().for_each(|own| own(at));
        if slab.layers.len() + 1 == shape[2] {
            self.cast_adaptively(job, cast)
        } else {
            self.each_sample(1, job, cast)
        }
    }
}

/// Casts rays at one threshold's surface in one slab.
struct RayCaster<'a> {
    slab: &'a Slab<'a>,
    shape: [usize; 3],
    index: Index<'a>,
    /// The cells along a leaf's edge.
    leaf: u32,
    grid: &'a RayGrid,
    threshold: Threshold,
    sheet: usize,
    close: bool,
}

/// The corner of a cell that has this number, x fastest.
#[inline(always)]
fn corner([x, y, z]: [usize; 3], number: usize) -> [usize; 3] {
    [x + (number & 1), y + (number >> 1 & 1), z + (number >> 2)]
}

impl RayCaster<'_> {
    /// A function that casts the ray of one depth buffer sample, and records its hit.
    fn ray_function<'a, T: Sample>(
        &'a self,
        depth_buffer: &'a DepthBuffer,
    ) -> Box<dyn Fn([usize; 2]) + Sync + 'a> {
        let inside_range = self.threshold.inside_range::<T>(self.slab.description.scaling);
        let samples = bytemuck::cast_slice(self.slab.bytes);
        Box::new(move |at| {
            // Hits that round to the recorded depth still count, whichever slab comes first.
            let limit = depth_buffer.depth(at) + depth_buffer.quantum;
            let Some((ray, face)) = self.grid.enter(at).filter(|(ray, _)| ray.depth <= limit)
            else {
                return;
            };
            let cap = self.cap(samples, inside_range, &ray, face);
            cap.or_else(|| self.trace(samples, inside_range, ray, limit))
                .inspect(|hit| depth_buffer.record(at, *hit));
        })
    }

    /// The offset of a cell's first corner among the slab's samples.
    #[inline(always)]
    fn cell_offset(&self, [x, y, z]: [usize; 3]) -> usize {
        offset(self.shape, [x, y, z - self.slab.planes.start])
    }

    #[inline(always)]
    fn corners<T: Sample>(&self, samples: &[T], cell: [usize; 3]) -> [T; 8] {
        let (y, z) = (self.shape[0], self.shape[0] * self.shape[1]);
        let s = &samples[self.cell_offset(cell)..][..y + z + 2];
        [s[0], s[1], s[y], s[y + 1], s[z], s[z + 1], s[y + z], s[y + z + 1]]
    }

    #[inline(always)]
    fn field<T: Sample>(&self, sample: T) -> f64 {
        self.threshold.field(sample, self.slab.description.scaling)
    }

    /// The active leaf around a cell, or else the largest node around it that is not active.
    #[inline(always)]
    fn node<T: Sample>(&self, inside_range: InsideRange<T>, cell: [usize; 3]) -> (Side, CellRange) {
        let (Index { tree, shift }, mut height) = (self.index, 0);
        let leaf_on =
            |a: usize| (cell[a].wrapping_add_signed(shift[a]) as u32 / self.leaf) as usize;
        let (leaf, size) = ([leaf_on(0), leaf_on(1), leaf_on(2)], self.leaf as usize);
        let side = |up: usize| {
            inside_range.side(tree.bounds(up, [leaf[0] >> up, leaf[1] >> up, leaf[2] >> up]))
        };
        let own = side(0);
        while own != Side::Both && height < tree.height() && side(height + 1) != Side::Both {
            height += 1;
        }
        let mut block = self.grid.block;
        for axis in 0..3 {
            let plane = |n: usize| ((n << height) * size).saturating_add_signed(-shift[axis]);
            block[0][axis] = block[0][axis].max(plane(leaf[axis] >> height));
            block[1][axis] = block[1][axis].min(plane((leaf[axis] >> height) + 1));
        }
        (own, block)
    }

    /// The hit on a cap: where a ray enters the volume, if that point is inside the surface.
    fn cap<T: Sample>(
        &self,
        samples: &[T],
        inside_range: InsideRange<T>,
        ray: &Ray,
        face: usize,
    ) -> Option<Hit> {
        let is_ascending = self.grid.is_ascending(face);
        if !self.close || ray.cell[face] != if is_ascending { 0 } else { self.shape[face] - 2 } {
            return None;
        }
        let is_inside = match self.node(inside_range, ray.cell).0 {
            Side::Both => {
                let [start, step] = self.grid.chord(ray, ray.depth);
                Cubic::new(self.fields(self.corners(samples, ray.cell)), start, step)?
                    .is_inside(0.0)
            }
            side => side == Side::Inside,
        };
        let normal = scale(self.grid.gradients[face], if is_ascending { -1.0 } else { 1.0 });
        is_inside.then_some(Hit { depth: ray.depth, normal, is_back: false, sheet: self.sheet })
    }

    /// Follows a ray to its first hit up to depth `limit`: over inactive nodes in one step, and
    /// through active leaves cell by cell.
    fn trace<T: Sample>(
        &self,
        samples: &[T],
        inside_range: InsideRange<T>,
        mut ray: Ray,
        limit: f64,
    ) -> Option<Hit> {
        let grid = self.grid;
        while ray.depth <= limit {
            let (side, block) = self.node(inside_range, ray.cell);
            if side != Side::Both {
                let exit = grid.exit(&ray, &block);
                grid.skip_block(&mut ray, &block, exit).then_some(())?;
                continue;
            }
            loop {
                let cell = [ray.cell, corner(ray.cell, 7)];
                let (exit, corners) = (grid.exit(&ray, &cell), self.corners(samples, ray.cell));
                let inside: u8 =
                    corners.iter().map(|sample| u8::from(inside_range.holds(*sample))).sum();
                if !inside.is_multiple_of(8)
                    && let Some(hit) = self.hit_in_cell(samples, corners, &ray, exit.0)
                {
                    return Some(hit);
                }
                if !grid.step(&mut ray, exit, &block) {
                    let [first, end] = [grid.block[0][exit.1], grid.block[1][exit.1]];
                    (first..end).contains(&ray.cell[exit.1]).then_some(())?;
                    break;
                }
            }
        }
        None
    }

    /// The field at a cell's corners, clamped so that neither sign dwarfs the other.
    #[inline(always)]
    fn fields<T: Sample>(&self, corners: [T; 8]) -> [f64; 8] {
        let mut fields = [0.0; 8];
        (0..8).for_each(|number| fields[number] = self.field(corners[number]));
        // Beside a huge fill value this keeps the surface a little way off the samples, as
        // extraction does with its vertices.
        let reach = |sign: f64| fields.iter().fold(0.0, |most, field| (sign * field).max(most));
        let most = 1024.0 * reach(1.0).min(reach(-1.0));
        if most > 0.0 {
            fields.iter_mut().for_each(|field| *field = field.clamp(-most, most));
        }
        fields
    }

    /// The first hit in the ray's cell, which it leaves at depth `end`.
    fn hit_in_cell<T: Sample>(
        &self,
        samples: &[T],
        corners: [T; 8],
        ray: &Ray,
        end: f64,
    ) -> Option<Hit> {
        let (fields, [start, step]) = (self.fields(corners), self.grid.chord(ray, end));
        let cubic = Cubic::new(fields, start, step)?;
        let fraction = cubic.root()?;
        let normal = self.normal(
            samples,
            ray.cell,
            &corners.map(|sample| self.field(sample)),
            add(start, scale(step, fraction)),
        );
        let depth = ray.depth + fraction * (end - ray.depth);
        Some(Hit { depth, normal, is_back: cubic.is_inside(0.0), sheet: self.sheet })
    }

    /// The direction of the field's negative gradient at a point of a cell, interpolated from
    /// differences at its corners. They are one-sided at the border and beside NaN.
    fn normal<T: Sample>(
        &self,
        samples: &[T],
        cell: [usize; 3],
        fields: &[f64; 8],
        point: Vector,
    ) -> Vector {
        let (first, strides) =
            (self.cell_offset(cell), [1, self.shape[0], self.shape[0] * self.shape[1]]);
        let fractions = [sub([1.0; 3], point), point];
        let mut slopes = [0.0; 3];
        for number in 0..8 {
            let ends = corner([0; 3], number);
            let weight = fractions[ends[0]][0] * fractions[ends[1]][1] * fractions[ends[2]][2];
            let here = first + offset(self.shape, ends);
            for axis in 0..3 {
                let (axes, at) = (&self.grid.axes[axis], cell[axis] + ends[axis]);
                let outward = 2 * ends[axis] as isize - 1;
                let beyond = axes.get(at.wrapping_add_signed(outward)).map(|x| {
                    (
                        self.field(
                            samples[here.wrapping_add_signed(outward * strides[axis] as isize)],
                        ),
                        *x,
                    )
                });
                let (field, x) =
                    beyond.filter(|pair| !pair.0.is_nan()).unwrap_or((fields[number], axes[at]));
                let run = x - axes[at.wrapping_add_signed(-outward)];
                slopes[axis] += weight * (field - fields[number ^ 1 << axis]) / run;
            }
        }
        let most = slopes.iter().fold(f64::MIN_POSITIVE, |most, slope| slope.abs().max(most));
        (0..3)
            .map(|axis| scale(self.grid.gradients[axis], -slopes[axis] / most))
            .fold([0.0; 3], add)
    }
}
