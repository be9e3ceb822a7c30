//! Smooths the shared vertices by a filter of Taubin's kind, and then gives each label its volume back.
//!
//! All is in the voxels' indices. A vertex is kept as its offset from its corner, and stays within half a voxel
//! of that, so walls do not pass through each other. One on a face of the image stays on it.

use fearless_simd::{Level, dispatch};
use octweave_base::pages::{filled, zeroed};
use octweave_base::parallel::for_each_of;
use octweave_base::vector::{Vector, add, cross, dot, length, scale, sub};
use octweave_base::{Job, Result};
use octweave_surface::{Piece, Points, narrow, widen};

use super::lattice::Lattice;

/// The memory for a vertex and for a triangle, beside the piece.
pub(super) const BYTES: [u64; 2] = [90, 0];

/// An iteration moves a vertex this share of the way to its neighbours' mean, which shrinks shapes.
const SHARE: f32 = 0.65;

/// After at most so many, one step in the other direction undoes the shrinking of them all. That smooths more
/// than a step back after each one, in half the time.
const CYCLE: u32 = 5;

/// The greatest offset along an axis.
const REACH: f32 = 0.48;

/// A label's volume is restored to within this share of it, and so many voxels.
const TOLERANCE: [f64; 2] = [0.012, 0.15];
const RESTORATIONS: usize = 20;

/// The greatest move in one of those steps.
const STEP: f64 = 0.15;

/// Volumes are summed as integers in this unit, so that the order of the threads does not matter.
const UNIT: f64 = 1.0 / (1 << 16) as f64;

const TASK: usize = 1 << 13;

/// The voxels that the walls came from.
pub(super) struct Grid<'a> {
    pub shape: [usize; 3],
    pub world: &'a Lattice,
    pub is_double: bool,
    pub is_mirrored: bool,
}

/// Three coordinates, and a fourth that fills a vector register.
type Offset = [f32; 4];

/// For some edges and some faces of the image: the mean of those edges, 1 over their count, and the greatest offset.
type Rule = [Offset; 3];

/// A vertex's neighbours and its rule. One that it lacks is a vertex after the last, whose offset stays 0.
#[derive(Clone, Copy)]
struct Stencil([u32; 6], u32);

fn rule(number: usize) -> Rule {
    let share = 1.0 / (number as u32 & 63).count_ones().max(1) as f32;
    let has = |bit: usize| (number >> bit & 1) as f32;
    [
        [0, 1, 2, 3]
            .map(|axis| if axis < 3 { share * (has(2 * axis + 1) - has(2 * axis)) } else { 0.0 }),
        [share; 4],
        [6, 7, 8, 9].map(|bit| REACH * (1.0 - has(bit))),
    ]
}

/// Vertices are in order of z, y and x. So along each axis, the nth with an edge upward is joined to the nth with
/// an edge downward.
fn stencils(
    corners: &[[f32; 3]],
    links: &[u16],
    shape: [usize; 3],
    job: &Job,
) -> Result<Vec<Stencil>> {
    let none = corners.len() as u32;
    let mut ends: [Vec<u32>; 6] = Default::default();
    // For each task, how many edges of each kind come before it.
    let mut before = vec![[0; 6]; corners.len().div_ceil(TASK)];
    let mut counts = [0; 6];
    for (own, links) in before.iter_mut().zip(links.chunks(TASK)) {
        *own = counts;
        (0..6).for_each(|edge| {
            counts[edge] += links.iter().map(|links| links >> edge & 1).sum::<u16>() as usize
        });
    }
    for_each_of(
        job.threads,
        ends.iter_mut().enumerate(),
        || (),
        |(), (edge, ends)| {
            let mut next = 0;
            *ends = zeroed(counts[edge] + 1)?;
            for (vertex, links) in (0..).zip(links) {
                ends[next] = vertex;
                next += usize::from(links >> edge & 1);
            }
            Ok(())
        },
    )?;
    let mut all = filled(corners.len(), Stencil([none; 6], 0))?;
    for_each_of(
        job.threads,
        all.chunks_mut(TASK).zip(before).enumerate(),
        || (),
        |(), (task, (own, mut next))| {
            for (vertex, stencil) in (task * TASK..).zip(own) {
                let links = links[vertex];
                for edge in 0..6 {
                    let other = ends[edge ^ 1][next[edge]];
                    stencil.0[edge] = if links >> (6 + edge) & 1 == 1 { other } else { none };
                    next[edge] += usize::from(links >> edge & 1);
                }
                let is_on_face = |axis: usize| {
                    corners[vertex][axis] == 0.0 || corners[vertex][axis] == shape[axis] as f32
                };
                stencil.1 = u32::from(links >> 6 & 63)
                    | (0..3).map(|axis| u32::from(is_on_face(axis)) << (6 + axis)).sum::<u32>();
            }
            Ok(())
        },
    )?;
    Ok(all)
}

