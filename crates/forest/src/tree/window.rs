//! What surrounds a family, found from what surrounds its parent, with no search.
//!
//! A *window* is 4×4×4 cells of one level: a family's children, and one more cell on every side.
//! The cell at x, y, z has the position `x + 4 * y + 16 * z`, which is also its bit in a mask. A
//! *view* is the 3×3×3 cells around one child. Its positions are counted in the same way from its
//! own corner, so a view is a window shifted by [`origin`].

use octweave_tree::{Balance, Cell};

use super::families::{Tree, has};

/// The position of the middle of a view.
pub const CENTRE: usize = 21;

/// The bits of a view.
pub const VIEW: u64 = 0x0777_0777_0777;

/// The difference in position between neighbours along each axis.
pub const STRIDE: [usize; 3] = [1, 4, 16];

/// Where a child's view starts in its family's window.
#[inline(always)]
pub const fn origin(child: usize) -> usize {
    (child & 1) | (child & 2) << 1 | (child & 4) << 2
}

/// The step from the middle of a view to a position.
#[inline(always)]
pub const fn step(position: usize) -> [i32; 3] {
    [(position & 3) as i32 - 1, (position >> 2 & 3) as i32 - 1, (position >> 4) as i32 - 1]
}

/// For a position in a family's window: its parent's position in the family's view, and which
/// child of that parent it is.
#[inline(always)]
pub const fn parent(position: usize) -> (usize, usize) {
    let (x, y, z) = ((position & 3) + 1, (position >> 2 & 3) + 1, (position >> 4) + 1);
    ((x >> 1) + 4 * (y >> 1) + 16 * (z >> 1), (x & 1) | (y & 1) << 1 | (z & 1) << 2)
}

/// The positions of a view, on these axes, that are offset on at most `offsets` of them.
pub fn within(axes: usize, offsets: u32) -> u64 {
    let is_within = |position: &usize| {
        let moved = (0..3).map(|a| usize::from(step(*position)[a] != 0) << a).sum::<usize>();
        VIEW >> position & 1 == 1 && moved & !axes == 0 && moved.count_ones() <= offsets
    };
    (0..64).filter(is_within).map(|position| 1 << position).sum()
}

/// For each mask of split children, the cells in the family's view that balance makes split: those
/// that hold a neighbour of one of these children.
pub fn reach(axes: usize, balance: Balance) -> [u64; 256] {
    let neighbours = within(axes, balance as u32);
    let mut table = [0; 256];
    for split in 1..256usize {
        let around = neighbours << origin(split.trailing_zeros() as usize);
        let cells = octweave_tree::bits::each(around).fold(0, |all, at| all | 1 << parent(at).0);
        table[split] = table[split & (split - 1)] | cells;
    }
    table
}

/// The holders of a root and its neighbours, by their positions in its view. Outside, it is 0.
pub fn holders_around(tree: &Tree, root: Cell) -> impl Iterator<Item = (usize, u32)> {
    octweave_tree::bits::each(VIEW).map(move |position| {
        (position, tree.roots.step(root, step(position)).map_or(0, |cell| tree.holder(cell)))
    })
}

/// The cells of a window. All-void subtrees count as void leaves.
#[derive(Clone, Copy)]
pub struct Window {
    /// The family below each cell, or 0.
    pub families: [u32; 64],
    /// The cells that have a family.
    pub filled: u64,
    /// The cells that are elements.
    pub elements: u64,
}

impl Window {
    pub const EMPTY: Self = Self { families: [0; 64], filled: 0, elements: 0 };

    /// Sets a position to a child of a family.
    #[inline(always)]
    pub fn set(&mut self, tree: &Tree, position: usize, family: u32, child: usize) {
        let family = tree.family(family);
        let is_filled = has(family.filled, child);
        self.families[position] =
            std::hint::select_unpredictable(is_filled, family.below(child), 0);
        self.filled |= u64::from(is_filled) << position;
        self.elements |= u64::from(has(family.elements, child)) << position;
    }

    /// Becomes the window of the family in the middle of a view.
    #[inline(always)]
    pub fn refine(&mut self, tree: &Tree, view: &[u32]) {
        (self.filled, self.elements) = (0, 0);
        // In two dimensions only one plane holds anything.
        for z in if tree.roots.space.axes() == 7 { 0..4 } else { 1..2 } {
            let mut plane = Self { filled: 0, elements: 0, ..Self::EMPTY };
            let (above, upper) = ((z + 1) >> 1, (z + 1) & 1);
            let parents: &[u32; 11] = view[16 * above..][..11].try_into().expect("a view");
            for at in 0..16 {
                let (position, child) = parent(at);
                plane.set(tree, at, parents[position], (child & 3) | upper << 2);
            }
            self.families[16 * z..][..16].copy_from_slice(&plane.families[..16]);
            self.filled |= plane.filled << (16 * z);
            self.elements |= plane.elements << (16 * z);
        }
    }
}
