//! Node ids for the leaves of a local tree: a prefix sum of how many nodes each leaf owns.

use std::ops::Range;

use crate::lattice::{BEFORE, RANKS};
use crate::{AddressSpace, Code, FamilyNodes, LeafVisitor, LocalTree, bits};

/// A cell's entry in a numbering. Sets of nodes are masks of [ranks](crate::lattice).
#[derive(Clone, Copy, Default)]
pub(crate) struct NodeSlot {
    /// The id of the first node in the cell.
    pub first: u64,
    /// For a leaf, its nodes and the flag [`ELEMENT`]. For a split cell, [`SPLIT`].
    pub nodes: u32,
    /// For a leaf, its hanging nodes. For a split cell, its children's index in `families`.
    pub link: u32,
}

/// Flags a split cell.
pub(crate) const SPLIT: u32 = 1 << 31;
/// Flags a leaf that is not void.
pub(crate) const ELEMENT: u32 = 1 << 30;

/// Flags a split cell whose eight children are elements with one node each, as most are. It has no
/// entry in `families`: it reads like a leaf with eight nodes, and `link` says which hang.
pub(crate) const FULL_FAMILY: u32 = 1 << 29;

impl NodeSlot {
    #[inline(always)]
    pub fn is_split(&self) -> bool {
        self.nodes & SPLIT != 0
    }

    /// A child of a [`FULL_FAMILY`] cell.
    #[inline(always)]
    pub fn family_child(&self, child: usize) -> Self {
        Self {
            first: self.first.wrapping_add(child as u64),
            nodes: ELEMENT | 1,
            link: self.link >> child & 1,
        }
    }
}

/// The node ids of some ranges of a tree. It keeps its memory from one part to the next.
pub struct Numbering {
    pub(crate) space: AddressSpace,
    /// The children of each split cell, the top's first.
    pub(crate) families: Vec<[NodeSlot; 8]>,
}

impl Numbering {
    /// An empty numbering.
    pub fn new(space: AddressSpace) -> Self {
        Self { space, families: vec![Default::default()] }
    }

    /// Forgets every range.
    pub fn clear(&mut self) {
        self.families.clear();
        self.families.push(Default::default());
    }

    /// Numbers the nodes of `range` from `first`, and returns the id after the last. The local tree
    /// must hold the range and its lower halo.
    pub fn add(&mut self, tree: &LocalTree, range: &Range<Code>, first: u64) -> u64 {
        let mut counter =
            IdAssigner { families: &mut self.families, path: [0; _], depth: 0, next: first };
        tree.walk(range, &mut counter);
        counter.next
    }

    /// The id of a point of a cell, named as in [`crate::lattice`].
    #[inline(always)]
    pub(crate) fn id<'a>(&'a self, mut slot: &'a NodeSlot, side: usize, mut middle: usize) -> u64 {
        while slot.is_split() {
            slot = &self.families[slot.link as usize][(middle | side) & 7];
            middle = 0;
            if side == 0 {
                return slot.first;
            }
        }
        slot.first.wrapping_add((slot.nodes & BEFORE[side & 7][middle & 7]).count_ones().into())
    }
}

/// Gives out ids during a walk. `path` has the index in `families` of each cell on the way down.
struct IdAssigner<'a> {
    families: &'a mut Vec<[NodeSlot; 8]>,
    path: [u32; 64],
    depth: usize,
    next: u64,
}

impl LeafVisitor for IdAssigner<'_> {
    #[inline(always)]
    fn leaves(&mut self, family: &FamilyNodes, leaves: u8) {
        let slots = &mut self.families[self.path[self.depth & 63] as usize];
        for leaf in bits::each(leaves) {
            let (nodes, link) = family.ranks(leaf);
            let flag = u32::from(family.elements >> leaf & 1) * ELEMENT;
            slots[leaf & 7] = NodeSlot { first: self.next, nodes: nodes | flag, link };
            self.next = self.next.wrapping_add(nodes.count_ones().into());
        }
    }

    #[inline(always)]
    fn finest(&mut self, family: &FamilyNodes, leaves: u8) {
        let child = family.cell.place();
        if let (0xff, Some((0xff, hanging))) = (family.elements, family.corners) {
            let slot = NodeSlot {
                first: self.next,
                nodes: FULL_FAMILY | RANKS[0][0xff],
                link: hanging.into(),
            };
            self.families[self.path[self.depth & 63] as usize][child] = slot;
            self.next = self.next.wrapping_add(8);
        } else {
            self.enter(child);
            self.leaves(family, leaves);
            self.leave(child);
        }
    }

    #[inline(always)]
    fn enter(&mut self, child: usize) {
        let fresh = self.families.len() as u32;
        let slot = &mut self.families[self.path[self.depth & 63] as usize][child & 7];
        // An earlier range may have passed through this cell.
        let link = if slot.is_split() { slot.link } else { fresh };
        (slot.nodes, slot.link) = (SPLIT, link);
        if link == fresh {
            self.families.push(Default::default());
        }
        self.depth += 1;
        self.path[self.depth & 63] = link;
    }

    #[inline(always)]
    fn leave(&mut self, child: usize) {
        let first = self.families[self.path[self.depth & 63] as usize][0].first;
        self.depth -= 1;
        self.families[self.path[self.depth & 63] as usize][child & 7].first = first;
    }
}
