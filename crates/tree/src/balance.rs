//! 2:1 balance on bricks.
//!
//! There is one rule: if a cell is split, the parents of its neighbours are split. Applied from
//! the finest level to the coarsest it is the prioritized ripple propagation of Tu and O'Hallaron,
//! "Balance Refinement of Massive Linear Octrees", and needs one pass.
//!
//! The rule looks at one split cell at a time, so balancing a union of split cells gives the union
//! of their balanced trees. Any piece of a tree can be balanced alone, in any order.

use std::fmt;
use std::str::FromStr;

use octweave_base::{Error, Lanes, Result};
use rustc_hash::FxHashMap;

use crate::bits::{lower, plane, raise, subsets};
use crate::{AddressSpace, Brick, Cell, Key};

/// Which neighbouring leaves may differ by at most one level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Balance {
    /// No limit. The tree has no nodes.
    None,
    /// Leaves that share a face (in two dimensions, a side). The tree has no nodes.
    Face,
    /// Leaves that share a face or an edge. In two dimensions this equals `Corner`.
    Edge,
    /// Leaves that touch at all.
    #[default]
    Corner,
}

impl Balance {
    const NAMES: [(Self, &str); 4] = [
        (Self::None, "none"),
        (Self::Face, "face"),
        (Self::Edge, "edge"),
        (Self::Corner, "corner"),
    ];

    /// On how many axes at once a neighbour may be offset.
    pub(crate) fn max_offset_axes(self) -> u32 {
        self as u32
    }
}

impl fmt::Display for Balance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES[*self as usize].1)
    }
}

impl FromStr for Balance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = Self::NAMES.iter().find(|(_, name)| name.eq_ignore_ascii_case(text));
        found
            .map(|(mode, _)| *mode)
            .ok_or_else(|| Error::argument("expected none, face, edge or corner"))
    }
}

/// Collects split cells and balances them. It keeps its tables from one piece to the next.
pub struct Balancer {
    space: AddressSpace,
    balance: Balance,
    /// For each depth, the bricks by their grandparent's index.
    levels: Vec<FxHashMap<[u32; 3], u64>>,
    bricks: usize,
}

impl Balancer {
    /// An empty balancer.
    pub fn new(space: AddressSpace, balance: Balance) -> Self {
        Self { space, balance, levels: vec![FxHashMap::default(); Key::FINEST as usize], bricks: 0 }
    }

    /// The bricks added since the last [`Self::finish`].
    pub fn bricks(&self) -> usize {
        self.bricks
    }

    /// Marks the grandchildren of `cell` in the mask `split` as split. Returns whether any was new.
    #[inline]
    pub fn add(&mut self, cell: Cell, split: u64) -> bool {
        let known = self.levels[self.space.depth(cell.level)].entry(cell.index).or_default();
        self.bricks += usize::from(*known == 0);
        let new = split & !*known != 0;
        *known |= split;
        new
    }

    /// Makes `cell` a cell of the tree, by splitting every cell above it.
    pub fn add_cell(&mut self, cell: Cell) {
        let mut split = cell.ancestor(1);
        while self.space.depth(split.level) >= 2
            && self.add(split.ancestor(2), 1 << (8 * split.ancestor(1).place() + split.place()))
        {
            split = split.ancestor(1);
        }
    }

    /// Appends the bricks of the coarsest balanced tree with these split cells, in no order.
    pub fn finish(&mut self, out: &mut Vec<Brick>) {
        for depth in (0..self.levels.len()).rev() {
            let (coarser, finer) = self.levels.split_at_mut(depth);
            let level = self.space.top().level + depth as i32;
            let count = finer[0].len();
            for (index, split) in finer[0].drain() {
                let cell = Cell { index, level };
                out.push(Brick { key: self.space.key(cell), split });
                if let Some(parents) = coarser.last_mut() {
                    ripple(&self.space, self.balance, cell, split, parents);
                }
            }
            // Otherwise every depth would keep the most that it ever held.
            finer[0].shrink_to(4 * count.max(64));
        }
        self.bricks = 0;
    }
}

/// Splits the parents of the neighbours of one brick's cells.
#[inline]
fn ripple(
    space: &AddressSpace,
    balance: Balance,
    cell: Cell,
    split: u64,
    parents: &mut FxHashMap<[u32; 3], u64>,
) {
    let place = cell.place();
    let along = |axes: usize| coarsen(split, place, axes & space.axes());
    let wrapped = match balance {
        Balance::None => along(0b000),
        Balance::Face => along(0b001) | along(0b010) | along(0b100),
        Balance::Edge => along(0b011) | along(0b101) | along(0b110),
        Balance::Corner => along(0b111),
    };
    // On each axis one plane has wrapped around: it belongs to the neighbouring brick.
    let beyond = [0, 1, 2].lanes(|axis| plane(axis, if place >> axis & 1 == 1 { 0 } else { 3 }));
    let crossed = (0..3).map(|axis| usize::from(wrapped & beyond[axis] != 0) << axis).sum();
    let parent = cell.ancestor(1);
    let last = space.last(parent.level);
    for axes in subsets(crossed) {
        let (mut bits, mut index) = (wrapped, parent.index);
        for axis in 0..3 {
            let crosses = axes >> axis & 1 == 1;
            bits &= if crosses { beyond[axis] } else { !beyond[axis] };
            let step = if place >> axis & 1 == 1 { 1 } else { -1 };
            index[axis] = index[axis].wrapping_add_signed(if crosses { step } else { 0 });
        }
        if bits != 0 && (0..3).all(|axis| index[axis] <= last[axis]) {
            bits &= space.grandchildren(Cell { index, ..parent });
            if bits != 0 {
                *parents.entry(index).or_default() |= bits;
            }
        }
    }
}

/// [`coarsen_axis`] on all three axes, widening on those in the set `widen`.
#[inline(always)]
fn coarsen(mut bits: u64, place: usize, widen: usize) -> u64 {
    for axis in 0..3 {
        bits = coarsen_axis(bits, axis, place >> axis & 1, widen >> axis & 1 == 1);
    }
    bits
}

/// Maps a brick's planes on one axis to those of its parent brick, in whose lower or upper `half`
/// it lies. With `widen`, each plane also marks its neighbours' parents:
///
/// ```text
/// plane of the brick     0      1     2     3
/// parents it marks     -1,0    0,1   0,1   1,2      plus 2 * half, modulo 4
/// ```
#[inline(always)]
fn coarsen_axis(bits: u64, axis: usize, half: usize, widen: bool) -> u64 {
    let [a, b, c, d] = [0, 1, 2, 3].lanes(|at| lower(bits, axis, at));
    let (inner, outer) = if widen {
        (raise(a | b | c, axis, 0) | raise(b | c | d, axis, 1), d | raise(a, axis, 1))
    } else {
        (raise(a | b, axis, 0) | raise(c | d, axis, 1), 0)
    };
    if half == 0 { inner | raise(outer, axis, 2) } else { outer | raise(inner, axis, 2) }
}
