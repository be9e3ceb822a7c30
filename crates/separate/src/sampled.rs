//! The method of "Parallel Quadtree Construction on Collections of Objects", in 2D.
//!
//! The tree is that of a set of points: a cell splits while it holds two. The set starts as the
//! vertices. Each round finds the leaves that meet two objects, and adds points between those.

use octweave_base::parallel::for_each_of;
use octweave_base::{Job, Result};
use octweave_geometry::{Facet, Point, Scene};
use octweave_tree::Cell;

use crate::limits::validate_memory;
use crate::tree::ROOT;
use crate::{RootCell, Tree, TreeOptions, wedge};

/// The Morton code of a cell at the level limit.
type MortonCode = u64;

/// A leaf that meets two objects that it should separate.
struct Conflict {
    cell: Cell,
    /// A segment of each.
    segments: [Facet<2>; 2],
    /// The points in it, in order.
    codes: Vec<MortonCode>,
}

struct Sampler<'a> {
    scene: &'a Scene<2>,
    options: TreeOptions<'a>,
    root: RootCell<2>,
    /// The deepest level allowed.
    limit: i32,
}

/// Puts a zero bit before each bit, for a Morton code: `abcd` becomes `0a0b0c0d`.
fn spread(index: u32) -> u64 {
    let steps = [
        (16, 0x0000_ffff_0000_ffff),
        (8, 0x00ff_00ff_00ff_00ff),
        (4, 0x0f0f_0f0f_0f0f_0f0f),
        (2, 0x3333_3333_3333_3333),
        (1, 0x5555_5555_5555_5555),
    ];
    steps.iter().fold(index.into(), |bits: u64, (shift, mask)| (bits | bits << shift) & mask)
}

/// Sorts on all threads, and drops repeats.
fn sort(codes: &mut Vec<MortonCode>, threads: usize) -> Result<()> {
    let mut parts = vec![&mut codes[..]];
    while parts.len() < threads && parts[0].len() > 4096 {
        let halves = parts.into_iter().map(|part| {
            part.select_nth_unstable(part.len() / 2);
            <[_; 2]>::from(part.split_at_mut(part.len() / 2))
        });
        parts = halves.flatten().collect();
    }
    for_each_of(
        threads,
        parts.into_iter(),
        || (),
        |(), part| {
            part.sort_unstable();
            Ok(())
        },
    )?;
    codes.dedup();
    Ok(())
}

/// Builds a separating tree by sampling. It stops early if a round's points, at four cells each,
/// would exceed `max_cells`.
pub fn sampled(scene: &Scene<2>, options: TreeOptions, job: &Job) -> Result<Tree> {
    let root = RootCell::around(&scene.root().bounds)?;
    let sampler =
        Sampler { scene, options, root, limit: options.max_level.min(root.deepest()).into() };
    let (mut tree, mut rounds, mut codes) = (Tree::new(root.domain()?), 0, sampler.vertices(job)?);
    let (tops, _) = sampler.split_into_tasks(&codes);
    let mut conflicts = sampler.conflicts(tops, job)?;
    loop {
        let (open, last): (Vec<_>, _) =
            conflicts.into_iter().partition(|conflict| conflict.cell.level < sampler.limit);
        sampler.record_unresolved(&last, &mut tree);
        let room = (options.max_cells / 4).saturating_sub(codes.len() as u64);
        let Some(samples) = sampler.sample(&open, room, job)?.filter(|_| !open.is_empty()) else {
            tree.is_over_budget = !open.is_empty();
            sampler.record_unresolved(&open, &mut tree);
            break;
        };
        rounds += 1;
        codes.extend(samples.iter().flatten());
        validate_memory(scene, 16 * codes.len() as u64 + 4 * size_of_val(&open[..]) as u64, job)?;
        // The new points change the tree only inside those leaves.
        conflicts = sampler.conflicts(
            open.iter().zip(&samples).map(|(leaf, codes)| (leaf.cell, &codes[..])).collect(),
            job,
        )?;
    }
    sort(&mut codes, job.threads)?;
    tree.sampling = Some([rounds, codes.len() as u64]);
    sampler.finish(&codes, &mut tree, job).map(|()| tree)
}

