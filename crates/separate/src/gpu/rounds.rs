//! The rounds: build the tree of the points, find its conflicts, and sample in those.
//!
//! Points stay on the device. The host reads counts, the leaves that are left to its exact predicates, and
//! in the end the tree.

use bytemuck::{Pod, Zeroable};
use octweave_base::parallel::for_each_of;
use octweave_base::{Error, ErrorKind, Job, Result, memory_option, message, option};
use octweave_geometry::Scene;
use octweave_gpu::{Adapter, Buffer, DRIVER_BYTES, Gpu};
use octweave_tree::Cell;

use super::kernels::Kernels;
use super::points::{Points, Runner};
use super::scene::SceneBuffers;
use crate::limits::validate_memory;
use crate::tree::{ROOT, Unresolved};
use crate::{RootCell, Tree, TreeOptions, wedge};

/// The conflicts that a round makes room for at first. One that finds more runs again.
const FIRST_CAPACITY: usize = 1 << 18;

/// The most memory that a point takes, with its share of the cells and conflicts: on the host, and on the
/// device. A segment takes no more.
const POINT_BYTES: [u64; 2] = [64, 160];

/// As in `codes.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Leaf {
    index: [u32; 2],
    level: i32,
    has_point: u32,
    point: [u32; 2],
}

/// As there.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Conflict {
    leaf: Leaf,
    other: [u32; 2],
    segments: [[[f32; 2]; 2]; 2],
}

/// The first `count` of a buffer's conflicts.
struct Conflicts {
    buffer: Buffer<Conflict>,
    count: usize,
}

impl Leaf {
    fn cell(&self) -> Cell {
        Cell { index: [self.index[0], self.index[1], 0], level: self.level }
    }
}

/// A GPU that is ready to build separating trees.
pub struct GpuSampler {
    gpu: Gpu,
    kernels: Kernels,
}

struct Rounds<'a> {
    runner: Runner<'a>,
    scene: &'a Scene<2>,
    options: TreeOptions<'a>,
    root: RootCell<2>,
    job: &'a Job,
}

impl GpuSampler {
    /// Compiles the kernels.
    pub fn new(gpu: Gpu) -> Result<Self> {
        Ok(Self { kernels: Kernels::new(&gpu)?, gpu })
    }

    /// What it runs on.
    pub fn adapter(&self) -> &Adapter {
        &self.gpu.adapter
    }

    /// As [`sampled`](crate::sampled()).
    pub fn sampled(&self, scene: &Scene<2>, options: TreeOptions, job: &Job) -> Result<Tree> {
        let (Self { gpu, kernels }, root) = (self, RootCell::around(&scene.root().bounds)?);
        let runner = Runner { gpu, kernels, limit: options.max_level.min(root.deepest()).into() };
        Rounds { runner, scene, options, root, job }.build().map_err(|error: Error| {
            match error.kind() == ErrorKind::Limit && error.hint().is_none() {
                true => error.with_hint(message!["try ", option("device").word("cpu")]),
                false => error,
            }
        })
    }
}

