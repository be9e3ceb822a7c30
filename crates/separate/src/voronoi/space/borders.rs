//! Finds the parts of the lattice that borders pass through, and searches them on all threads.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use octweave_base::parallel::for_each_of;
use octweave_base::{Error, Job, Result, message, option};
use octweave_geometry::{Bounds, Scene};

use super::contour::{self, BorderMesh};
use super::crossing::Crossing;
use super::lattice::{IndexBlock, Lattice, indices, parts, place};
use crate::voronoi::precision::check;

/// The cells along a brick's edge. A brick is one thread's task.
const BRICK: u32 = 15;

/// An upper bound on the memory of a crossing, with its vertex and its triangles.
const CROSSING_BYTES: u64 = 500;

/// The estimate of a brick's crossings before it is searched: half of those that a plane makes.
const BRICK_CROSSINGS: u64 = (BRICK * BRICK / 2) as u64;

/// The most lattice steps along an axis.
const MOST_STEPS: f64 = 1e6;

/// The borders in a box, to within `precision`.
pub fn borders(
    scene: &Scene<3>,
    clip: &Bounds<3>,
    precision: f64,
    job: &Job,
) -> Result<BorderMesh> {
    check(scene, clip, precision)?;
    let hint = || message!["try a coarser ", option("precision"), " or a smaller ", option("clip")];
    let steps = [0, 1, 2].map(|axis| (clip.max[axis] - clip.min[axis]) * 3f64.sqrt() / precision);
    if steps.iter().any(|steps| *steps > MOST_STEPS) {
        return Err(
            Error::limit("the precision is too fine for a clip of this size").with_hint(hint())
        );
    }
    // With an odd count, no points lie on the plane between symmetric objects.
    let lattice = Lattice::new(scene, *clip, steps.map(|steps| steps.ceil() as u32 | 1));
    let validate = |crossings: u64| match job.reserve + scene.bytes() + crossings * CROSSING_BYTES {
        _ if crossings >= 1 << 29 => {
            Err(Error::limit("the borders have too many triangles").with_hint(hint()))
        }
        least if least > job.memory => Err(job.too_small(least).with_hint(message![
            "the borders do not fit; ",
            hint(),
            ", or more ",
            option("memory")
        ])),
        _ => Ok(()),
    };
    let mut bricks = contested(&lattice, job, &validate)?;
    let (progress, count) =
        (job.progress("tracing borders", bricks.len() as u64), AtomicU64::new(0));
    let search = |(): &mut (), brick: &mut Brick| {
        brick.search(&lattice);
        let found = brick.crossings.len() as u64;
        validate(count.fetch_add(found, Relaxed) + found).and_then(|()| progress.add(1))
    };
    for_each_of(job.threads, bricks.iter_mut(), || (), search)?;
    Ok(contour::join(&lattice, bricks.into_iter().flat_map(|brick| brick.crossings).collect()))
}

/// The nearest object to each point of a lattice that has so many steps along the axes of a box, with
/// x running fastest. The scene must have a facet.
pub fn owners(scene: &Scene<3>, bounds: Bounds<3>, steps: [u32; 3]) -> Vec<u32> {
    let lattice = Lattice::new(scene, bounds, steps);
    lattice.owners(steps.map(|last| [0, last]), &lattice.objects())
}

/// A block of the lattice, the objects that may own its points, and the crossings found in it.
struct Brick {
    block: IndexBlock,
    candidates: Vec<u32>,
    crossings: Vec<Crossing>,
}

/// The bricks that may have more than one owner.
fn contested(
    lattice: &Lattice,
    job: &Job,
    validate: &impl Fn(u64) -> Result<()>,
) -> Result<Vec<Brick>> {
    let (mut bricks, progress) = (Vec::new(), job.progress("finding borders", 0));
    let mut waiting =
        vec![(lattice.steps.map(|steps| [0, (steps - 1) / BRICK]), lattice.objects())];
    while let Some((group, candidates)) = waiting.pop().filter(|top| top.1.len() > 1) {
        let block = [0, 1, 2].map(|axis| {
            [group[axis][0] * BRICK, lattice.steps[axis].min((group[axis][1] + 1) * BRICK)]
        });
        match lattice.possible_owners(block, &candidates) {
            candidates if candidates.len() == 1 => {}
            candidates if indices(group).len() == 1 => {
                bricks.push(Brick { block, candidates, crossings: Vec::new() });
            }
            candidates => waiting.extend(parts(group).map(|part| (part, candidates.clone()))),
        }
        validate(bricks.len() as u64 * BRICK_CROSSINGS).and_then(|()| progress.add(0))?;
    }
    Ok(bricks)
}

impl Brick {
    /// Finds the crossings. Edges in an upper face are the next brick's, if there is one.
    fn search(&mut self, lattice: &Lattice) {
        let (block, owners) = (self.block, lattice.owners(self.block, &self.candidates));
        for (index, owner) in indices(block).zip(&owners) {
            let is_last = |axis: usize| index[axis] == block[axis][1];
            if (0..3).any(|axis| is_last(axis) && index[axis] < lattice.steps[axis]) {
                continue;
            }
            for axis in (0..3).filter(|axis| !is_last(*axis)) {
                let mut next = index;
                next[axis] += 1;
                let other = owners[place(block, next)];
                if other != *owner {
                    self.crossings.push(lattice.crossing(index, axis, [*owner, other]));
                }
            }
        }
    }
}
