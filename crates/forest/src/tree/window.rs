//! What surrounds a family, found from what surrounds its parent, with no search.
//!
//! A *window* is 4×4×4 cells of one level: a family's children, and one more cell on every side.
//! The cell at x, y, z has the position `x + 4 * y + 16 * z`, which is also its bit in a mask. A
//! *view* is the 3×3×3 cells around one child. Its positions are counted in the same way from its
//! own corner, so a view is a window shifted by [`origin`].

use octweave_base::Lanes;
use octweave_tree::{Balance, Cell, bits};

use super::families::Tree;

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
        let cells = bits::each(around).fold(0, |all, at| all | 1 << parent(at).0);
        table[split] = table[split & (split - 1)] | cells;
    }
    table
}

/// The holders of a root and its neighbours, by their positions in its view. Outside, it is 0.
pub fn holders_around(tree: &Tree, root: Cell) -> impl Iterator<Item = (usize, u32)> {
    bits::each(VIEW).map(move |position| {
        (position, tree.roots.step(root, step(position)).map_or(0, |cell| tree.holder(cell)))
    })
}

/// Each mask of children as bits of a window, with child 0 at position 0.
static SPREAD: [u32; 256] = {
    let (mut table, mut at) = ([0; 256], 0);
    while at < 256 * 8 {
        table[at / 8] |= (((at / 8) >> (at % 8)) as u32 & 1) << origin(at % 8);
        at += 1;
    }
    table
};

/// Joins the masks of three cells along an axis, each two children wide, into one four wide: the
/// upper half of the first, all of the second, and the lower half of the third.
#[inline(always)]
fn join(axis: usize, [first, second, third]: [u64; 3]) -> u64 {
    let (stride, plane) =
        (STRIDE[axis], [0x1111_1111_1111_1111, 0x000f_000f_000f_000f, 0xffff][axis]);
    (first >> stride & plane) | second << stride | (third & plane) << (3 * stride)
}

/// The cells of a window. All-void subtrees count as void leaves.
#[derive(Clone, Copy)]
pub struct Window {
    /// The family below each cell. It means nothing unless the cell is in `filled`.
    pub families: [u32; 64],
    /// The cells that have a family.
    pub filled: u64,
    /// The cells that are elements.
    pub elements: u64,
}

impl Window {
    pub const EMPTY: Self = Self { families: [0; 64], filled: 0, elements: 0 };

    /// The family below a cell, or 0.
    #[inline(always)]
    pub fn family(&self, position: usize) -> u32 {
        let is_filled = self.filled >> (position & 63) & 1 == 1;
        std::hint::select_unpredictable(is_filled, self.families[position & 63], 0)
    }

    /// Becomes the view of a root, given that of its holder.
    pub fn enter_root(&mut self, tree: &Tree, holders: &Self) {
        *self = Self::EMPTY;
        for position in bits::each(holders.filled) {
            let holder = tree.family(holders.families[position]);
            self.families[position] = holder.children;
            self.filled |= u64::from(holder.filled) << position;
            self.elements |= u64::from(holder.elements) << position;
        }
    }

    /// Becomes the window of the family whose view starts at `origin` in the window `above`.
    #[inline(always)]
    pub fn refine(&mut self, tree: &Tree, above: &Self, origin: usize) {
        let planes = three(
            #[inline(always)]
            |z| {
                let rows = three(
                    #[inline(always)]
                    |y| {
                        let [a, b, c] = [0, 1, 2].lanes(
                            #[inline(always)]
                            |x: usize| tree.family(above.family(origin + x + 4 * y + 16 * z)),
                        );
                        // The cells of the window that are children of these three.
                        for (v, w) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                            let (row, plane, child) = (2 * y + v, 2 * z + w, 2 * v + 4 * w);
                            if (1..5).contains(&row) && (1..5).contains(&plane) {
                                let cells = [
                                    a.below(child + 1),
                                    b.below(child),
                                    b.below(child + 1),
                                    c.below(child),
                                ];
                                self.families[4 * (row - 1) + 16 * (plane - 1)..][..4]
                                    .copy_from_slice(&cells);
                            }
                        }
                        // Both masks go through one word, until the last axis needs all of it.
                        let spread = |mask: u8| u64::from(SPREAD[usize::from(mask)]);
                        join(
                            0,
                            [a, b, c]
                                .lanes(|near| spread(near.filled) | spread(near.elements) << 32),
                        )
                    },
                );
                join(1, rows)
            },
        );
        self.filled = join(2, planes.lanes(|both| both & 0xffff_ffff));
        self.elements = join(2, planes.lanes(|both| both >> 32));
    }
}

/// A loop that is always unrolled.
#[inline(always)]
fn three(mut each: impl FnMut(usize) -> u64) -> [u64; 3] {
    [each(0), each(1), each(2)]
}
