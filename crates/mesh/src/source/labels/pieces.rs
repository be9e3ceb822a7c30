//! Finds the face-connected components of an image, called pieces, and voids all but the largest.
//!
//! Each brick is labelled on its own. Pieces that reach a brick's faces are then joined to those of
//! its neighbours.

use std::cmp::Reverse;
use std::collections::VecDeque;

use octweave_base::sets::DisjointSets;
use octweave_base::{Job, Result, Spill, parallel};
use octweave_tree::bits;
use octweave_volume::positions;

use super::census::Dropped;
use super::cube::{SIDE, VOXELS};
use super::image::{Image, ImageBrick};
use super::packed::{Packed, Packer};
use super::read::THREAD_BYTES;

/// Disjoint sets with their sizes. The lowest member stands for its set.
#[derive(Default)]
struct UnionFind {
    members: DisjointSets,
    sizes: Vec<u64>,
}

impl UnionFind {
    fn add(&mut self, size: u64) -> u32 {
        self.sizes.push(size);
        self.members.add()
    }

    fn find(&mut self, member: u32) -> u32 {
        self.members.find(member)
    }

    fn join(&mut self, a: u32, b: u32) {
        let [a, b] = [self.find(a), self.find(b)];
        if self.members.join(a, b) {
            self.sizes[a.min(b) as usize] += std::mem::take(&mut self.sizes[a.max(b) as usize]);
        }
    }

    /// The largest of the sets that pass a test. Of equals it is the first.
    fn largest(&self, passes: impl Fn(usize) -> bool) -> Option<usize> {
        let sets = (0..self.sizes.len()).filter(|set| self.sizes[*set] > 0 && passes(*set));
        sets.min_by_key(|set| Reverse(self.sizes[*set]))
    }
}

/// The piece number, from 1, of each voxel on a brick's face, or one number if all are alike.
type FacePieces = Vec<u16>;

/// The sizes of a brick's pieces, and where they touch its faces.
#[derive(Default)]
struct BrickPieces {
    /// The sizes of those that could be part of the largest of all.
    sizes: Vec<u64>,
    /// The specks: pieces that reach no face and are not the largest such, so cannot be the largest
    /// of all.
    specks: Dropped,
    /// The lower and the upper face on each axis.
    faces: [[FacePieces; 2]; 3],
}

/// Labels the pieces within one brick, by joining runs of voxels along x.
struct PieceFinder {
    packer: Packer,
    bytes: Vec<u8>,
    /// Sets of runs along x. Run 0 is the void.
    sets: UnionFind,
    /// The run of each voxel.
    runs: Vec<u16>,
    /// The piece of each run, or 0 if it is void or in a speck.
    pieces: Vec<u16>,
}

impl PieceFinder {
    fn new() -> Self {
        let (bytes, sets, pieces) = Default::default();
        Self { packer: Packer::new(false), bytes, sets, runs: vec![0; VOXELS], pieces }
    }

    fn join_runs(&mut self) {
        self.sets.members.clear();
        self.sets.sizes.clear();
        self.sets.add(0);
        self.runs.fill(0);
        let (mut solid, starts) = ([0u32; SIDE * SIDE], |row: u32| bits::each(row & !(row << 1)));
        for (row, labels) in self.packer.voxels().as_chunks::<SIDE>().0.iter().enumerate() {
            solid[row] = (0..SIDE).map(|x| u32::from(labels[x] != 0) << x).sum();
            for x in starts(solid[row]) {
                let length = (solid[row] >> x).trailing_ones() as usize;
                self.runs[row * SIDE + x..][..length].fill(self.sets.add(length as u64) as u16);
            }
            let before = [(row % SIDE > 0).then(|| row - 1), row.checked_sub(SIDE)];
            for other in before.into_iter().flatten() {
                for x in starts(solid[row] & solid[other]) {
                    let [a, b] = [row, other].map(|row| self.runs[row * SIDE + x].into());
                    self.sets.join(a, b);
                }
            }
        }
    }

    fn outline(&mut self, brick: &ImageBrick, spill: &Spill) -> Result<BrickPieces> {
        let mut outline = BrickPieces::default();
        if !brick.node.is_mixed {
            let is_solid = brick.node.corner != 0;
            outline.sizes.extend(is_solid.then_some(VOXELS as u64));
            outline.faces.as_flattened_mut().fill(vec![is_solid.into()]);
            return Ok(outline);
        }
        spill.read(brick.labels, &mut self.bytes)?;
        Packed(&self.bytes).unpack(self.packer.voxels());
        self.join_runs();
        let Self { sets, runs, pieces, .. } = self;
        pieces.clear();
        pieces.resize(sets.sizes.len(), 0);
        for (n, face) in outline.faces.as_flattened_mut().iter_mut().enumerate() {
            let [across, u, v] = [0, 1, 2].map(|turn| SIDE.pow(((n / 2 + turn) % 3) as u32));
            let voxel = |at: usize| n % 2 * (SIDE - 1) * across + at % SIDE * u + at / SIDE * v;
            face.extend((0..SIDE * SIDE).map(|at| sets.find(runs[voxel(at)].into()) as u16));
            face.iter().for_each(|set| pieces[usize::from(*set)] = 1);
        }
        sets.largest(|set| pieces[set] == 0).inspect(|set| pieces[*set] = 1);
        pieces[0] = 0;
        for run in 1..pieces.len() {
            let (set, size) = (sets.find(run as u32) as usize, sets.sizes[run]);
            if set != run {
                pieces[run] = pieces[set];
            } else if pieces[run] == 0 {
                outline.specks.pieces += 1;
                outline.specks.voxels += size;
            } else {
                outline.sizes.push(size);
                pieces[run] = outline.sizes.len() as u16;
            }
        }
        for face in outline.faces.as_flattened_mut() {
            face.iter_mut().for_each(|set| *set = pieces[usize::from(*set)]);
            if face[1..] == face[..face.len() - 1] {
                *face = vec![face[0]];
            }
        }
        Ok(outline)
    }
}

