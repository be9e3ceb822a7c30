//! The extract step: finds which nodes each leaf owns, and which of them hang.
//!
//! A node belongs to the leaf whose half-open box holds it. Away from the domain's upper faces a
//! leaf can own eight points: its lower corner, the middles of its three lower edges and three
//! lower faces, and its centre. These are the lower corners of its would-be children, so the points
//! of one family fill a 64-bit word laid out like a brick. The nodes among them are the brick of
//! grandchild elements, grown by one step along each axis:
//!
//! ```text
//! elements   . # # .        a point is a node if the cell at it, or one just below it,
//! nodes      . * * *        is an element
//! ```
//!
//! Coarser elements mark their corners in the parent's word, which is handed down. Voids need no
//! other treatment: they are simply missing from the brick. This is the two-level bucket sort of Tu
//! and O'Hallaron with nothing left to sort.
//!
//! A leaf on the domain's upper faces also owns points on those faces. They go in further words,
//! one for each *side*: the set of axes on which a point is at the leaf's upper end.

use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch};
use fearless_simd_macros::simd;
use octweave_base::Lanes;

use crate::bits::{self, ONES, family, fill, plane, spread, subsets};
use crate::lattice::RANKS;
use crate::local_tree::{LEAF, LocalTree, SplitRecord};
use crate::{Cell, Code, Counts, Key, Run};

/// Which of a cell's eight lower points are middles of edges: points 1, 2 and 4.
const EDGE_MIDDLES: u8 = 0b0001_0110;

/// The nodes of one split cell's children.
pub struct FamilyNodes {
    /// The split cell.
    pub cell: Cell,
    /// The children that are elements.
    pub elements: u8,
    /// The axes on which the cell reaches the domain's upper face.
    upper: usize,
    /// The nodes, with a word for each side (subset of `upper`). Byte `c` has those of child `c`.
    nodes: [u64; 8],
    /// Those of them that hang.
    hanging: [u64; 8],
    /// Replaces `nodes` and `hanging` in the common case that the leaves own only their lower
    /// corners: the masks of the corners that are nodes, and of those that hang.
    pub(crate) corners: Option<(u8, u8)>,
}

impl FamilyNodes {
    /// These leaves as a run.
    #[inline(always)]
    pub fn run(&self, leaves: u8) -> Run {
        Run { parent: self.cell, leaves, elements: leaves & self.elements }
    }

    /// The numbers of elements, nodes and hanging nodes of these leaves.
    #[inline(always)]
    pub fn counts(&self, leaves: u8) -> Counts {
        if let Some((nodes, hanging)) = self.corners {
            let count = |bits: u8| u64::from((bits & leaves).count_ones());
            let (hanging_edge, hanging_face) =
                (count(hanging & EDGE_MIDDLES), count(hanging & !EDGE_MIDDLES));
            return Counts {
                elements: count(self.elements),
                nodes: count(nodes),
                hanging_edge,
                hanging_face,
            };
        }
        let mut counts = self.side_counts(0, fill(leaves));
        counts.elements = (leaves & self.elements).count_ones().into();
        if self.upper != 0 {
            for side in subsets(self.upper).skip(1) {
                counts += self.side_counts(side, fill(leaves));
            }
        }
        counts
    }

    #[inline(always)]
    fn side_counts(&self, side: usize, points: u64) -> Counts {
        let count = |bits: u64| u64::from((bits & points).count_ones());
        // A leaf's corner lies on an edge if the leaf's place does, not counting the side's axes.
        let on_edge = (u64::from(EDGE_MIDDLES) * ONES) | spread(EDGE_MIDDLES) << (8 * side);
        let (nodes, hanging) = (self.nodes[side], self.hanging[side]);
        let (hanging_edge, hanging_face) = (count(hanging & on_edge), count(hanging & !on_edge));
        Counts { elements: 0, nodes: count(nodes), hanging_edge, hanging_face }
    }

    /// A leaf's nodes and its hanging nodes, as masks with a bit for each [rank](crate::lattice).
    #[inline(always)]
    pub(crate) fn ranks(&self, leaf: usize) -> (u32, u32) {
        if let Some((nodes, hanging)) = self.corners {
            return ((nodes >> leaf & 1).into(), (hanging >> leaf & 1).into());
        }
        let side = |side: usize| {
            let ranks = |word| RANKS[side][usize::from(family(word, leaf))];
            (ranks(self.nodes[side]), ranks(self.hanging[side]))
        };
        if self.upper == 0 {
            return side(0);
        }
        subsets(self.upper).map(side).fold((0, 0), |all, more| (all.0 | more.0, all.1 | more.1))
    }
}

/// Receives the leaves of a walk, in Z-order.
pub trait LeafVisitor {
    /// Visits consecutive leaves of a family.
    fn leaves(&mut self, family: &FamilyNodes, leaves: u8);

