//! The smallest separating tree: split a cell while it meets two objects that do not touch.
//!
//! A cell's list holds whole nodes of the scene's bounding volume hierarchy for as long as they lie
//! inside it. So a facet is first looked at on the level where cells are about its size, and never
//! where its object is alone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI32, AtomicU64};

use octweave_base::parallel::for_each_of;
use octweave_base::{Job, ProgressCounter, Result};
use octweave_geometry::Scene;
use octweave_tree::{Cell, bits};

use crate::children::ParentCell;
use crate::lists::{CellItem, ChildLists, FacetSet, NODE, distribute, is_mixed};
use crate::tree::{ROOT, Unresolved};
use crate::{RootCell, Tree, TreeOptions};

/// The top of the tree is built serially until it has this many subtrees for the threads, or ends.
const TASKS: usize = 192;

/// A thread adds its counts to the shared ones after handing on this many items.
const REPORT_INTERVAL: u64 = 16_384;

/// A brief tree may hand on so many items to children, and so many more for each facet.
const BRIEF_WORK: [u64; 2] = [1 << 18, 64];

/// The state of one attempt to build the tree, which all threads share.
struct Attempt<'a, const D: usize> {
    scene: &'a Scene<D>,
    root: RootCell<D>,
    options: TreeOptions<'a>,
    /// The number of split cells on each level.
    splits: [AtomicU64; 32],
    /// The items that those cells have handed on, and the most that all levels of a brief tree may.
    work: ([AtomicU64; 32], Option<u64>),
    /// The level limit. It is lowered when the levels above it alone have more cells than allowed.
    limit: AtomicI32,
    progress: ProgressCounter,
}

/// One thread's depth-first walk.
struct Walker<'a, const D: usize> {
    attempt: &'a Attempt<'a, D>,
    /// The level limit when the walk began.
    limit: i32,
    /// The child masks of the subtree being built: see [`crate::tree::Subtree`].
    masks: Vec<u8>,
    /// Spare lists, one set for each level in use.
    #[allow(clippy::vec_box, reason = "a set is taken and put back for every cell")]
    spare: Vec<Box<ChildLists>>,
    objects: Vec<u32>,
    /// The splits on each level that are not yet in the shared counts.
    splits: [u64; 32],
    /// The same for their work.
    work: [u64; 32],
    steps: u64,
    unresolved: Unresolved,
}

/// Builds the smallest separating tree. If that exceeds `max_cells`, the result is the tree with
/// the deepest level limit that does not.
pub fn top_down<const D: usize>(scene: &Scene<D>, options: TreeOptions, job: &Job) -> Result<Tree> {
    within_work(scene, options, None, job)
}

/// The same, but only down to the last level that keeps the time in step with the facets. A hairline gap would
/// otherwise take millions of cells.
pub fn top_down_in_brief<const D: usize>(
    scene: &Scene<D>,
    options: TreeOptions,
    job: &Job,
) -> Result<Tree> {
    within_work(
        scene,
        options,
        Some(BRIEF_WORK[0] + BRIEF_WORK[1] * scene.parts().len() as u64),
        job,
    )
}

fn within_work<const D: usize>(
    scene: &Scene<D>,
    options: TreeOptions,
    work: Option<u64>,
    job: &Job,
) -> Result<Tree> {
    let root = RootCell::around(&scene.root().bounds)?;
    let asked = i32::from(options.max_level.min(root.deepest()));
    let mut limit = asked;
    loop {
        let progress = job.progress("tree", TASKS as u64);
        let attempt = Attempt {
            scene,
            root,
            options,
            splits: Default::default(),
            work: (Default::default(), work),
            limit: limit.into(),
            progress,
        };
        let tree = attempt.build(job)?;
        match attempt.limit.into_inner() {
            found if found == limit => return Ok(Tree { is_over_budget: limit < asked, ..tree }),
            found => limit = found,
        }
    }
}

impl<const D: usize> Attempt<'_, D> {
    fn walker(&self, limit: i32) -> Walker<'_, D> {
        Walker {
            attempt: self,
            limit,
            masks: Vec::new(),
            spare: Vec::new(),
            objects: Vec::new(),
            splits: [0; 32],
            work: [0; 32],
            steps: 0,
            unresolved: Unresolved::default(),
        }
    }

    fn build(&self, job: &Job) -> Result<Tree> {
        let limit = self.limit.load(Relaxed);
        let (mut tree, mut top) = (Tree::new(self.root.domain()?), self.walker(limit));
        let used = (0..self.scene.objects().count())
            .filter(|object| !self.scene.objects().range(*object).is_empty());
        let all: Vec<_> = used
            .map(|object| CellItem {
                object: object as u32,
                id: NODE | self.scene.number(object as u32),
            })
            .collect();
        let splits = is_mixed(&all) && top.must_split(ROOT, all.iter().map(|item| item.object));
        let mut tasks = Vec::from_iter(splits.then_some((ROOT, all)));
        // The top of the tree, a level at a time.
        while (1..TASKS).contains(&tasks.len()) {
            for (cell, items) in std::mem::take(&mut tasks) {
                let mut lists = ChildLists::default();
                let children = top.split(cell, &items, &mut lists)?;
                tasks.extend(
                    bits::each(children)
                        .map(|child| (cell.child(child), std::mem::take(&mut lists[child]))),
                );
                tree.subtrees.push((cell, vec![0]));
            }
        }
        top.report()?;
        let first = tree.subtrees.len();
        tree.subtrees.extend(tasks.iter().map(|(cell, _)| (*cell, Vec::new())));
        let tasks = tasks.into_iter().zip(&mut tree.subtrees[first..]);
        let walkers = for_each_of(
            job.threads,
            tasks,
            || self.walker(limit),
            |walker, ((cell, items), (_, masks))| {
                walker.grow(cell, &items, &mut FacetSet::new())?;
                *masks = std::mem::take(&mut walker.masks);
                walker.report().and_then(|()| self.progress.add(1))
            },
        )?;
        walkers
            .into_iter()
            .chain([top])
            .for_each(|walker| tree.unresolved.merge(walker.unresolved));
        tree.splits = self.splits.each_ref().map(|count| count.load(Relaxed));
        Ok(tree)
    }
}

