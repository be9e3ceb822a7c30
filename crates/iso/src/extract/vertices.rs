//! Positions and normals of the vertices on crossed edges.
//!
//! The arithmetic is in `f64`, along the grid's own axes and with no fused multiply-add, so neither
//! the instruction set nor the memory order changes a bit of a position.

use octweave_base::Lanes;
use octweave_base::vector::{Matrix, Vector, add, dual, mix, scale, sub, unit};
use octweave_surface::narrow;
use octweave_volume::{Affine, Placement, apply, steps};

use super::context::{PackedPosition, SlabContext};
use super::field::BATCH;

/// The least distance from a vertex to a sample, as a fraction of its edge. It keeps every
/// triangle's area above zero.
pub(super) const MARGIN: f64 = 1.0 / 1024.0;

/// Marks a normal that is still to be found, from one-sided differences or from the triangles.
pub(super) const UNKNOWN: [f32; 3] = [0.0; 3];

/// `f32` or `f64`.
pub(super) trait Coordinate: Copy + Default + Send {
    fn point(point: Vector) -> [Self; 3];
}

impl Coordinate for f32 {
    #[inline(always)]
    fn point(point: Vector) -> [Self; 3] {
        narrow(point)
    }
}

impl Coordinate for f64 {
    #[inline(always)]
    fn point(point: Vector) -> [Self; 3] {
        point
    }
}

/// The part of a piece's vertex arrays that is yet to be written. There are as many normals as
/// points, or none.
pub(super) struct VertexSlices<'a, C> {
    pub points: &'a mut [[C; 3]],
    pub normals: &'a mut [[f32; 3]],
}

impl<C> VertexSlices<'_, C> {
    /// Splits off the first `count`.
    #[inline(always)]
    pub fn take(&mut self, count: usize) -> Self {
        let normals = count.min(self.normals.len());
        Self {
            points: self.points.split_off_mut(..count).expect("the vertices were counted"),
            normals: self.normals.split_off_mut(..normals).unwrap_or_default(),
        }
    }
}

/// One number for each vertex of a batch.
type BatchRow = [f64; BATCH];

/// Computes a batch of vertices at a time, in plain loops over whole rows, which the compiler turns
/// into vector instructions.
pub(super) struct VertexBatch<'a> {
    context: &'a SlabContext<'a>,
    /// Unless the grid is curvilinear: its map to the world, and the matrix that turns differences
    /// along its axes into an outward normal.
    maps: Option<(Affine, Matrix)>,
    /// The field at an edge's two ends, then at their other ten neighbours.
    field: [BatchRow; 12],
    /// How far along its edge each vertex is, from 0 to 1.
    fractions: BatchRow,
    /// The indices of the edge's start, and later the vertex's coordinates, in memory order.
    at: [BatchRow; 3],
    /// The gradient along each axis.
    slopes: [BatchRow; 3],
    /// Whether any vertex was left with an [`UNKNOWN`] normal.
    pub has_unknowns: bool,
}

impl<'a> VertexBatch<'a> {
    pub fn new(context: &'a SlabContext<'a>) -> Self {
        let maps = match &context.description.placement {
            Placement::Regular(map) | Placement::Rectilinear(map, _) => {
                Some((*map, dual(&steps(map)).map(|axis| scale(axis, -1.0))))
            }
            Placement::Curvilinear(_) => None,
        };
        let row = [0.0; BATCH];
        Self {
            context,
            maps,
            field: [row; 12],
            fractions: row,
            at: [row; 3],
            slopes: [row; 3],
            has_unknowns: false,
        }
    }