    /// The walk goes down into a split child of the current cell.
    #[inline(always)]
    fn enter(&mut self, _child: usize) {}

    /// The walk comes back from that child.
    #[inline(always)]
    fn leave(&mut self, _child: usize) {}

    /// Visits a split child of the current cell whose leaves own no nodes but their lower corners.
    #[inline(always)]
    fn finest(&mut self, family: &FamilyNodes, leaves: u8) {
        self.enter(family.cell.place());
        self.leaves(family, leaves);
        self.leave(family.cell.place());
    }

    /// Offers a subtree whose leaves are all elements `height` levels down, each with one node and
    /// none hanging. Returning true takes it whole, in place of its leaves.
    #[inline(always)]
    fn uniform(&mut self, _cell: Cell, _height: u32) -> bool {
        false
    }
}

/// The state that the walk passes from a cell down to a child.
#[derive(Clone, Copy)]
struct Visit {
    cell: Cell,
    /// The records of the cell and its seven lower neighbours, indexed by the set of axes on which
    /// each lies one step lower.
    neighbours: [u32; 8],
    upper: usize,
    /// Byte `s` has the points on side `s` that coarser elements made nodes, or that hang on them.
    nodes: u64,
    hanging: u64,
}

struct NodeWalk<'a, V> {
    tree: &'a LocalTree,
    range: &'a Range<Code>,
    visitor: &'a mut V,
}

impl LocalTree {
    /// Visits the leaves in `range`, which must not cut one. Their nodes are right if the tree is
    /// balanced by edge or corner and this local tree holds the range's lower halo.
    pub fn walk(&self, range: &Range<Code>, visitor: &mut impl LeafVisitor) {
        let mut neighbours = [LEAF; 8];
        neighbours[0] = self.top;
        let top = Visit {
            cell: self.space.top(),
            neighbours,
            upper: self.space.axes(),
            nodes: 0,
            hanging: 0,
        };
        let mut walk = NodeWalk { tree: self, range, visitor };
        dispatch!(Level::new(), simd => walk.walk_split(simd, &top, Some(Key::TOP)));
    }
}

/// Marks the upper corners of cells along one axis, given the brick below on that axis:
///
/// ```text
/// from plane   3 of below   0   1   2
/// to plane     0            1   2   3
/// ```
#[inline(always)]
fn grow(bits: u64, below: u64, axis: usize) -> u64 {
    bits | (bits & (plane(axis, 0) | plane(axis, 2))) << (1 << axis)
        | (bits & plane(axis, 1)) << (7 << axis)
        | (below & plane(axis, 3)) >> (9 << axis)
}

/// The points of a brick that are corners of cells in it or in its seven lower neighbours.
#[inline(always)]
fn corners(b: [u64; 8], axes: usize) -> u64 {
    let z = if axes == 7 {
        [0, 1, 2, 3].lanes(|o| grow(b[o], b[o + 4], 2))
    } else {
        [b[0], b[1], b[2], b[3]]
    };
    grow(grow(z[0], z[2], 1), grow(z[1], z[3], 1), 0)
}

