//! Three ways to name a cell: [`Octant`] for users, [`Cell`] inside the engine, and [`Key`], its
//! locational code, for sorting.

use std::fmt;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, u32x4};
use octweave_base::Lanes;

/// The Morton code of a point of the finest grid, 2^31 a side. x is the lowest bit.
pub type Code = u128;

/// One past the greatest code.
pub const CODE_END: Code = 1 << 93;

/// A cell of a tree: a level, and a position among the cells of that level.
///
/// Roots have level 0. Indices count from the domain's corner, across all roots. In two
/// dimensions the third index is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Octant {
    pub(crate) index: [u32; 3],
    /// At most 255. As a whole word, it is stored with the indices in one instruction.
    pub(crate) level: u32,
}

impl Octant {
    /// The octant `[i, j, k]` of a level.
    #[inline]
    pub const fn new(index: [u32; 3], level: u8) -> Self {
        Self { index, level: level as u32 }
    }

    /// `[i, j, k]`.
    #[inline]
    pub const fn index(self) -> [u32; 3] {
        self.index
    }

    /// The level.
    #[inline]
    pub const fn level(self) -> u8 {
        self.level as u8
    }
}

/// Z-order: by the lower corner, and an octant before those in it.
impl Ord for Octant {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        let [a, b] = [*self, *other].map(Cell::from);
        b.starts_by(a).cmp(&a.starts_by(b)).then(self.level.cmp(&other.level))
    }
}

impl PartialOrd for Octant {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Octant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [i, j, k] = self.index;
        write!(f, "{i},{j},{k} at level {}", self.level)
    }
}

/// A cell of the address space. Roots have level 0, and the cells above them negative levels.
#[derive(Clone, Copy, Debug, Default, Eq)]
pub struct Cell {
    /// The position among the cells of this level.
    pub index: [u32; 3],
    /// The level.
    pub level: i32,
}

impl PartialEq for Cell {
    /// The derived comparison reads the indices back from memory in one piece, and stalls.
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        let ([a, b, c], [x, y, z]) = (self.index, other.index);
        (a ^ x) | (b ^ y) | (c ^ z) | (self.level ^ other.level) as u32 == 0
    }
}

impl Cell {
    /// The child in Z-order.
    #[inline(always)]
    pub fn child(self, child: usize) -> Self {
        let [i, j, k] = self.index;
        let c = child as u32;
        let index = [(2 * i) | (c & 1), (2 * j) | (c >> 1 & 1), (2 * k) | (c >> 2 & 1)];
        Self { index, level: self.level + 1 }
    }

    /// The cell `up` levels above this one.
    #[inline(always)]
    pub fn ancestor(self, up: i32) -> Self {
        Self { index: self.index.lanes(|i| (u64::from(i) >> up) as u32), level: self.level - up }
    }

    /// Which child of its parent this is.
    #[inline(always)]
    pub fn place(self) -> usize {
        let [i, j, k] = self.index;
        ((i & 1) | (j & 1) << 1 | (k & 1) << 2) as usize
    }

