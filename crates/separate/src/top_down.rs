//! The smallest separating tree: split a cell while it meets two objects that do not touch.
//!
//! A cell's list holds whole nodes of the scene's tree for as long as they lie inside it. So a facet
//! is first looked at on the level where cells are about its size, and never where its object is alone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI32, AtomicU64};

use octweave_base::parallel::for_each_of;
use octweave_base::{Job, ProgressCounter, Result};
use octweave_geometry::Scene;
use octweave_tree::{Cell, bits};

use crate::children::Parent;
use crate::lists::{FacetSet, Item, Lists, NODE, deal, is_mixed};
use crate::tree::{ROOT, Unresolved};
use crate::{Root, Tree, TreeOptions};

/// The cells that threads share out, unless the tree ends sooner.
const TASKS: usize = 192;

/// A thread reports its splits this often.
const STRIDE: u64 = 4096;

/// What the threads share.
struct Shared<'a, const D: usize> {
    scene: &'a Scene<D>,
    root: Root<D>,
    options: TreeOptions<'a>,
    splits: [AtomicU64; 32],
    /// The level limit. It falls when the levels above it alone have more cells than allowed.
    limit: AtomicI32,
    progress: ProgressCounter,
}

struct Walker<'a, const D: usize> {
    shared: &'a Shared<'a, D>,
    /// The level limit when the walk began.
    limit: i32,
    /// Of the branch in hand.
    masks: Vec<u8>,
    /// Spare lists, one set for each level in use.
    #[allow(clippy::vec_box, reason = "a set is taken and put back for every cell")]
    spare: Vec<Box<Lists>>,
    objects: Vec<u32>,
    /// The splits that are not yet reported.
    splits: [u64; 32],
    steps: u64,
    unresolved: Unresolved,
}

/// Builds the tree. Past the most cells, it is the tree of the deepest level limit that keeps within
/// them.
pub fn top_down<const D: usize>(scene: &Scene<D>, options: TreeOptions, job: &Job) -> Result<Tree> {
    let root = Root::around(&scene.root().bounds)?;
    let asked = i32::from(options.max_level.min(root.deepest()));
    let mut limit = asked;
    loop {
        let progress = job.progress("tree", TASKS as u64);
        let shared = Shared {
            scene,
            root,
            options,
            splits: Default::default(),
            limit: limit.into(),
            progress,
        };
        let tree = shared.build(job)?;
        match shared.limit.into_inner() {
            found if found == limit => return Ok(Tree { is_over_budget: limit < asked, ..tree }),
            found => limit = found,
        }
    }
}

impl<const D: usize> Shared<'_, D> {
    fn walker(&self, limit: i32) -> Walker<'_, D> {
        Walker {
            shared: self,
            limit,
            masks: Vec::new(),
            spare: Vec::new(),
            objects: Vec::new(),
            splits: [0; 32],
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
            .map(|object| Item {
                object: object as u32,
                what: NODE | self.scene.number(object as u32),
            })
            .collect();
        let splits = is_mixed(&all) && top.splits(ROOT, all.iter().map(|item| item.object));
        let mut tasks = Vec::from_iter(splits.then_some((ROOT, all)));
        // The top of the tree, a level at a time.
        while (1..TASKS).contains(&tasks.len()) {
            for (cell, items) in std::mem::take(&mut tasks) {
                let mut lists = Lists::default();
                let children = top.split(cell, &items, &mut lists)?;
                tasks.extend(
                    bits::each(children)
                        .map(|child| (cell.child(child), std::mem::take(&mut lists[child]))),
                );
                tree.branches.push((cell, vec![0]));
            }
        }
        top.report()?;
        let first = tree.branches.len();
        tree.branches.extend(tasks.iter().map(|(cell, _)| (*cell, Vec::new())));
        let tasks = tasks.into_iter().zip(&mut tree.branches[first..]);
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
    /// Whether a cell with several objects splits. One that would but for the level limit is noted.
    fn splits(&mut self, cell: Cell, objects: impl Iterator<Item = u32>) -> bool {
        let contacts = self.shared.options.contacts;
        let is_last = cell.level >= self.shared.limit.load(Relaxed);
        self.objects.clear();
        self.objects.extend(objects);
        self.objects.dedup();
        let is_conflict = contacts.apart(&self.objects).next().is_some();
        if is_conflict && is_last {
            self.unresolved.add(cell, &self.objects, contacts);
        }
        is_conflict && !is_last
    }

    /// Counts a split, and returns those of the `mixed` children that split in turn.
    #[inline(always)]
    fn sift<I: Iterator<Item = u32>>(
        &mut self,
        cell: Cell,
        mut mixed: u8,
        objects: impl Fn(usize) -> I,
    ) -> Result<u8> {
        self.splits[cell.level as usize % 32] += 1;
        self.steps += 1;
        if self.steps.is_multiple_of(STRIDE) {
            self.report()?;
        }
        if self.shared.options.contacts.count() > 0
            || cell.level + 1 >= self.shared.limit.load(Relaxed)
        {
            for child in bits::each(mixed) {
                mixed ^= u8::from(!self.splits(cell.child(child), objects(child % 8))) << child;
            }
        }
        Ok(mixed)
    }

    /// Fills the children's lists, and returns those that split in turn.
    fn split(&mut self, cell: Cell, items: &[Item], lists: &mut Lists) -> Result<u8> {
        deal(self.shared.scene, &Parent::new(&self.shared.root, cell), items, lists);
        let mixed =
            (0..1 << D).fold(0, |all, child| all | u8::from(is_mixed(&lists[child])) << child);
        self.sift(cell, mixed, |child| lists[child].iter().map(|item| item.object))
    }

    /// Keeps a split. Once the limit has fallen, the walk only counts.
    #[inline(always)]
    fn note(&mut self, children: u8) {
        if self.shared.limit.load(Relaxed) == self.limit {
            self.masks.push(children);
        }
    }

    fn grow(&mut self, cell: Cell, items: &[Item], few: &mut FacetSet<D>) -> Result<()> {
        if let Some(all) = few.take(self.shared.scene, items) {
            return self.grow_few(cell, few, all);
        }
        let mut lists = self.spare.pop().unwrap_or_default();
        let children = self.split(cell, items, &mut lists)?;
        self.note(children);
        for child in bits::each(children) {
            self.grow(cell.child(child), &lists[child % 8], few)?;
        }
        self.spare.push(lists);
        Ok(())
    }

    fn grow_few(&mut self, cell: Cell, few: &FacetSet<D>, set: u64) -> Result<()> {
        let (sets, mixed) = few.deal(&Parent::new(&self.shared.root, cell), set);
        let children = self.sift(cell, mixed, |child| few.objects(sets[child]))?;
        self.note(children);
        bits::each(children)
            .try_for_each(|child| self.grow_few(cell.child(child), few, sets[child % 8]))
    }

    fn report(&mut self) -> Result<()> {
        let (shared, mut cells) = (self.shared, 1);
        for (level, own) in self.splits.iter_mut().enumerate() {
            let own = std::mem::take(own);
            cells += (own + shared.splits[level].fetch_add(own, Relaxed)) << D;
            if cells > shared.options.max_cells {
                shared.limit.fetch_min(level as i32, Relaxed);
            }
        }
        shared.progress.add(0)
    }
}