    /// Fills `output` with the vertices on the edges along `axis` from these positions in a plane.
    /// The positions beyond its length are padding, and may be any in the plane.
    #[inline(always)]
    pub fn write<C: Coordinate>(
        &mut self,
        positions: &[PackedPosition; BATCH],
        plane: usize,
        axis: usize,
        output: VertexSlices<C>,
    ) {
        let (context, has_normals) = (self.context, !output.normals.is_empty());
        self.find_crossings(positions, plane, axis, has_normals);
        let description = context.description;
        let Some((map, outward)) = self.maps else {
            let along = description.reorder([0, 1, 2])[axis];
            for (n, point) in output.points.iter_mut().enumerate() {
                let at = description.reorder(context.unpack(positions[n], plane));
                *point = C::point(description.placement.between(
                    description.shape,
                    at,
                    along,
                    self.fractions[n],
                ));
            }
            return self.fill_unknown_normals(positions, plane, axis, output.normals);
        };
        if has_normals {
            self.central_differences(axis);
        }
        match &description.placement {
            Placement::Rectilinear(_, axes) => {
                self.apply_axes(description.reorder(axes.each_ref()), axis)
            }
            _ => (0..BATCH).for_each(|n| self.at[axis][n] += self.fractions[n]),
        }
        let [u, v, w] = description.reorder(self.at.each_ref());
        fill(
            output.points,
            #[inline(always)]
            |points| {
                for n in 0..BATCH {
                    points[n] = C::point(apply(&map, [u[n], v[n], w[n]]));
                }
            },
        );
        if has_normals && !self.write_normals(&outward, positions, plane, axis, output.normals) {
            self.fill_unknown_normals(positions, plane, axis, output.normals);
        }
    }

    /// Fetches the field, and finds where it is zero along each edge.
    #[inline(always)]
    fn find_crossings(
        &mut self,
        positions: &[PackedPosition; BATCH],
        plane: usize,
        axis: usize,
        with_neighbours: bool,
    ) {
        let ([width, height, _], bits) = (self.context.shape, self.context.column_bits());
        let mut offsets = [0; BATCH];
        for n in 0..BATCH {
            let (i, j) = (positions[n] & ((1 << bits) - 1), positions[n] >> bits);
            offsets[n] = i.wrapping_add(j.wrapping_mul(width as u32));
            (self.at[0][n], self.at[1][n], self.at[2][n]) =
                (f64::from(i as i32), f64::from(j as i32), plane as f64);
        }
        let strides = [1, width as isize, (width * height) as isize];
        let (a, b, c) = (strides[axis], strides[(axis + 1) % 3], strides[(axis + 2) % 3]);
        let start =
            |shift| ((plane - self.context.first) * width * height).wrapping_add_signed(shift);
        self.context.field.ends([0, a].lanes(start), &offsets, &mut self.field);
        if with_neighbours {
            let shifts = [-a, 2 * a, -b, b, a - b, a + b, -c, c, a - c, a + c];
            self.context.field.neighbours(shifts.lanes(start), &offsets, &mut self.field[2..]);
        }
        for n in 0..BATCH {
            let fraction = self.field[0][n] / (self.field[0][n] - self.field[1][n]);
            self.fractions[n] = fraction.clamp(MARGIN, 1.0 - MARGIN);
        }
    }

    /// Central differences at the edge's two ends, interpolated to the vertex.
    #[inline(always)]
    fn central_differences(&mut self, axis: usize) {
        let f = &self.field;
        for (turn, [a, b, c, d]) in
            [[2, 1, 0, 3], [4, 5, 6, 7], [8, 9, 10, 11]].into_iter().enumerate()
        {
            let slopes = &mut self.slopes[(axis + turn) % 3];
            for n in 0..BATCH {
                let (start, end) = (f[b][n] - f[a][n], f[d][n] - f[c][n]);
                slopes[n] = start + self.fractions[n] * (end - start);
            }
        }
    }

    /// Turns indices into a rectilinear grid's coordinates, and differences into slopes.
    fn apply_axes(&mut self, axes: [&Vec<f64>; 3], axis: usize) {
        let f = &self.field;
        for (a, coordinates) in axes.into_iter().enumerate() {
            for n in 0..BATCH {
                let (index, fraction) = (self.at[a][n] as usize, self.fractions[n]);
                let x = |step| {
                    coordinates[index.saturating_add_signed(step).min(coordinates.len() - 1)]
                };
                (self.at[a][n], self.slopes[a][n]) = if a == axis {
                    let (start, end) =
                        ((f[1][n] - f[2][n]) / (x(1) - x(-1)), (f[3][n] - f[0][n]) / (x(2) - x(0)));
                    (x(0) + fraction * (x(1) - x(0)), start + fraction * (end - start))
                } else {
                    (x(0), self.slopes[a][n] / (x(1) - x(-1)))
                };
            }
        }
    }

