//! A part of a tree and its halo, in a form that finds neighbours in one step.

use crate::bits::{self, family};
use crate::{Brick, Cell, Key, Run, Space};

/// What is known of one split cell.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Split {
    /// The record of each child, or [`LEAF`].
    pub child: [u32; 8],
    /// The grandchildren that are elements.
    pub grand: u64,
    /// The children that are split.
    pub split: u8,
    /// The children that are leaves.
    pub leaves: u8,
    /// The leaves that are not void.
    pub elements: u8,
    /// Whether any grandchild is split.
    pub deep: bool,
}

/// The record of anything that is not split. It is empty and its own child, so that looking
/// below a leaf or outside the domain takes no branch.
pub(crate) const LEAF: u32 = 0;

/// Families of leaves alone share records: this one plus the mask of their elements.
const FAMILIES: u32 = 256;

/// Subtrees that are uniform and free of voids share records: this one plus their height, from 2.
const UNIFORM: u32 = 510;

/// The first record that is not shared.
const SHARED: u32 = UNIFORM + Key::FINEST + 1;

/// Says which of a family's leaves are void.
type Void<'a> = Option<&'a mut dyn FnMut(Cell, u8) -> u8>;

/// A pointer tree over some of a tree's cells. Three quarters or more of all split cells have
/// only leaves below them, and those take no room.
pub struct LocalTree {
    pub(crate) space: Space,
    pub(crate) splits: Vec<Split>,
    pub(crate) top: u32,
    /// The records from the top down to the last run added, and that run's parent.
    path: [u32; Key::FINEST as usize + 1],
    last: Cell,
}

impl LocalTree {
    /// An empty window.
    pub fn new(space: Space) -> Self {
        let all = space.family();
        let mut splits = vec![Split::default(); FAMILIES as usize];
        splits.extend((0..=255).map(|elements| Split {
            leaves: all,
            elements,
            ..Split::default()
        }));
        let mut window = Self { space, splits, top: LEAF, path: [LEAF; _], last: space.top() };
        let mut below = FAMILIES + u32::from(all);
        while window.splits.len() < SHARED as usize {
            let mut record = Split::default();
            bits::each(all).for_each(|child| window.adopt(&mut record, child, below));
            below = window.splits.len() as u32;
            window.splits.push(record);
        }
        window.clear();
        window
    }

    /// Forgets every cell.
    pub fn clear(&mut self) {
        self.splits.truncate(SHARED as usize);
        self.splits.push(Split::default());
        (self.top, self.path[0], self.last) = (SHARED, SHARED, self.space.top());
    }

    /// The height of the subtree at `record`, if it is uniform and free of voids.
    #[inline(always)]
    pub(crate) fn uniform(record: u32) -> Option<u32> {
        (UNIFORM + 2..SHARED).contains(&record).then(|| record - UNIFORM)
    }

    #[inline(always)]
    fn adopt(&self, parent: &mut Split, child: usize, record: u32) {
        let below = &self.splits[record as usize];
        parent.child[child] = record;
        parent.split |= 1 << child;
        parent.grand |= u64::from(below.elements) << (8 * child);
        parent.deep |= below.split != 0;
    }

    /// Replaces the contents with the tree of these bricks, which are in preorder. A cell whose
    /// brick is missing has no split grandchildren.
    pub fn load_bricks(&mut self, mut bricks: &[Brick], mut void: Void) {
        self.clear();
        self.top = self.build(self.space.top(), Key::TOP, 1, &mut bricks, &mut void);
    }

    fn build(
        &mut self,
        cell: Cell,
        key: Key,
        split: u8,
        bricks: &mut &[Brick],
        void: &mut Void,
    ) -> u32 {
        while bricks.first().is_some_and(|brick| brick.key < key) {
            *bricks = &bricks[1..];
        }
        let grand = bricks.first().filter(|brick| brick.key == key).map_or(0, |brick| brick.split);

        let all = self.space.family();
        let full = FAMILIES + u32::from(all);
        if grand == 0 && split == all && void.is_none() && cell.level >= 0 {
            return UNIFORM + 2;
        }
        let leaves = self.space.children(cell) & !split;
        let elements = match void {
            // Above the roots, a leaf is just a cell too far away for its bricks to be here.
            Some(void) if leaves != 0 && cell.level >= -1 => leaves & !void(cell, leaves),
            _ => leaves,
        };
        if leaves == all {
            return FAMILIES + u32::from(elements);
        }
        let mut record = Split { leaves, elements, ..Split::default() };
        for child in bits::each(split) {
            let below = family(grand, child);
            let built = if below == 0 && void.is_none() && cell.level >= -1 {
                full
            } else {
                self.build(cell.child(child), key.child(child), below, bricks, void)
            };
            self.adopt(&mut record, child, built);
        }
        if let Some(height) = Self::uniform(record.child[0])
            && bits::each(all).all(|child| record.child[child] == record.child[0])
        {
            return UNIFORM + height + 1;
        }
        self.splits.push(record);
        self.splits.len() as u32 - 1
    }

    /// Adds leaves to a window that was [cleared](Self::clear). They must overlap no others.
    #[inline]
    pub fn add_run(&mut self, run: Run) {
        let depth = self.space.depth(run.parent.level);
        let whole = run.leaves == self.space.family();
        if whole && run.parent.ancestor(1) == self.last.ancestor(1) {
            // The most common case by far: the next family under the same grandparent.
            let (above, place) =
                (&mut self.splits[self.path[depth - 1] as usize], run.parent.place());
            above.child[place] = FAMILIES + u32::from(run.elements);
            above.split |= 1 << place;
            above.grand |= u64::from(run.elements) << (8 * place);
            self.last = run.parent;
            return;
        }
        for at in self.space.depth(self.last.common_level(run.parent))..depth {
            let place = run.parent.ancestor((depth - at - 1) as i32).place();
            let parent = self.path[at] as usize;
            if self.splits[parent].child[place] == LEAF {
                let shared = whole && at + 1 == depth;
                let record = if shared {
                    FAMILIES + u32::from(run.elements)
                } else {
                    self.splits.len() as u32
                };
                if !shared {
                    self.splits.push(Split::default());
                }
                self.splits[parent].child[place] = record;
                self.splits[parent].split |= 1 << place;
                self.splits[self.path[at.saturating_sub(1)] as usize].deep = true;
            }
            self.path[at + 1] = self.splits[parent].child[place];
        }
        self.splits[self.path[depth - 1] as usize].grand |=
            u64::from(run.elements) << (8 * run.parent.place());
        if self.path[depth] >= SHARED {
            let record = &mut self.splits[self.path[depth] as usize];
            record.leaves |= run.leaves;
            record.elements |= run.elements;
        }
        self.last = run.parent;
    }
}