    /// The level of the smallest cell that holds both.
    #[inline(always)]
    pub fn common_level(self, other: Self) -> i32 {
        let level = self.level.min(other.level);
        let a = self.ancestor(self.level - level).index;
        let b = other.ancestor(other.level - level).index;
        level - (32 - ((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2])).leading_zeros() as i32)
    }

    /// Whether these are the eight children of one cell, in order.
    #[inline(always)]
    pub fn are_family(octants: &[Octant; 8]) -> bool {
        let (first, mut differences) = (Self::from(octants[0]), [0; 4]);
        for (child, octant) in (0..).zip(octants) {
            for axis in 0..3 {
                differences[axis] |= octant.index()[axis] ^ first.index[axis] ^ (child >> axis & 1);
            }
            differences[3] |= u32::from(octant.level() ^ octants[0].level());
        }
        first.place() == 0 && differences == [0; 4]
    }

    /// Whether `other` is this cell's next sibling.
    #[inline(always)]
    pub fn is_just_before(self, other: Self) -> bool {
        self.place() + 1 == other.place() && self.ancestor(1) == other.ancestor(1)
    }

    /// Whether this cell's lower corner is at or before the other's in Z-order. The axis whose
    /// coordinates differ in the highest bit decides, so no codes are needed. `p < q && p < p ^ q`
    /// says that the highest bit of `p` is below that of `q`.
    #[inline(always)]
    pub fn starts_by(self, other: Self) -> bool {
        let corner = |cell: Self| {
            cell.index.lanes(|i| u64::from(i) << (self.level.max(other.level) - cell.level).min(32))
        };
        let (a, b, mut axis) = (corner(self), corner(other), 2);
        for lower in [1, 0] {
            let (best, next) = (a[axis] ^ b[axis], a[lower] ^ b[lower]);
            axis = if best < next && best < best ^ next { lower } else { axis };
        }
        a[axis] <= b[axis]
    }

    /// The same cell as users see it. It must be at or below the roots.
    #[inline(always)]
    pub fn octant(self) -> Octant {
        Octant::new(self.index, self.level as u8)
    }

    /// The eight children as users see them.
    #[inline(always)]
    pub fn child_octants<S: Simd>(self, simd: S) -> [Octant; 8] {
        let Octant { index: [i, j, k], level } = self.child(0).octant();
        let first = u32x4::load_array(simd, [i, j, k, level]);
        [0, 1, 2, 3, 4, 5, 6, 7].lanes(
            #[inline(always)]
            |c: u32| {
                let step = u32x4::load_array(simd, [c & 1, c >> 1 & 1, c >> 2, 0]);
                let [i, j, k, level] = (first | step).to_array();
                Octant { index: [i, j, k], level }
            },
        )
    }
}

impl From<Octant> for Cell {
    #[inline(always)]
    fn from(octant: Octant) -> Self {
        Self { index: octant.index(), level: octant.level().into() }
    }
}

/// A locational code: the code of a cell's lower corner, then its depth. Keys sort in preorder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(u128);

impl Key {
    /// The depth of the finest cells below [`AddressSpace::top`](crate::AddressSpace::top).
    pub const FINEST: u32 = 33;

    /// The key of [`AddressSpace::top`](crate::AddressSpace::top).
    pub const TOP: Self = Self(0);

    /// A key after those of all cells.
    pub const END: Self = Self(CODE_END << 6);

    /// The key of the cell at `depth` that starts at `code`.
    #[inline(always)]
    pub fn new(code: Code, depth: u32) -> Self {
        Self(code << 6 | u128::from(depth))
    }

    /// The code of the lower corner.
    #[inline(always)]
    pub fn code(self) -> Code {
        self.0 >> 6
    }

    /// The levels between the top cell and this one.
    #[inline(always)]
    pub fn depth(self) -> u32 {
        self.0 as u32 & 63
    }

    /// The base-2 logarithm of the number of codes in the cell.
    #[inline(always)]
    pub fn shift(self) -> u32 {
        3 * (Self::FINEST - self.depth())
    }

    /// The codes in the cell.
    #[inline(always)]
    pub fn codes(self) -> Range<Code> {
        self.code()..(self.code() + (1 << self.shift())).min(CODE_END)
    }

    /// The key of a child.
    #[inline(always)]
    pub fn child(self, child: usize) -> Self {
        Self(self.0 + ((child as u128) << (self.shift() + 3)) + 1)
    }

    /// The children that hold a code of `range`.
    #[inline(always)]
    pub fn children_in(self, range: &Range<Code>) -> u8 {
        let count = |codes: Code| (codes >> (self.shift() - 3)).min(8) as u32;
        let before = count(range.start.saturating_sub(self.code()));
        let round_up = (1 << (self.shift() - 3)) - 1;
        let until = count(range.end.saturating_sub(self.code()) + round_up);
        (((1u32 << until) - 1) >> before << before) as u8
    }
}