    /// Writes the normals that central differences give. Returns whether all got one.
    #[inline(always)]
    fn write_normals(
        &self,
        outward: &Matrix,
        positions: &[PackedPosition; BATCH],
        plane: usize,
        axis: usize,
        normals: &mut [[f32; 3]],
    ) -> bool {
        let ([u, v, w], bits) =
            (self.context.description.reorder(self.slopes.each_ref()), self.context.column_bits());
        // An edge has all ten neighbours if its start's indices are from 1 to these limits.
        let inner =
            |a: usize| self.context.shape[a].saturating_sub(2 + usize::from(a == axis)) as u32;
        let (columns, rows, is_inner) =
            (inner(0), inner(1), (plane as u32).wrapping_sub(1) < inner(2));
        let mut known = [false; BATCH];
        fill(
            normals,
            #[inline(always)]
            |all| {
                for n in 0..BATCH {
                    let [x, y, z] = combine(outward, [u[n], v[n], w[n]]);
                    let square = x * x + y * y + z * z;
                    let (i, j) = (positions[n] & ((1 << bits) - 1), positions[n] >> bits);
                    known[n] = is_inner
                        & (i.wrapping_sub(1) < columns)
                        & (j.wrapping_sub(1) < rows)
                        & (f64::MIN_POSITIVE..=f64::MAX).contains(&square);
                    all[n] = narrow(scale([x, y, z], 1.0 / square.sqrt()));
                }
            },
        );
        let known = &known[..normals.len()];
        if known.iter().fold(true, |all, is_known| all & is_known) {
            return true;
        }
        normals
            .iter_mut()
            .zip(known)
            .filter(|(_, is_known)| !**is_known)
            .for_each(|(normal, _)| *normal = UNKNOWN);
        false
    }

    /// Finds the unknown normals one by one: at the border, beside NaN, and in curvilinear grids.
    #[inline(never)]
    fn fill_unknown_normals(
        &mut self,
        positions: &[PackedPosition; BATCH],
        plane: usize,
        axis: usize,
        normals: &mut [[f32; 3]],
    ) {
        for (n, normal) in normals.iter_mut().enumerate().filter(|(_, normal)| **normal == UNKNOWN)
        {
            let start = self.context.unpack(positions[n], plane);
            let mut end = start;
            end[axis] += 1;
            match unit(mix(
                self.negative_gradient(start),
                self.negative_gradient(end),
                self.fractions[n],
            )) {
                Some(outward) => *normal = narrow(outward),
                None => self.has_unknowns = true,
            }
        }
    }

    /// The field's negative gradient in the world at a sample, from whichever neighbours it has.
    fn negative_gradient(&self, at: [usize; 3]) -> Vector {
        let (context, description) = (self.context, self.context.description);
        let (here, mut steps, mut rises) = (context.at(at), [[0.0; 3]; 3], [0.0; 3]);
        for (along, axis) in description.reorder([0, 1, 2]).into_iter().enumerate() {
            let (mut ends, mut fields) = ([at; 2], [here; 2]);
            for (side, step) in [(0, -1), (1, 1)] {
                let mut other = at;
                other[axis] = at[axis].saturating_add_signed(step).min(context.shape[axis] - 1);
                let field = context.at(other);
                if !field.is_nan() {
                    (ends[side], fields[side]) = (other, field);
                }
            }
            rises[along] = fields[1] - fields[0];
            match (&description.placement, ends[1][axis] - ends[0][axis]) {
                (Placement::Regular(_), span) => rises[along] /= span as f64,
                (placement, _) => {
                    let [low, high] = ends
                        .lanes(|at| placement.point(description.shape, description.reorder(at)));
                    steps[along] = sub(high, low);
                }
            }
        }
        let outward = match (&description.placement, self.maps) {
            (Placement::Regular(_), Some((_, outward))) => outward,
            _ => dual(&steps).lanes(|axis| scale(axis, -1.0)),
        };
        combine(&outward, rises)
    }
}

/// Has `write` fill a whole batch: in place, unless `output` is the shorter last one.
#[inline(always)]
fn fill<C: Copy + Default>(output: &mut [[C; 3]], write: impl FnOnce(&mut [[C; 3]; BATCH])) {
    let mut spare = None;
    write(match output.first_chunk_mut() {
        Some(whole) => whole,
        None => spare.insert([[C::default(); 3]; BATCH]),
    });
    if let Some(spare) = &spare {
        output.copy_from_slice(&spare[..output.len()]);
    }
}

/// The linear combination of three vectors with these weights.
#[inline(always)]
fn combine(axes: &Matrix, [u, v, w]: Vector) -> Vector {
    add(add(scale(axes[0], u), scale(axes[1], v)), scale(axes[2], w))
}
