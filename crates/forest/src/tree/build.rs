//! The first tree of a forest, from any set of cells. Later ones come from `refine.rs`.

use std::sync::Arc;

use octweave_base::{Job, Result};
use octweave_tree::{Cell, Run, bits};
use rustc_hash::FxHashMap;

use super::families::{Family, Tree, check_size, count, has, sibling};
use super::roots::Roots;
use super::window::{reach, step};

/// Cells of all levels, as masks of children under their parents' indices. Roots are paired up in
/// the same way, although they are no families.
struct CellSet(Vec<FxHashMap<[u32; 3], u8>>);

impl CellSet {
    fn new() -> Self {
        Self(vec![FxHashMap::default(); 33])
    }

    fn insert_children(&mut self, parent: Cell, children: u8) {
        *self.0[(parent.level + 1) as usize].entry(parent.index).or_default() |= children;
    }

    fn insert(&mut self, cell: Cell) {
        self.insert_children(cell.ancestor(1), 1 << cell.place());
    }

    /// The members of the family whose child 0 is `eldest`. A root is alone in its holder.
    fn family(&self, eldest: Cell) -> u8 {
        let mask = self.0[eldest.level as usize].get(&eldest.ancestor(1).index).map_or(0, |m| *m);
        if eldest.level == 0 { mask >> eldest.place() & 1 } else { mask }
    }

    fn bytes(&self) -> u64 {
        // An entry takes 17 bytes, and a table that grows is there twice.
        self.0.iter().map(|level| 32 * level.capacity() as u64).sum()
    }
}

/// Collects the leaves of a tree that need not be balanced.
pub struct Leaves {
    roots: Arc<Roots>,
    split: CellSet,
    void: CellSet,
}

impl Leaves {
    pub fn new(roots: Arc<Roots>) -> Self {
        Self { roots, split: CellSet::new(), void: CellSet::new() }
    }

    /// Adds runs of leaves.
    pub fn add(&mut self, runs: &[Run], job: &Job) -> Result<()> {
        for run in runs {
            if run.parent.level >= 0 {
                self.split.insert(run.parent);
            }
            self.add_voids(run.parent, run.leaves & !run.elements);
        }
        check_size(job, self.bytes(), 0, 0)
    }

    /// A database may join void roots into one larger leaf.
    fn add_voids(&mut self, parent: Cell, children: u8) {
        if parent.level < -1 {
            for cell in bits::each(children).map(|child| parent.child(child)) {
                self.add_voids(cell, self.roots.space.children(cell));
            }
        } else if children != 0 {
            self.void.insert_children(parent, children);
        }
    }

    fn bytes(&self) -> u64 {
        self.split.bytes() + self.void.bytes() + self.roots.cells.len() as u64 * Roots::BYTES
    }

    /// The coarsest balanced tree with these leaves or their descendants.
    pub fn balanced(mut self, job: &Job) -> Result<Tree> {
        let reach = reach(self.roots.space.axes(), self.roots.balance());
        for level in (1..self.split.0.len()).rev() {
            let finer = std::mem::take(&mut self.split.0[level]);
            for (index, split) in &finer {
                let parent = Cell { index: *index, level: level as i32 - 1 };
                bits::each(reach[usize::from(*split)])
                    .filter_map(|position| self.roots.step(parent, step(position)))
                    .for_each(|cell| self.split.insert(cell));
            }
            self.split.0[level] = finer;
        }
        let splits = self.split.0.iter().flat_map(|level| level.values());
        let splits: u64 = splits.map(|split| u64::from(count(*split))).sum();
        let shape = |eldest: Cell| (self.split.family(eldest), self.void.family(eldest));
        grow(self.roots.clone(), splits, &shape, self.bytes(), job)
    }
}

/// The tree whose leaves all have one level.
pub fn uniform(roots: Arc<Roots>, level: u8, job: &Job) -> Result<Tree> {
    let size = u64::from(roots.family_size());
    let on_level = |level| size.saturating_pow(level).saturating_mul(roots.cells.len() as u64);
    check_size(job, 0, 0, on_level(level.into()))?;
    let splits = (0..level.into()).map(on_level).sum();
    let shape = |eldest: Cell| (if eldest.level < level.into() { 0xff } else { 0 }, 0);
    grow(roots.clone(), splits, &shape, roots.cells.len() as u64 * Roots::BYTES, job)
}

/// Gives the split and the void children of the family with this child 0.
type Shape<'a> = &'a dyn Fn(Cell) -> (u8, u8);

fn grow(roots: Arc<Roots>, splits: u64, shape: Shape, held: u64, job: &Job) -> Result<Tree> {
    let holders = 1 + roots.cells.len();
    check_size(job, held, holders as u64 + splits, 0)?;
    let mut families = Vec::with_capacity(holders + splits as usize);
    families.resize(holders, Family::default());
    let mut growth = Growth { families, elements: 0, full: roots.space.family(), shape };
    for (holder, index) in (1..).zip(&roots.cells) {
        growth.add(holder, Cell { index: *index, level: 0 }, 1, false);
    }
    check_size(job, 0, 0, growth.elements)?;
    Ok(Tree::new(roots, growth.families, growth.elements as u32))
}

struct Growth<'a> {
    families: Vec<Family>,
    elements: u64,
    full: u8,
    shape: Shape<'a>,
}

impl Growth<'_> {
    /// Writes a family and all below it. What lies below a void is void.
    fn add(&mut self, index: u32, eldest: Cell, children: u8, is_void: bool) {
        let (split, void) = (self.shape)(eldest);
        let (split, void) = (split & children, if is_void { children } else { void });
        let mut family = Family {
            children: self.families.len() as u32,
            first: self.elements as u32,
            split,
            elements: children & !split & !void,
            filled: 0,
        };
        self.families.resize(self.families.len() + count(split) as usize, Family::default());
        for child in bits::each(split | family.elements) {
            let start = self.elements;
            if has(split, child) {
                let eldest = sibling(eldest, child).child(0);
                self.add(family.below(child), eldest, self.full, has(void, child));
                family.filled |= u8::from(self.elements > start) << child;
            } else {
                self.elements += 1;
            }
        }
        self.families[index as usize] = family;
    }
}
