//! The local tree: one part of a tree and its halo, linked so that a neighbour is one step away.

use crate::bits::{self, family};
use crate::{AddressSpace, Brick, Cell, Key, Run};

/// The record of one split cell.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SplitRecord {
    /// The record of each child, or [`LEAF`].
    pub child: [u32; 8],
    /// The grandchildren that are elements.
    pub grand_elements: u64,
    /// The children that are split.
    pub split: u8,
    /// The children that are leaves.
    pub leaves: u8,
    /// The leaves that are not void.
    pub elements: u8,
    /// Whether any grandchild is split.
    pub has_split_grandchild: bool,
}

/// The record of anything that is not split. It is empty and its own child, so that looking
/// below a leaf or outside the domain takes no branch.
pub(crate) const LEAF: u32 = 0;

/// Split cells whose children are all leaves share records. The record's index is this plus the
/// mask of the children that are elements.
const FAMILY_BASE: u32 = 256;

/// Uniform subtrees without voids share records. The record's index is this plus the subtree's
/// height, which is at least 2.
const UNIFORM_BASE: u32 = 510;

/// The first record that is not shared.
const FIRST_UNSHARED: u32 = UNIFORM_BASE + Key::FINEST + 1;

/// Given a parent and a mask of its leaves, returns those that are void. `None` means no voids.
type VoidTest<'a> = Option<&'a mut dyn FnMut(Cell, u8) -> u8>;

/// A pointer tree over some of a tree's cells. Three quarters or more of all split cells have only
/// leaves as children, and those take no room because they share records.
pub struct LocalTree {
    pub(crate) space: AddressSpace,
    pub(crate) splits: Vec<SplitRecord>,
    pub(crate) top: u32,
    /// The records from the top down to the last run added, and that run's parent.
    path: [u32; Key::FINEST as usize + 1],
    last: Cell,
}

impl LocalTree {
    /// An empty local tree.
    pub fn new(space: AddressSpace) -> Self {
        let all = space.family();
        let mut splits = vec![SplitRecord::default(); FAMILY_BASE as usize];
        splits.extend((0..=255).map(|elements| SplitRecord {
            leaves: all,
            elements,
            ..SplitRecord::default()
        }));
        let mut tree = Self { space, splits, top: LEAF, path: [LEAF; _], last: space.top() };
        let mut below = FAMILY_BASE + u32::from(all);
        while tree.splits.len() < FIRST_UNSHARED as usize {
            let mut record = SplitRecord::default();
            bits::each(all).for_each(|child| tree.link_child(&mut record, child, below));
            below = tree.splits.len() as u32;
            tree.splits.push(record);
        }
        tree.clear();
        tree
    }

    /// Forgets every cell.
    pub fn clear(&mut self) {
        self.splits.truncate(FIRST_UNSHARED as usize);
        self.splits.push(SplitRecord::default());
        (self.top, self.path[0], self.last) = (FIRST_UNSHARED, FIRST_UNSHARED, self.space.top());
    }

    /// The height of the subtree at `record`, if it is uniform and free of voids.
    #[inline(always)]
    pub(crate) fn uniform(record: u32) -> Option<u32> {
        (UNIFORM_BASE + 2..FIRST_UNSHARED).contains(&record).then(|| record - UNIFORM_BASE)
    }

    /// Makes `record` a child of `parent`, and updates the parent's summary of its grandchildren.
    #[inline(always)]
    fn link_child(&self, parent: &mut SplitRecord, child: usize, record: u32) {
        let below = &self.splits[record as usize];
        parent.child[child] = record;
        parent.split |= 1 << child;
        parent.grand_elements |= u64::from(below.elements) << (8 * child);
        parent.has_split_grandchild |= below.split != 0;
    }

    /// Replaces the contents with the tree of these bricks, which are in preorder. A cell whose
    /// brick is missing has no split grandchildren.
    pub fn load_bricks(&mut self, mut bricks: &[Brick], mut void: VoidTest) {
        self.clear();
        self.top = self.build(self.space.top(), Key::TOP, 1, &mut bricks, &mut void);
    }

    /// Builds the subtree of a split cell and returns its record. `split` is its split children.
    fn build(
        &mut self,
        cell: Cell,
        key: Key,
        split: u8,
        bricks: &mut &[Brick],
        void: &mut VoidTest,
    ) -> u32 {
        while bricks.first().is_some_and(|brick| brick.key < key) {
            *bricks = &bricks[1..];
        }
        let split_grandchildren =
            bricks.first().filter(|brick| brick.key == key).map_or(0, |brick| brick.split);

        let all = self.space.family();
        let full = FAMILY_BASE + u32::from(all);
        if split_grandchildren == 0 && split == all && void.is_none() && cell.level >= 0 {
            return UNIFORM_BASE + 2;
        }
        let leaves = self.space.children(cell) & !split;
        let elements = match void {
            // Above the roots, a leaf is just a cell too far away for its bricks to be here.
            Some(void) if leaves != 0 && cell.level >= -1 => leaves & !void(cell, leaves),
            _ => leaves,
        };
        if leaves == all {
            return FAMILY_BASE + u32::from(elements);
        }
        let mut record = SplitRecord { leaves, elements, ..SplitRecord::default() };
        for child in bits::each(split) {
            let below = family(split_grandchildren, child);
            let built = if below == 0 && void.is_none() && cell.level >= -1 {
                full
            } else {
                self.build(cell.child(child), key.child(child), below, bricks, void)
            };
            self.link_child(&mut record, child, built);
        }
        if let Some(height) = Self::uniform(record.child[0])
            && bits::each(all).all(|child| record.child[child] == record.child[0])
        {
            return UNIFORM_BASE + height + 1;
        }
        self.splits.push(record);
        self.splits.len() as u32 - 1
    }

