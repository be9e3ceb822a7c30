//! One rank's elements and nodes: those of the mesh, or of a coarser level of the multigrid.

use octweave_tree::Cell;

use super::sharing::Sharing;

/// The bit that marks a node's number as a place in [`Nodes::hanging`].
pub(super) const HANGS: u32 = 1 << 31;

/// What a node is until it has its number.
pub(super) const UNNUMBERED: u32 = u32::MAX;

/// The nodes of a grid. The anchored ones are numbered in the order in which elements first use them.
#[derive(Default)]
pub(super) struct Nodes {
    pub anchored: usize,
    /// The four anchored nodes whose mean each hanging node is, in the order of corners. An edge's two ends
    /// come twice.
    pub hanging: Vec<[u32; 4]>,
}

impl Nodes {
    /// The anchored nodes whose mean a node is: itself, or its two or four masters.
    #[inline]
    pub fn anchors<'a>(&'a self, node: &'a u32) -> &'a [u32] {
        match self.hanging.get((node ^ HANGS) as usize) {
            None => std::slice::from_ref(node),
            Some(masters) => &masters[..if masters[0] == masters[2] { 2 } else { 4 }],
        }
    }

    /// The value at any node, of a vector with C components at the anchored ones.
    #[inline]
    pub fn value<const C: usize>(&self, vector: &[f64], node: u32) -> [f64; C] {
        let (anchors, mut sum) = (self.anchors(&node), [0.0; C]);
        for anchor in anchors {
            (0..C).for_each(|c| sum[c] += vector[*anchor as usize * C + c] / anchors.len() as f64);
        }
        sum
    }

    /// The number in `place`, which becomes that of a new anchored node if it has none.
    #[inline]
    pub fn number(&mut self, place: &mut u32) -> u32 {
        if *place == UNNUMBERED {
            (*place, self.anchored) = (self.anchored as u32, self.anchored + 1);
        }
        *place
    }

    /// Adds a hanging node.
    pub fn hang(&mut self, masters: [u32; 4]) -> u32 {
        self.hanging.push(masters);
        HANGS | (self.hanging.len() as u32 - 1)
    }
}

pub(super) struct Grid {
    /// In Z-order. A coarse cell comes once for each separate piece in it.
    pub cells: Vec<Cell>,
    /// The node at each corner of each, with x fastest.
    pub corners: Vec<[u32; 8]>,
    pub nodes: Nodes,
    /// For each anchored node, a bit for each component that is prescribed.
    pub fixed: Vec<u8>,
    pub sharing: Sharing,
}

impl Grid {
    /// The anchored nodes that an element draws on. One may come several times.
    pub fn anchors_of(&self, element: usize) -> impl Iterator<Item = usize> {
        let anchors = self.corners[element].iter().flat_map(|node| self.nodes.anchors(node));
        anchors.map(|node| *node as usize)
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..])
            + size_of_val(&self.corners[..])
            + size_of_val(&self.nodes.hanging[..])
            + self.fixed.len()
    }
}