#[inline(always)]
fn limited(offset: f32, reach: f32) -> f32 {
    let offset = if offset < reach { offset } else { reach };
    if offset > -reach { offset } else { -reach }
}

struct Smoother<'a> {
    piece: &'a Piece,
    corners: &'a [[f32; 3]],
    stencils: Vec<Stencil>,
    rules: Vec<Rule>,
    offsets: Vec<Offset>,
    /// Room for as many again.
    spare: Vec<Offset>,
    job: &'a Job,
}

impl Smoother<'_> {
    /// Only a step back, with a negative `factor`, brings vertices within reach of their corners.
    fn filter(&mut self, factor: f32) -> Result<()> {
        let slack = if factor < 0.0 { 1.0 } else { 16.0 };
        let Self { stencils, rules, offsets, spare, job, .. } = self;
        let (tasks, level) = (
            spare.chunks_mut(TASK).zip(stencils.chunks(TASK)).zip(offsets.chunks(TASK)),
            Level::new(),
        );
        for_each_of(
            job.threads,
            tasks,
            || (),
            |(), ((new, stencils), old)| {
                dispatch!(level, _ => for ((new, Stencil(neighbours, rule)), old) in new.iter_mut().zip(stencils).zip(old) {
                    let ([edge, share, reach], mut sum) = (rules[*rule as usize], [0.0; 4]);
                    for other in neighbours.map(|other| offsets[other as usize]) {
                        sum = [sum[0] + other[0], sum[1] + other[1], sum[2] + other[2], sum[3] + other[3]];
                    }
                    let moved = |n: usize| limited(old[n] + factor * (sum[n] * share[n] + edge[n] - old[n]), slack * reach[n]);
                    *new = [moved(0), moved(1), moved(2), moved(3)];
                });
                Ok(())
            },
        )?;
        std::mem::swap(offsets, spare);
        Ok(())
    }

    /// A quad's first corner, and its normal times its area.
    #[inline(always)]
    fn quad(&self, [[a, b, c], [_, _, d]]: [[u32; 3]; 2]) -> (Vector, Vector) {
        let at = |vertex: u32| {
            let [x, y, z, _] = self.offsets[vertex as usize];
            add(widen(self.corners[vertex as usize]), widen([x, y, z]))
        };
        (at(a), scale(cross(sub(at(c), at(a)), sub(at(d), at(b))), 0.5))
    }

    /// Each label's volume, and the sum of its quads' squared areas, in [`UNIT`]s.
    fn measure(&self, labels: usize) -> Result<Vec<[i64; 2]>> {
        let (Piece { triangles, sides, .. }, level) = (self.piece, Level::new());
        let tasks = triangles.chunks(2 * TASK).zip(sides.chunks(2 * TASK));
        let sums = for_each_of(
            self.job.threads.min(4),
            tasks,
            || vec![[0i64; 2]; labels],
            |sums, (triangles, sides)| {
                dispatch!(level, _ => for (quad, [[a, b], _]) in triangles.as_chunks().0.iter().zip(sides.as_chunks().0) {
                    let (corner, area) = self.quad(*quad);
                    let [volume, weight] = [dot(corner, area) * (1.0 / 3.0 / UNIT), dot(area, area) / UNIT].map(|x| x as i64);
                    sums[*a as usize] = [sums[*a as usize][0].wrapping_add(volume), sums[*a as usize][1] + weight];
                    sums[*b as usize] = [sums[*b as usize][0].wrapping_sub(volume), sums[*b as usize][1] + weight];
                });
                Ok(())
            },
        )?;
        let total = |label: usize| {
            [0, 1].map(|n| sums.iter().fold(0i64, |all, own| all.wrapping_add(own[label][n])))
        };
        Ok((0..labels).map(total).collect())
    }

    /// Pushes each wall along its normal, by the difference of the pressures on its sides.
    /// The spare offsets must be zeros, and are so again afterwards.
    fn inflate(&mut self, pressures: &[f64]) -> Result<()> {
        let (quads, sides) =
            (self.piece.triangles.as_chunks().0, self.piece.sides.as_chunks::<2>().0);
        let (mut pushes, mut moved) = (std::mem::take(&mut self.spare), Vec::new());
        let mut forces = vec![Vec::new(); 16];
        let round = forces.len() * TASK;
        for (quads, sides) in quads.chunks(round).zip(sides.chunks(round)) {
            forces.iter_mut().for_each(Vec::clear);
            let tasks = forces.iter_mut().zip(quads.chunks(TASK).zip(sides.chunks(TASK)));
            for_each_of(
                self.job.threads,
                tasks,
                || (),
                |(), (forces, (quads, sides))| {
                    for (quad @ [[a, b, c], [_, _, d]], [[inner, outer], _]) in
                        quads.iter().zip(sides)
                    {
                        let pressure = pressures[*inner as usize] - pressures[*outer as usize];
                        if pressure != 0.0 {
                            forces.push((
                                [*a, *b, *c, *d],
                                narrow(scale(self.quad(*quad).1, pressure / 4.0)),
                            ));
                        }
                    }
                    Ok(())
                },
            )?;
            for (vertices, [x, y, z]) in forces.iter().flatten() {
                for vertex in vertices {
                    let own = &mut pushes[*vertex as usize];
                    moved.extend((own[3] == 0.0).then_some(*vertex));
                    *own = [own[0] + x, own[1] + y, own[2] + z, 1.0];
                }
            }
        }
        for vertex in moved.into_iter().map(|vertex| vertex as usize) {
            let (push, reach) = (
                std::mem::take(&mut pushes[vertex]),
                self.rules[self.stencils[vertex].1 as usize][2],
            );
            let share = (STEP / length(widen([push[0], push[1], push[2]]))).min(1.0) as f32;
            let own = &mut self.offsets[vertex];
            (0..3)
                .for_each(|axis| own[axis] = limited(own[axis] + share * push[axis], reach[axis]));
        }
        self.spare = pushes;
        Ok(())
    }

    fn restore(&mut self, voxels: &[u64], sign: f64) -> Result<()> {
        let progress = self.job.progress("volumes", RESTORATIONS as u64);
        self.spare.fill([0.0; 4]);
        for _ in 0..RESTORATIONS {
            let (mut pressures, mut is_done) = (vec![0.0; voxels.len()], true);
            for (label, [volume, weight]) in
                self.measure(voxels.len())?.into_iter().enumerate().skip(1)
            {
                let lack = voxels[label] as f64 - sign * volume as f64 * UNIT;
                let excess = lack.abs() / (TOLERANCE[0] * voxels[label] as f64 + TOLERANCE[1]);
                // Both sides of a wall push it, so a full step would overshoot.
                pressures[label] = if excess > 0.6 {
                    0.8 * sign * lack / (weight.max(1) as f64 * UNIT)
                } else {
                    0.0
                };
                is_done &= excess <= 1.0;
            }
            if is_done {
                break;
            }
            self.inflate(&pressures)?;
            progress.add(1)?;
        }
        Ok(())
    }
}