    /// Adds runs that follow each other. The cells whose grandchildren are all elements share a record.
    pub fn add_runs(&mut self, mut runs: &[Run]) {
        let (all, count) = (self.space.family(), self.space.axes() + 1);
        while let Some(first) = runs.first() {
            let (cell, level) = (first.parent.ancestor(1), first.parent.level);
            let is_full = |run: &Run| (run.elements == all) & (run.parent.level == level);
            let is_uniform = |families: &&[Run]| {
                families[count - 1].parent.ancestor(1) == cell && families.iter().all(is_full)
            };
            if first.parent.place() == 0
                && cell.level >= 0
                && runs.get(..count).filter(is_uniform).is_some()
            {
                // As one family of leaves, the cell gets its path. Then it takes its true record.
                self.add_run(Run { parent: cell, leaves: all, elements: 0 });
                let above = &mut self.splits[self.path[self.space.depth(cell.level) - 1] as usize];
                (above.child[cell.place()], above.has_split_grandchild) = (UNIFORM_BASE + 2, true);
                runs = &runs[count..];
            } else {
                self.add_run(*first);
                let hub = if first.leaves == all { cell } else { first.parent };
                runs = &runs[1 + self.add_children(hub, &runs[1..])..];
            }
        }
    }

    /// Adds the first runs, as long as they are leaves of a cell on the path or whole families just
    /// under it, and returns their number. The two kinds alternate at random, so they share a branch.
    #[inline(always)]
    fn add_children(&mut self, cell: Cell, runs: &[Run]) -> usize {
        let (all, depth) = (self.space.family(), self.space.depth(cell.level));
        let (record, mut count) = (&mut self.splits[self.path[depth] as usize], 0);
        for run in runs {
            let is_family = (run.leaves == all) & (run.parent.ancestor(1) == cell);
            if !(is_family | (run.parent == cell)) {
                break;
            }
            let (place, family) = (run.parent.place(), u8::from(is_family) * 0xff);
            record.child[place] |= u32::from(is_family) * (FAMILY_BASE + u32::from(run.elements));
            record.split |= family & 1 << place;
            record.grand_elements |= u64::from(family & run.elements) << (8 * place);
            record.leaves |= !family & run.leaves;
            record.elements |= !family & run.elements;
            count += 1;
        }
        let (elements, split) = (record.elements, record.split);
        let above = &mut self.splits[self.path[depth.saturating_sub(1)] as usize];
        above.grand_elements |= u64::from(elements) << (8 * cell.place());
        above.has_split_grandchild |= split != 0;
        self.last = cell;
        count
    }

    /// Adds leaves to a local tree that was [cleared](Self::clear). They must overlap no others.
    #[inline]
    pub fn add_run(&mut self, run: Run) {
        let depth = self.space.depth(run.parent.level);
        let whole = run.leaves == self.space.family();
        if whole && run.parent.ancestor(1) == self.last.ancestor(1) {
            // The most common case by far: the next family under the same grandparent.
            let (above, place) =
                (&mut self.splits[self.path[depth - 1] as usize], run.parent.place());
            above.child[place] = FAMILY_BASE + u32::from(run.elements);
            above.split |= 1 << place;
            above.grand_elements |= u64::from(run.elements) << (8 * place);
            self.last = run.parent;
            return;
        }
        for at in self.space.depth(self.last.common_level(run.parent))..depth {
            let place = run.parent.ancestor((depth - at - 1) as i32).place();
            let parent = self.path[at] as usize;
            if self.splits[parent].child[place] == LEAF {
                let shared = whole && at + 1 == depth;
                let record = if shared {
                    FAMILY_BASE + u32::from(run.elements)
                } else {
                    self.splits.len() as u32
                };
                if !shared {
                    self.splits.push(SplitRecord::default());
                }
                self.splits[parent].child[place] = record;
                self.splits[parent].split |= 1 << place;
                self.splits[self.path[at.saturating_sub(1)] as usize].has_split_grandchild = true;
            }
            self.path[at + 1] = self.splits[parent].child[place];
        }
        self.splits[self.path[depth - 1] as usize].grand_elements |=
            u64::from(run.elements) << (8 * run.parent.place());
        if self.path[depth] >= FIRST_UNSHARED {
            let record = &mut self.splits[self.path[depth] as usize];
            record.leaves |= run.leaves;
            record.elements |= run.elements;
        }
        self.last = run.parent;
    }
}
