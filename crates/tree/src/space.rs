//! The address space: where a domain's roots lie in one cube of Morton codes, and the conversions
//! between cells and keys.

use octweave_base::{Error, Lanes, Result};

use crate::bits::{self, SIDE};
use crate::{CODE_END, Cell, Code, Domain, Key, Octant};

/// Spreads the low 16 bits to every third bit:
///
/// ```text
/// in           dcba
/// out    d00c00b00a
/// ```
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
fn undilate(bits: u64) -> u64 {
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
pub struct AddressSpace {
    roots: [u32; 3],
    /// The levels that the roots use up: they fit in a cube of 2^root_levels a side.
    root_levels: i32,
    axes: usize,
}

impl AddressSpace {
    /// The space of a domain.
    pub fn new(domain: &Domain) -> Self {
        let roots = domain.roots();
        let root_levels = 31 - i32::from(domain.max_level());
        Self { roots, root_levels, axes: (1 << domain.dimension()) - 1 }
    }

    /// The set of axes: 3 or 7.
    #[inline(always)]
    pub fn axes(&self) -> usize {
        self.axes
    }

    /// The mask of all children of a cell: eight, or four in two dimensions.
    #[inline(always)]
    pub fn family(&self) -> u8 {
        if self.axes == 7 { 0xff } else { 0x0f }
    }

    /// The cell above all others.
    #[inline(always)]
    pub fn top(&self) -> Cell {
        Cell { index: [0; 3], level: -self.root_levels - 2 }
    }

    /// The deepest level.
    #[inline(always)]
    pub fn max_level(&self) -> i32 {
        31 - self.root_levels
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
        let index = [0, 1, 2].lanes(|a| (undilate(high >> a) << 16 | undilate(low >> a)) as u32);
        Cell { index, level: self.top().level + key.depth() as i32 }
    }
}

/// For the engine's own crates.
#[doc(hidden)]
impl Domain {
    /// Fails unless the octant is one of the domain's.
    pub fn validate(&self, octant: Octant) -> Result<()> {
        let space = AddressSpace::new(self);
        let name = || {
            let index =
                octant.index[..self.dimension().max(2 + usize::from(octant.index[2] > 0))].iter();
            let index: Vec<_> = index.map(u32::to_string).collect();
            format!("the cell {} at level {}", index.join(","), octant.level)
        };
        if octant.level() > self.max_level() {
            return Err(Error::input(format!(
                "{} is below the deepest level, {}",
                name(),
                self.max_level()
            )));
        }
        if !space.holds(octant.into()) {
            let last = space.last(octant.level().into()).map(|last| last.to_string());
            let last = last[..self.dimension()].join(",");
            return Err(Error::input(format!(
                "{} is outside the domain, whose last cell at that level is {last}",
                name()
            )));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_interleave_the_corner_and_come_back() {
        let space = AddressSpace::new(&Domain::new(&[0.0; 3], &[1.0; 3], &[8, 8, 3]).unwrap());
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