/// The pieces of all bricks so far, joined across their faces.
#[derive(Default)]
struct JoinedPieces {
    sets: UnionFind,
    specks: Dropped,
    /// Each brick's first piece, and whether it has specks.
    firsts: Vec<(u32, bool)>,
    /// On each axis, the upper faces that await a neighbour, each with its brick's first piece.
    open: [VecDeque<(u32, FacePieces)>; 3],
}

impl JoinedPieces {
    /// Takes the next brick, with x fastest.
    fn add(&mut self, outline: BrickPieces, at: [usize; 3], grid: [usize; 3]) {
        let first = self.sets.sizes.len() as u32;
        outline.sizes.iter().for_each(|size| _ = self.sets.add(*size));
        self.firsts.push((first, outline.specks.pieces > 0));
        self.specks.pieces += outline.specks.pieces;
        self.specks.voxels += outline.specks.voxels;
        for (axis, [lower, upper]) in outline.faces.into_iter().enumerate() {
            if at[axis] > 0
                && let Some((other, face)) = self.open[axis].pop_front()
            {
                let pairs = lower.iter().cycle().zip(face.iter().cycle());
                let mut last = (&0, &0);
                for pair @ (a, b) in pairs.take(lower.len().max(face.len())) {
                    if *a != 0 && *b != 0 && std::mem::replace(&mut last, pair) != pair {
                        self.sets.join(first + u32::from(*a) - 1, other + u32::from(*b) - 1);
                    }
                }
            }
            if at[axis] + 1 < grid[axis] {
                self.open[axis].push_back((first, upper));
            }
        }
    }

    /// Its memory, given that a vector doubles as it grows.
    fn bytes(&self) -> u64 {
        let faces: usize = self.open.iter().map(VecDeque::len).sum();
        (24 * self.sets.sizes.len() + 16 * self.firsts.len() + 2200 * faces) as u64
    }
}

/// Voids all pieces but the largest. `taken` bytes of the budget are in use.
pub(super) fn keep_largest(image: &mut Image, taken: u64, job: &Job) -> Result<Dropped> {
    let (Image { bricks, spill, grid, .. }, taken) = (image, taken + job.reserve);
    let threads =
        job.threads.min((job.memory.saturating_sub(taken) / 8 / THREAD_BYTES).max(1) as usize);
    let progress = job.progress("pieces", 2 * bricks.len() as u64);
    let (mut whole, mut places) = (JoinedPieces::default(), positions([0; 3], *grid));
    for batch in bricks.chunks(64 * threads) {
        let mut outlines = Vec::from_iter(batch.iter().map(|_| BrickPieces::default()));
        let tasks = batch.iter().zip(&mut outlines);
        parallel::for_each_of(threads, tasks, PieceFinder::new, |finder, (brick, outline)| {
            finder.outline(brick, spill).map(|found| *outline = found)
        })?;
        for (outline, at) in outlines.into_iter().zip(&mut places) {
            whole.add(outline, at, *grid);
        }
        let fixed = taken + 2 * threads as u64 * THREAD_BYTES;
        if fixed + whole.bytes() > job.memory || whole.sets.sizes.len() >= 1 << 31 {
            let all = whole.bytes() / whole.firsts.len() as u64 * bricks.len() as u64;
            return Err(job.too_small(job.memory + 2 * all));
        }
        progress.add(batch.len() as u64)?;
    }
    let JoinedPieces { mut sets, specks, mut firsts, .. } = whole;
    let Some(main) = sets.largest(|_| true) else { return Ok(specks) };
    let others = sets.sizes.iter().enumerate().filter(|(set, size)| *set != main && **size > 0);
    let dropped = others.fold(specks, |sum, (_, size)| Dropped {
        pieces: sum.pieces + 1,
        voxels: sum.voxels + size,
    });
    let is_kept = Vec::from_iter((0..sets.sizes.len()).map(|n| sets.find(n as u32) == main as u32));
    firsts.push((is_kept.len() as u32, false));
    let tasks = bricks.iter_mut().zip(firsts.windows(2));
    parallel::for_each_of(threads, tasks, PieceFinder::new, |finder, (brick, ends)| {
        let is_kept = &is_kept[ends[0].0 as usize..ends[1].0 as usize];
        if !is_kept.contains(&true) {
            (brick.node.corner, brick.node.centre, brick.node.is_mixed) = (0, 0, false);
        } else if ends[0].1 || is_kept.contains(&false) {
            finder.outline(brick, spill)?;
            for (label, run) in finder.packer.voxels().iter_mut().zip(&finder.runs) {
                let piece = usize::from(finder.pieces[usize::from(*run)]);
                *label *= u32::from(piece > 0 && is_kept[piece - 1]);
            }
            brick.set_labels(&mut finder.packer, spill)?;
        }
        progress.add(1)
    })?;
    Ok(dropped)
}