impl<const D: usize> Walker<'_, D> {
    /// Whether a cell that meets these objects must split. If only the level limit prevents it, the
    /// cell is recorded as unresolved.
    fn must_split(&mut self, cell: Cell, objects: impl Iterator<Item = u32>) -> bool {
        let contacts = self.attempt.options.contacts;
        let is_last = cell.level >= self.attempt.limit.load(Relaxed);
        self.objects.clear();
        self.objects.extend(objects);
        self.objects.dedup();
        let is_conflict = contacts.apart(&self.objects).next().is_some();
        if is_conflict && is_last && self.attempt.work.1.is_some() {
            self.unresolved.add_first(cell, &self.objects, contacts);
        } else if is_conflict && is_last {
            self.unresolved.add(cell, &self.objects, contacts);
        }
        is_conflict && !is_last
    }

    /// Counts a split, and returns the mask of children that split in turn. `mixed` has the
    /// children that meet several objects.
    #[inline(always)]
    fn children_to_split<I: Iterator<Item = u32>>(
        &mut self,
        (cell, items): (Cell, usize),
        mut mixed: u8,
        objects: impl Fn(usize) -> I,
    ) -> Result<u8> {
        self.splits[cell.level as usize % 32] += 1;
        self.work[cell.level as usize % 32] += (items + (1 << D)) as u64;
        self.steps += items as u64;
        if self.steps >= REPORT_INTERVAL {
            self.report()?;
        }
        if self.attempt.options.contacts.count() > 0
            || cell.level + 1 >= self.attempt.limit.load(Relaxed)
        {
            for child in bits::each(mixed) {
                mixed ^= u8::from(!self.must_split(cell.child(child), objects(child % 8))) << child;
            }
        }
        Ok(mixed)
    }

    /// Fills the children's lists, and returns the mask of children that split in turn.
    fn split(&mut self, cell: Cell, items: &[CellItem], lists: &mut ChildLists) -> Result<u8> {
        distribute(self.attempt.scene, &ParentCell::new(&self.attempt.root, cell), items, lists);
        let mixed =
            (0..1 << D).fold(0, |all, child| all | u8::from(is_mixed(&lists[child])) << child);
        self.children_to_split((cell, items.len()), mixed, |child| {
            lists[child].iter().map(|item| item.object)
        })
    }

    /// Records a split. Once the limit has been lowered the tree will be built again, so the walk
    /// only counts.
    #[inline(always)]
    fn record_split(&mut self, children: u8) {
        if self.attempt.limit.load(Relaxed) == self.limit {
            self.masks.push(children);
        }
    }

    /// Builds the subtree of a cell that splits.
    fn grow(&mut self, cell: Cell, items: &[CellItem], facets: &mut FacetSet<D>) -> Result<()> {
        if let Some(all) = facets.take(self.attempt.scene, items) {
            return self.grow_from_set(cell, facets, all);
        }
        let mut lists = self.spare.pop().unwrap_or_default();
        let children = self.split(cell, items, &mut lists)?;
        self.record_split(children);
        for child in bits::each(children) {
            self.grow(cell.child(child), &lists[child % 8], facets)?;
        }
        self.spare.push(lists);
        Ok(())
    }

    /// Like [`Self::grow`], for a cell whose facets are a subset of a [`FacetSet`].
    fn grow_from_set(&mut self, cell: Cell, facets: &FacetSet<D>, set: u64) -> Result<()> {
        let (sets, mixed) = facets.distribute(&ParentCell::new(&self.attempt.root, cell), set);
        let children =
            self.children_to_split((cell, set.count_ones() as usize), mixed, |child| {
                facets.objects(sets[child])
            })?;
        self.record_split(children);
        bits::each(children)
            .try_for_each(|child| self.grow_from_set(cell.child(child), facets, sets[child % 8]))
    }

    /// Adds this thread's counts to the shared ones, and lowers the limit if there are too many
    /// cells.
    fn report(&mut self) -> Result<()> {
        let (attempt, mut cells, mut work) = (self.attempt, 1, 0);
        self.steps = 0;
        for (level, own) in self.splits.iter_mut().enumerate() {
            let own = std::mem::take(own);
            cells += (own + attempt.splits[level].fetch_add(own, Relaxed)) << D;
            let own = std::mem::take(&mut self.work[level]);
            work += own + attempt.work.0[level].fetch_add(own, Relaxed);
            if cells > attempt.options.max_cells || attempt.work.1.is_some_and(|most| work > most) {
                attempt.limit.fetch_min(level as i32, Relaxed);
            }
        }
        attempt.progress.add(0)
    }
}