impl<V: LeafVisitor> NodeWalk<'_, V> {
    /// The nodes and the hanging nodes that grandchild elements create on one side of a cell. An
    /// upper side is treated as the lower face of an imaginary cell just outside the domain.
    #[inline(always)]
    fn made_by_grandchildren(&self, neighbours: &[u32; 8], side: usize) -> (u64, u64) {
        let space = &self.tree.space;
        let mut records = [&self.tree.splits[LEAF as usize]; 8];
        for offset in 0..8 {
            if offset & side == side {
                records[offset] = &self.tree.splits[neighbours[offset & !side] as usize];
            }
        }
        let nodes = corners(records.lanes(|record| record.grand_elements), space.axes());
        if records.iter().fold(0, |any, record| any | record.elements) == 0 {
            return (nodes, 0);
        }
        // A middle hangs if it is on the surface of an element one level up.
        let solid = records.lanes(|record| spread(record.elements) * u64::from(space.family()));
        (nodes, nodes & corners(solid, space.axes()) & !ONES)
    }

    /// All the nodes and the hanging nodes on one side of a cell.
    #[inline(always)]
    fn nodes_on_side(&self, visit: &Visit, finer: bool, side: usize) -> (u64, u64) {
        let made = if finer { self.made_by_grandchildren(&visit.neighbours, side) } else { (0, 0) };
        (made.0 | spread(family(visit.nodes, side)), made.1 | spread(family(visit.hanging, side)))
    }

    /// Finds the nodes of a cell's children. If `finer` is false, neither the cell nor any
    /// neighbour has grandchildren.
    #[inline(always)]
    fn family(&self, visit: &Visit, finer: bool) -> FamilyNodes {
        let Visit { cell, upper, .. } = *visit;
        let record = &self.tree.splits[visit.neighbours[0] as usize];
        let mut all = FamilyNodes {
            cell,
            elements: record.elements,
            upper,
            nodes: [0; 8],
            hanging: [0; 8],
            corners: None,
        };
        (all.nodes[0], all.hanging[0]) = self.nodes_on_side(visit, finer, 0);
        if upper != 0 && cell.level >= 0 {
            for side in subsets(upper).skip(1) {
                let (nodes, hanging) = self.nodes_on_side(visit, finer, side);
                (all.nodes[side], all.hanging[side]) = (nodes << (8 * side), hanging << (8 * side));
            }
        } else if upper != 0 {
            // Above the roots, the domain's face may also run through the cell's middle.
            for child in bits::each(self.tree.space.children(cell)) {
                for side in subsets(self.tree.space.upper(cell.child(child))).skip(1) {
                    let (nodes, hanging) = self.nodes_on_side(visit, finer, side & child);
                    all.nodes[side] |= u64::from(family(nodes, child ^ side)) << (8 * child);
                    all.hanging[side] |= u64::from(family(hanging, child ^ side)) << (8 * child);
                }
            }
        }
        if finer {
            // Edge balance lets an element two levels finer touch a void leaf at a corner alone.
            for void in bits::each(record.leaves & !record.elements) {
                let diagonal =
                    self.tree.splits[visit.neighbours[!void & 7] as usize].child[void ^ 7];
                all.nodes[0] |=
                    (self.tree.splits[diagonal as usize].grand_elements >> 63) << (8 * void);
            }
        }
        all
    }

    /// Walks a split cell. `key` is `None` once the cell is known to lie wholly in the range.
    #[simd]
    fn walk_split<S: Simd>(&mut self, simd: S, visit: &Visit, key: Option<Key>) {
        let tree = self.tree;
        let mut neighbours = [&tree.splits[LEAF as usize]; 8];
        for offset in 0..8 {
            neighbours[offset] = &tree.splits[visit.neighbours[offset] as usize];
        }
        let record = neighbours[0];
        let key =
            key.filter(|key| key.code() < self.range.start || key.codes().end > self.range.end);
        let wanted = key.map_or(0xff, |key| key.children_in(self.range));
        if let Some(height) = LocalTree::uniform(visit.neighbours[0])
            && key.is_none()
            && visit.upper == 0
            && visit.neighbours[..=tree.space.axes()]
                .iter()
                .all(|other| *other == visit.neighbours[0])
            && self.visitor.uniform(visit.cell, height)
        {
            return;
        }
        let all = self.family(visit, true);
        // If no grandchild here or in a neighbour is split, the children need no neighbours.
        let deep = neighbours.iter().fold(false, |any, record| any | record.has_split_grandchild);
        let is_finest = !deep && key.is_none() && visit.cell.level >= 0;
        let mut leaves = record.leaves & wanted;
        for child in bits::each(record.split & wanted) {
            let before = leaves & ((1 << child) - 1);
            if before != 0 {
                self.visitor.leaves(&all, before);
                leaves ^= before;
            }
            let cell = visit.cell.child(child);
            let (nodes, hanging) = (family(all.nodes[0], child), family(all.hanging[0], child));
            if is_finest && visit.upper & child == 0 {
                let SplitRecord { leaves, elements, .. } =
                    tree.splits[record.child[child & 7] as usize];
                let corners = Some((nodes, hanging));
                let finest = FamilyNodes {
                    cell,
                    elements,
                    upper: 0,
                    nodes: [0; 8],
                    hanging: [0; 8],
                    corners,
                };
                self.visitor.finest(&finest, leaves);
                continue;
            }
            let (nodes, hanging) = (nodes.into(), hanging.into());
            let mut below = Visit { cell, neighbours: [LEAF; 8], upper: 0, nodes, hanging };
            if visit.upper != 0 {
                below.upper = if visit.cell.level >= 0 {
                    visit.upper & child
                } else {
                    tree.space.upper(cell)
                };
                for side in subsets(below.upper).skip(1) {
                    below.nodes |= u64::from(family(all.nodes[side], child)) << (8 * side);
                    below.hanging |= u64::from(family(all.hanging[side], child)) << (8 * side);
                }
            }
            self.visitor.enter(child);
            if !is_finest {
                for offset in 0..8 {
                    below.neighbours[offset] =
                        neighbours[offset & !child].child[(child ^ offset) & 7];
                }
                self.walk_split(simd, &below, key.map(|key| key.child(child)));
            } else {
                below.neighbours[0] = record.child[child & 7];
                let leaves = tree.splits[below.neighbours[0] as usize].leaves;
                let all = self.family(&below, false);
                self.visitor.leaves(&all, leaves);
            }
            self.visitor.leave(child);
        }
        if leaves != 0 {
            self.visitor.leaves(&all, leaves);
        }
    }
}