/// Smooths walls whose vertices are at their indices, and puts them in the world. `voxels` has each label's count.
pub(super) fn smooth(
    mut piece: Piece,
    voxels: &[u64],
    grid: &Grid,
    iterations: u32,
    job: &Job,
) -> Result<Piece> {
    let Points::Single(mut corners) = std::mem::take(&mut piece.points) else {
        unreachable!("indices are singles")
    };
    let (stencils, rules) =
        (stencils(&corners, &piece.links, grid.shape, job)?, (0..512).map(rule).collect());
    let (offsets, spare) = (zeroed(corners.len() + 1)?, zeroed(corners.len() + 1)?);
    let mut smoother =
        Smoother { piece: &piece, corners: &corners, stencils, rules, offsets, spare, job };
    let progress = job.progress("smoothing", iterations.into());
    for done in (0..iterations).step_by(CYCLE as usize) {
        let count = CYCLE.min(iterations - done);
        (0..count).try_for_each(|_| smoother.filter(SHARE))?;
        smoother.filter(-1.02 * SHARE * count as f32)?;
        progress.add(count.into())?;
    }
    smoother.restore(voxels, if grid.is_mirrored { -1.0 } else { 1.0 })?;
    let Smoother { offsets, .. } = smoother;
    piece.points = if grid.is_double {
        Points::Double(
            corners
                .iter()
                .zip(&offsets)
                .map(|(corner, offset)| grid.world.near(*corner, *offset))
                .collect(),
        )
    } else {
        for_each_of(
            job.threads,
            corners.chunks_mut(TASK).zip(offsets.chunks(TASK)),
            || (),
            |(), (corners, offsets)| {
                corners
                    .iter_mut()
                    .zip(offsets)
                    .for_each(|(own, offset)| *own = narrow(grid.world.near(*own, *offset)));
                Ok(())
            },
        )?;
        Points::Single(corners)
    };
    Ok(piece)
}
