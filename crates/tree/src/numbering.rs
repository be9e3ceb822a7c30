//! Node ids for the leaves of a window: a prefix sum of what each owns.

use std::ops::Range;

use crate::lattice::{BEFORE, RANKS};
use crate::{Code, Family, LocalTree, Space, Visitor, bits};

/// A cell's nodes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Slot {
    /// The id of the first node in the cell.
    pub first: u64,
    /// For a leaf, the ranks of its nodes and the flag [`ELEMENT`]. For a split cell, [`SPLIT`].
    pub nodes: u32,
    /// For a leaf, the ranks of its hanging nodes. For a split cell, its family's number.
    pub link: u32,
}

pub(crate) const SPLIT: u32 = 1 << 31;
pub(crate) const ELEMENT: u32 = 1 << 30;

/// Stands for a split cell whose eight children are elements with one node each, as most are. It
/// needs no family: it reads like a leaf with eight nodes, and its link says which of them hang.
pub(crate) const PLAIN: u32 = 1 << 29;

impl Slot {
    #[inline(always)]
    pub fn is_split(&self) -> bool {
        self.nodes & SPLIT != 0
    }

    /// A child of a [`PLAIN`] cell.
    #[inline(always)]
    pub fn plain_child(&self, child: usize) -> Self {
        Self {
            first: self.first.wrapping_add(child as u64),
            nodes: ELEMENT | 1,
            link: self.link >> child & 1,
        }
    }
}

/// The node ids of some ranges of a tree. It keeps its memory from one part to the next.
pub struct Numbering {
    pub(crate) space: Space,
    /// The children of each split cell, the top's first.
    pub(crate) families: Vec<[Slot; 8]>,
}

impl Numbering {
    /// An empty numbering.
    pub fn new(space: Space) -> Self {
        Self { space, families: vec![Default::default()] }
    }

    /// Forgets every range.
    pub fn clear(&mut self) {
        self.families.clear();
        self.families.push(Default::default());
    }

    /// Numbers the nodes of `range` from `first`, and returns the id after the last. The window
    /// must hold the range and its lower halo.
    pub fn add(&mut self, window: &LocalTree, range: &Range<Code>, first: u64) -> u64 {
        let mut counter =
            Counter { families: &mut self.families, path: [0; _], depth: 0, next: first };
        window.walk(range, &mut counter);
        counter.next
    }

    /// The id of a point of a cell, named as in [`crate::lattice`].
    #[inline(always)]
    pub(crate) fn id<'a>(&'a self, mut slot: &'a Slot, side: usize, mut middle: usize) -> u64 {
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

struct Counter<'a> {
    families: &'a mut Vec<[Slot; 8]>,
    path: [u32; 64],
    depth: usize,
    next: u64,
}

impl Visitor for Counter<'_> {
    #[inline(always)]
    fn leaves(&mut self, family: &Family, leaves: u8) {
        let slots = &mut self.families[self.path[self.depth & 63] as usize];
        for leaf in bits::each(leaves) {
            let (nodes, link) = family.ranks(leaf);
            let flag = u32::from(family.elements >> leaf & 1) * ELEMENT;
            slots[leaf & 7] = Slot { first: self.next, nodes: nodes | flag, link };
            self.next = self.next.wrapping_add(nodes.count_ones().into());
        }
    }

    #[inline(always)]
    fn finest(&mut self, family: &Family, leaves: u8) {
        let child = family.cell.place();
        if let (0xff, Some((0xff, hanging))) = (family.elements, family.corners) {
            let slot =
                Slot { first: self.next, nodes: PLAIN | RANKS[0][0xff], link: hanging.into() };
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
