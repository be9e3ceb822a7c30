//! Leaves in Z-order, a family at a time.

use crate::{Cell, bits};

/// Sibling leaves that follow each other in Z-order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// Their parent.
    pub parent: Cell,
    /// Which children they are.
    pub leaves: u8,
    /// Those of them that are not void.
    pub elements: u8,
}

impl Run {
    /// The elements, in order.
    #[inline(always)]
    pub fn cells(self) -> impl Iterator<Item = Cell> {
        bits::each(self.elements).map(move |child| self.parent.child(child))
    }

    /// The first leaf.
    #[inline(always)]
    pub fn first(self) -> Cell {
        self.parent.child(self.leaves.trailing_zeros() as usize)
    }

    /// The last leaf.
    #[inline(always)]
    pub fn last(self) -> Cell {
        self.parent.child(7 - (self.leaves | 1).leading_zeros() as usize)
    }

    /// The number of elements.
    #[inline(always)]
    pub fn count(self) -> usize {
        // Without a target's own instruction, counting bits is slow.
        if self.elements == 0xff { 8 } else { self.elements.count_ones() as usize }
    }
}
