//! Counts of elements and nodes.

use std::ops::{AddAssign, Sub};

/// How many elements and nodes some leaves have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Leaves that are not void.
    pub elements: u64,
    /// Nodes owned, hanging ones included.
    pub nodes: u64,
    /// Nodes in the middle of an element's edge.
    pub hanging_edge: u64,
    /// Nodes in the middle of an element's face.
    pub hanging_face: u64,
}

impl Counts {
    /// All hanging nodes.
    pub fn hanging(&self) -> u64 {
        self.hanging_edge.wrapping_add(self.hanging_face)
    }
}

impl AddAssign for Counts {
    /// Wraps, so that the counts of a forged file cannot panic.
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.elements = self.elements.wrapping_add(other.elements);
        self.nodes = self.nodes.wrapping_add(other.nodes);
        self.hanging_edge = self.hanging_edge.wrapping_add(other.hanging_edge);
        self.hanging_face = self.hanging_face.wrapping_add(other.hanging_face);
    }
}

impl Sub for Counts {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            elements: self.elements.wrapping_sub(other.elements),
            nodes: self.nodes.wrapping_sub(other.nodes),
            hanging_edge: self.hanging_edge.wrapping_sub(other.hanging_edge),
            hanging_face: self.hanging_face.wrapping_sub(other.hanging_face),
        }
    }
}
