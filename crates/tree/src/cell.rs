//! Cells, their locational codes, and the address space that holds a domain.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, u32x4};
use octweave_base::Lanes;

use crate::bits::{self, SIDE};
use crate::{Domain, Octant};

/// The Morton code of a point of the finest grid, 2^31 a side. x is the lowest bit.
pub type Code = u128;

/// One past the greatest code.
pub const CODE_END: Code = 1 << 93;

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
    /// coordinates differ in the highest bit decides, which needs no codes.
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
    /// The depth of the finest cells below [`Space::top`].
    pub const FINEST: u32 = 33;

    /// The key of [`Space::top`].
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

    /// The cell holds 2 to this power codes.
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

/// Spreads the low 16 bits to every third bit.
#[inline(always)]
fn dilate(bits: u64) -> u64 {
    let mut x = bits & 0xffff;
    x = (x | x << 16) & 0x0000_ff00_00ff;
    x = (x | x << 8) & 0x00f0_0f00_f00f;
    x = (x | x << 4) & 0x0c30_c30c_30c3;
    (x | x << 2) & 0x2492_4924_9249
}

/// The inverse of [`dilate`].
#[inline(always)]
fn contract(bits: u64) -> u64 {
    let mut x = bits & 0x2492_4924_9249;
    x = (x | x >> 2) & 0x0c30_c30c_30c3;
    x = (x | x >> 4) & 0x00f0_0f00_f00f;
    x = (x | x >> 8) & 0x0000_ff00_00ff;
    (x | x >> 16) & 0xffff
}

/// A domain's roots, set in a corner of the address space.
///
/// Two more levels sit above the whole space, so that every leaf has a grandparent and therefore
/// a brick. Cells above the roots count as split wherever they meet the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Space {
    roots: [u32; 3],
    /// The levels that the roots use up.
    lift: i32,
    axes: usize,
}

impl Space {
    /// The space of a domain.
    pub fn new(domain: &Domain) -> Self {
        let roots = domain.roots();
        let lift = 31 - i32::from(domain.max_level());
        Self { roots, lift, axes: (1 << domain.dimension()) - 1 }
    }

    /// The set of axes: 3 or 7.
    #[inline(always)]
    pub fn axes(&self) -> usize {
        self.axes
    }

    /// All children of a cell.
    #[inline(always)]
    pub fn family(&self) -> u8 {
        if self.axes == 7 { 0xff } else { 0x0f }
    }

    /// The cell above all others.
    #[inline(always)]
    pub fn top(&self) -> Cell {
        Cell { index: [0; 3], level: -self.lift - 2 }
    }

    /// The deepest level.
    #[inline(always)]
    pub fn max_level(&self) -> i32 {
        31 - self.lift
    }

    /// The levels between the top and `level`.
    #[inline(always)]
    pub fn depth(&self, level: i32) -> usize {
        (level - self.top().level) as usize
    }

    /// The greatest index on each axis at `level` that is in the domain.
    #[inline(always)]
    pub fn last(&self, level: i32) -> [u32; 3] {
        let last = |roots: u32| {
            let roots = u64::from(roots);
            (if level < 0 { (roots - 1) >> -level } else { (roots << level) - 1 }) as u32
        };
        let [x, y, z] = self.roots;
        [last(x), last(y), if self.axes == 7 { last(z) } else { 0 }]
    }

    /// Whether the cell meets the domain.
    #[inline(always)]
    pub fn holds(&self, cell: Cell) -> bool {
        let last = self.last(cell.level);
        (0..3).all(|axis| cell.index[axis] <= last[axis])
    }

    /// The axes on which the cell reaches the domain's upper face.
    #[inline(always)]
    pub fn upper(&self, cell: Cell) -> usize {
        let last = self.last(cell.level);
        (0..3).map(|a| usize::from(cell.index[a] >= last[a]) << a).sum::<usize>() & self.axes
    }

    /// The children of `cell` that meet the domain.
    #[inline(always)]
    pub fn children(&self, cell: Cell) -> u8 {
        if cell.level >= 0 {
            return self.family();
        }
        bits::each(self.upper(cell.child(0)) as u8)
            .fold(self.family(), |all, a| all & !SIDE[1 << a])
    }

    /// The grandchildren of `cell` that meet the domain.
    #[inline(always)]
    pub fn grandchildren(&self, cell: Cell) -> u64 {
        if cell.level >= 0 {
            return if self.axes == 7 { u64::MAX } else { 0x0f0f_0f0f };
        }
        bits::each(self.children(cell))
            .map(|c| u64::from(self.children(cell.child(c))) << (8 * c))
            .sum()
    }

    /// The locational code of a cell.
    #[inline(always)]
    pub fn key(&self, cell: Cell) -> Key {
        let [x, y, z] = cell.index.lanes(u64::from);
        let half =
            |shift: u32| dilate(x >> shift) | dilate(y >> shift) << 1 | dilate(z >> shift) << 2;
        let high = if (x | y | z) >> 16 == 0 { 0 } else { half(16) };
        let depth = self.depth(cell.level) as u32;
        let code = u128::from(high) << 48 | u128::from(half(0));
        Key::new(code << (3 * (Key::FINEST - depth)), depth)
    }

    /// The first code after `cell` that is in the domain, or [`CODE_END`].
    pub fn next_code(&self, mut cell: Cell) -> Code {
        while cell.level > self.top().level {
            let parent = cell.ancestor(1);
            match bits::each(self.children(parent)).find(|child| *child > cell.place()) {
                Some(sibling) => return self.key(parent.child(sibling)).code(),
                None => cell = parent,
            }
        }
        CODE_END
    }

    /// The cell at the key's depth that holds its code.
    #[inline]
    pub fn cell(&self, key: Key) -> Cell {
        let code = key.code() >> key.shift();
        let (high, low) = ((code >> 48) as u64, code as u64);
        let index = [0, 1, 2].lanes(|a| (contract(high >> a) << 16 | contract(low >> a)) as u32);
        Cell { index, level: self.top().level + key.depth() as i32 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_interleave_the_corner_and_come_back() {
        let space = Space::new(&Domain::new(&[0.0; 3], &[1.0; 3], &[8, 8, 3]).unwrap());
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let level = random.i32(-5..=28);
            let cell = Cell { index: space.last(level).map(|last| random.u32(0..=last)), level };
            let corner = cell.index.map(|i| u128::from(i) << (28 - level));
            let code = (0..93).map(|bit| (corner[bit % 3] >> (bit / 3) & 1) << bit).sum();
            let key = space.key(cell);
            assert_eq!((key.code(), space.cell(key)), (code, cell));
            if level < 28 {
                let child = random.usize(0..8);
                assert_eq!(key.child(child), space.key(cell.child(child)));
                let start = key.child(child).code();
                assert_eq!(key.children_in(&(start..start + 1)), 1 << child);
                assert_eq!(key.children_in(&(0..start)), (1 << child) - 1);
            }
        }
    }
}