impl Rounds<'_> {
    fn build(&self) -> Result<Tree> {
        let Self { runner: runner @ Runner { gpu, kernels, limit }, scene, options, job, .. } =
            self;
        let (mut tree, ends) = (Tree::new(self.root.domain()?), 2 * scene.parts().len());
        self.validate_memory(ends)?;
        let grid = (&self.root, *limit as i32);
        let buffers = SceneBuffers::new(gpu, scene, options.contacts, grid, job.threads)?;
        // Without a level below the root, all points are one.
        let mut fresh = gpu.zeroed(if *limit == 0 { 1 } else { ends })?;
        if *limit > 0 {
            runner.run(
                &kernels.vertices,
                &[buffers.segments.binding(), fresh.binding()],
                ends,
                [ends, 0],
            );
        }
        let (mut all, mut total, progress) =
            (Vec::new(), 0, job.progress("rounds", (*limit).into()));
        loop {
            let points = runner.sort(fresh)?;
            let conflicts = self.conflicts(&buffers, &points, &mut tree)?;
            total += points.count();
            all.push(points);
            let room = (options.max_cells / 4).saturating_sub(total as u64);
            let Some(samples) = self.sample(&conflicts, room, total)? else {
                let open = gpu.read(&conflicts.buffer, 0..conflicts.count)?;
                self.settle(
                    &Vec::from_iter(open.iter().map(|one| one.leaf)),
                    0,
                    &mut tree.unresolved,
                )?;
                tree.is_over_budget = conflicts.count > 0;
                return self.finish(all, tree);
            };
            fresh = samples;
            progress.add(1)?;
        }
    }

    fn validate_memory(&self, points: usize) -> Result<()> {
        let [host, device] = POINT_BYTES;
        let each = host + if self.runner.gpu.adapter.shares_memory() { device } else { 0 };
        let bytes = DRIVER_BYTES + each * points as u64;
        validate_memory(self.scene, bytes, self.job).map_err(|error| {
            let advised =
                memory_option(self.job.reserve + 2 * (self.scene.bytes() + bytes) - DRIVER_BYTES);
            error.with_hint(message!["the GPU's driver counts as 256 MiB of it; try ", advised])
        })
    }

    /// The conflicts among the leaves that these points have made.
    fn conflicts(
        &self,
        scene: &SceneBuffers,
        points: &Points,
        tree: &mut Tree,
    ) -> Result<Conflicts> {
        let runner @ Runner { gpu, kernels, limit } = &self.runner;
        let splits = runner.number(&kernels.count_splits[0], points.binding(), points.count())?;
        let mut capacity = (4 * splits.total).clamp(1, FIRST_CAPACITY);
        let (buffer, count, mut doubts) = loop {
            let (found, doubts, counts) =
                (gpu.zeroed(capacity)?, gpu.zeroed(capacity)?, gpu.zeroed(1)?);
            let buffers = [
                points.binding(),
                splits.buffer.binding(),
                scene.segments.binding(),
                scene.nodes.binding(),
                scene.contacts.binding(),
                found.binding(),
                doubts.binding(),
                counts.binding(),
            ];
            runner.run(
                &kernels.conflicts,
                &buffers,
                4 * splits.total,
                [points.count(), splits.total],
            );
            let [sure, doubtful] =
                gpu.read::<[u32; 2]>(&counts, 0..1)?[0].map(|count| count as usize);
            if sure + doubtful <= capacity {
                break (found, sure, gpu.read::<Leaf>(&doubts, 0..doubtful)?);
            }
            capacity = sure + doubtful;
        };
        // Every later round has two points in each of its cells, so only the root can be no child.
        if splits.total == 0 {
            let [high, low, ..] = gpu.read(points, 0..1)?[0];
            doubts.push(Leaf { index: [0; 2], level: 0, has_point: 1, point: [high, low] });
        }
        *tree.doubtful_leaves.get_or_insert(0) += doubts.len() as u64;
        let more = self.settle(&doubts, *limit as i32, &mut tree.unresolved)?;
        gpu.write(&buffer, count, &more).map(|()| Conflicts { buffer, count: count + more.len() })
    }

    /// Tests leaves exactly. The conflicts from level `last` on are unresolved, and the others are returned.
    fn settle(
        &self,
        leaves: &[Leaf],
        last: i32,
        unresolved: &mut Unresolved,
    ) -> Result<Vec<Conflict>> {
        let Self { scene, options, root, job, .. } = self;
        let state = || (Vec::new(), Unresolved::default(), Default::default());
        let states = for_each_of(
            job.threads,
            leaves.chunks(256),
            state,
            |(open, left, scratch), leaves| {
                for (leaf, cell) in leaves.iter().map(|leaf| (*leaf, leaf.cell())) {
                    match options.conflict_in(scene, &root.bounds(cell), scratch) {
                        Some(_) if cell.level >= last => {
                            left.add(cell, &scratch.1, options.contacts)
                        }
                        Some(facets) => {
                            let local = facets.map(|ends| {
                                wedge::clipped(ends.map(|end| root.to_local(cell, end)))
                            });
                            let segments = local.map(|ends| ends.map(|end| end.map(|x| x as f32)));
                            open.push(Conflict { leaf, other: [0; 2], segments });
                        }
                        None => {}
                    }
                }
                Ok(())
            },
        )?;
        let mut all = Vec::new();
        for (open, left, _) in states {
            all.extend(open);
            unresolved.merge(left);
        }
        Ok(all)
    }

    /// The points in the conflicts, old and new, unless there are none or more than `room`.
    fn sample(&self, conflicts: &Conflicts, room: u64, earlier: usize) -> Result<Option<Points>> {
        let (runner @ Runner { gpu, kernels, .. }, Conflicts { buffer, count }) =
            (&self.runner, conflicts);
        if *count == 0 {
            return Ok(None);
        }
        let starts = runner.number(&kernels.count_samples, buffer.binding(), *count)?;
        if starts.total as u64 > room {
            return Ok(None);
        }
        self.validate_memory(earlier + starts.total)?;
        let points = gpu.zeroed(starts.total)?;
        let buffers = [buffer.binding(), starts.buffer.binding(), points.binding()];
        runner.run(&kernels.samples, &buffers, starts.total, [*count, starts.total]);
        Ok(Some(points))
    }

    /// Stores in `tree` the split cells that the points of all rounds imply.
    fn finish(&self, mut rounds: Vec<Points>, mut tree: Tree) -> Result<Tree> {
        let (runner @ Runner { gpu, kernels, .. }, sampled) = (&self.runner, rounds.len() - 1);
        let points = if sampled == 0 {
            rounds.remove(0)
        } else {
            let (joined, mut first) = (gpu.zeroed(rounds.iter().map(Buffer::count).sum())?, 0);
            for points in rounds {
                gpu.copy(&points, points.count(), &joined, first);
                first += points.count();
            }
            runner.sort(joined)?
        };
        let splits = runner.number(&kernels.count_splits[1], points.binding(), points.count())?;
        let masks = gpu.zeroed::<u32>(splits.total)?;
        let buffers = [points.binding(), splits.buffer.binding(), masks.binding()];
        runner.run(&kernels.masks, &buffers, splits.total, [points.count(), splits.total]);
        let masks = gpu.read(&masks, 0..splits.total)?;
        masks.iter().for_each(|mask| tree.splits[(mask >> 4) as usize % 32] += 1);
        tree.subtrees.push((ROOT, masks.iter().map(|mask| (mask & 15) as u8).collect()));
        tree.sampling = Some([sampled as u64, points.count() as u64]);
        Ok(tree)
    }
}