impl Sampler<'_> {
    /// The code of the finest cell that contains a point, clamped to `cell`. The point is in that
    /// cell's local coordinates.
    fn code(&self, cell: Cell, point: Point<2>) -> MortonCode {
        let (down, cells) = (self.limit - cell.level, f64::from(1u32 << (self.limit - cell.level)));
        let index = |axis: usize| {
            cell.index[axis] << down | (point[axis] * cells).clamp(0.0, cells - 1.0) as u32
        };
        spread(index(0)) | spread(index(1)) << 1
    }

    /// The sorted codes of all the segments' ends.
    fn vertices(&self, job: &Job) -> Result<Vec<MortonCode>> {
        let mut codes = vec![0; 2 * self.scene.parts().len()];
        let tasks = self.scene.parts().chunks(8192).zip(codes.chunks_mut(2 * 8192));
        for_each_of(
            job.threads,
            tasks,
            || (),
            |(), (parts, codes)| {
                let ends = parts.iter().flat_map(|part| part.facet);
                codes
                    .iter_mut()
                    .zip(ends)
                    .for_each(|(code, end)| *code = self.code(ROOT, self.root.to_local(ROOT, end)));
                Ok(())
            },
        )?;
        sort(&mut codes, job.threads).map(|()| codes)
    }

    /// The children of a cell that has two points or more, each with its own points.
    fn children<'c>(
        &self,
        cell: Cell,
        mut codes: &'c [MortonCode],
    ) -> [(Cell, &'c [MortonCode]); 4] {
        let shift = 2 * (self.limit - cell.level - 1);
        [0, 1, 2, 3].map(|child| {
            let count = codes.partition_point(|code| code >> shift & 3 == child);
            (cell.child(child as usize), codes.split_off(..count).unwrap_or_default())
        })
    }

    /// Cuts the tree into tasks: cells that tile the root and have few points each. Also returns
    /// the split cells above them.
    fn split_into_tasks<'c>(
        &self,
        codes: &'c [MortonCode],
    ) -> (Vec<(Cell, &'c [MortonCode])>, Vec<Cell>) {
        let (mut waiting, mut tasks, mut above) = (vec![(ROOT, codes)], Vec::new(), Vec::new());
        while let Some((cell, own)) = waiting.pop() {
            if own.len() > (codes.len() / 64).max(256) {
                above.push(cell);
                waiting.extend(self.children(cell, own));
            } else {
                tasks.push((cell, own));
            }
        }
        (tasks, above)
    }

    /// The conflicts among the leaves under these cells.
    fn conflicts(&self, cells: Vec<(Cell, &[MortonCode])>, job: &Job) -> Result<Vec<Conflict>> {
        let progress = job.progress("conflicts", cells.len() as u64);
        let found = for_each_of(
            job.threads,
            cells.into_iter(),
            Default::default,
            |(found, scratch), top| {
                let mut waiting = vec![top];
                while let Some((cell, codes)) = waiting.pop() {
                    let conflict =
                        self.options.conflict_in(self.scene, &self.root.bounds(cell), scratch);
                    let Some(segments) = conflict else { continue };
                    match codes {
                        [_, _, ..] => waiting.extend(self.children(cell, codes)),
                        _ => Vec::push(found, Conflict { cell, segments, codes: codes.to_vec() }),
                    }
                }
                progress.add(1)
            },
        )?;
        Ok(found.into_iter().flat_map(|(found, ..)| found).collect())
    }

    /// Records these leaves as unresolved.
    fn record_unresolved(&self, leaves: &[Conflict], tree: &mut Tree) {
        let mut scratch = Default::default();
        for leaf in leaves {
            self.options.conflict_in(self.scene, &self.root.bounds(leaf.cell), &mut scratch);
            tree.unresolved.add(leaf.cell, &scratch.1, self.options.contacts);
        }
    }

    /// Each leaf's points, old and new, unless their total exceeds `room`.
    fn sample(
        &self,
        leaves: &[Conflict],
        room: u64,
        job: &Job,
    ) -> Result<Option<Vec<Vec<MortonCode>>>> {
        use std::sync::atomic::AtomicU64;
        use std::sync::atomic::Ordering::Relaxed;
        let (mut all, count) = (vec![Vec::new(); leaves.len()], AtomicU64::new(0));
        let tasks = leaves.chunks(64).zip(all.chunks_mut(64));
        for_each_of(
            job.threads,
            tasks,
            || (),
            |(), (leaves, all)| {
                for (leaf, codes) in
                    leaves.iter().zip(all).take_while(|_| count.load(Relaxed) <= room)
                {
                    *codes = self.separate(leaf);
                    count.fetch_add(codes.len() as u64, Relaxed);
                }
                Ok(())
            },
        )?;
        Ok((count.into_inner() <= room).then_some(all))
    }

    /// A leaf's points, with new ones between its two segments. There are at least two, so that it
    /// splits.
    fn separate(&self, &Conflict { cell, segments, ref codes }: &Conflict) -> Vec<MortonCode> {
        let (mut codes, segments) =
            (codes.clone(), segments.map(|ends| ends.map(|end| self.root.to_local(cell, end))));
        wedge::sample(segments, 0.5f64.powi(self.limit - cell.level), &mut |point| {
            codes.push(self.code(cell, point))
        });
        codes.sort_unstable();
        codes.dedup();
        if codes.len() < 2 {
            // The centre of the quadrant across from the point forces one split.
            let first = codes.pop().unwrap_or(self.code(cell, [0.25; 2]));
            let quadrant = first >> (2 * (self.limit - cell.level - 1));
            codes = vec![
                first,
                self.code(cell, [1, 2].map(|bit| if quadrant & bit == 0 { 0.75 } else { 0.25 })),
            ];
            codes.sort_unstable();
        }
        codes
    }

    /// Stores in `tree` the split cells that these points imply.
    fn finish(&self, codes: &[MortonCode], tree: &mut Tree, job: &Job) -> Result<()> {
        let (mut tasks, above) = self.split_into_tasks(codes);
        tasks.retain(|(_, codes)| codes.len() > 1);
        tree.subtrees = tasks.iter().map(|(cell, _)| (*cell, Vec::new())).collect();
        let counts = for_each_of(
            job.threads,
            tasks.into_iter().zip(&mut tree.subtrees),
            || [0; 32],
            |splits, (top, (_, masks))| {
                let mut waiting = vec![top];
                while let Some((cell, codes)) = waiting.pop() {
                    let children = self.children(cell, codes);
                    masks.push(
                        (0..4).map(|child| u8::from(children[child].1.len() > 1) << child).sum(),
                    );
                    waiting.extend(children.into_iter().rev().filter(|(_, codes)| codes.len() > 1));
                    splits[cell.level as usize] += 1;
                }
                Ok(())
            },
        )?;
        tree.splits = std::array::from_fn(|level| counts.iter().map(|splits| splits[level]).sum());
        for cell in above {
            tree.splits[cell.level as usize] += 1;
            tree.subtrees.push((cell, vec![0]));
        }
        Ok(())
    }
}
