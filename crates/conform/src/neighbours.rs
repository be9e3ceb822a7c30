//! What lies around a leaf of the stored tree.

use octweave_base::Result;
use octweave_store::{Finder, Found, Store};
use octweave_tree::{AddressSpace, Cell};
use rustc_hash::FxHashMap;

use crate::patterns::Pattern;

/// What a cell holds, unless that is the id of the element that it is or lies in.
pub(crate) const VOID: u64 = u64::MAX - 2;
pub(crate) const OUTSIDE: u64 = u64::MAX - 1;
pub(crate) const SPLIT: u64 = u64::MAX;

/// The families that are remembered.
const KNOWN: usize = 1 << 12;

/// One thread's view of the tree. It is fastest for leaves in Z-order.
pub(crate) struct Neighbours<'a> {
    space: AddressSpace,
    finder: Finder<'a>,
    known: FxHashMap<[u32; 4], [u64; 8]>,
    /// The last leaf's parent, and the 4 × 4 × 4 cells that are its children or touch them, x fastest.
    parent: Option<Cell>,
    window: [u64; 64],
    has_split: bool,
    /// The last leaf's place there.
    place: usize,
}

impl<'a> Neighbours<'a> {
    pub fn new(store: &'a Store) -> Self {
        let (space, finder, known) = (store.space(), Finder::new(store, None), Default::default());
        Self { space, finder, known, parent: None, window: [0; 64], has_split: false, place: 0 }
    }

    /// What a cell's children hold. Its indices may have wrapped around below zero.
    pub fn family(&mut self, parent: Cell) -> Result<[u64; 8]> {
        let ([i, j, k], mut family) = (parent.index, [OUTSIDE; 8]);
        if (i | j | k) >> 31 == 1 {
            return Ok(family);
        }
        if let Some(known) = self.known.get(&[i, j, k, parent.level as u32]) {
            return Ok(*known);
        }
        for (child, held) in family.iter_mut().enumerate() {
            if self.space.holds(parent.child(child)) {
                *held = match self.finder.find(parent.child(child))? {
                    Found::Element(_, row) => {
                        self.finder.block().block.before.elements + row as u64
                    }
                    Found::Void => VOID,
                    Found::Split => SPLIT,
                };
            }
        }
        if self.known.len() == KNOWN {
            self.known.clear();
        }
        self.known.insert([i, j, k, parent.level as u32], family);
        Ok(family)
    }

    fn load(&mut self, parent: Cell) -> Result<()> {
        for step in 0..27 {
            let steps = [step % 3, step / 3 % 3, step / 9];
            let index = [0, 1, 2].map(|a| parent.index[a].wrapping_add(steps[a]).wrapping_sub(1));
            for (child, held) in (0..).zip(self.family(Cell { index, ..parent })?) {
                let [x, y, z] =
                    [0, 1, 2].map(|a| (2 * steps[a] + (child >> a & 1)).wrapping_sub(1));
                if (x | y | z) < 4 {
                    self.window[(x + 4 * y + 16 * z) as usize] = held;
                }
            }
        }
        (self.parent, self.has_split) = (Some(parent), self.window.contains(&SPLIT));
        Ok(())
    }

    /// Moves to a leaf, and returns which of its edges and faces finer leaves have split.
    #[inline]
    pub fn visit(&mut self, leaf: Cell) -> Result<Pattern> {
        if self.parent != Some(leaf.ancestor(1)) {
            self.load(leaf.ancestor(1))?;
        }
        self.place = (0..3).map(|axis| (1 + (leaf.index[axis] as usize & 1)) << (2 * axis)).sum();
        let steps = (0..27).take_while(|_| self.has_split);
        Ok(Pattern::of(steps.filter(|step| self.at(*step) == SPLIT)))
    }

    /// What one of the 3 × 3 × 3 cells around the leaf holds.
    #[inline]
    pub fn at(&self, step: usize) -> u64 {
        self.window[self.place + step % 3 + step / 3 % 3 * 4 + step / 9 * 16 - 21]
    }

    /// What the cell on one side of the leaf holds. A side is twice its axis, plus one for the upper.
    #[inline]
    pub fn beside(&self, side: usize) -> u64 {
        self.at([12, 14, 10, 16, 4, 22][side])
    }

    /// What lies on that side against each of the leaf's eighths.
    #[inline]
    pub fn across(&mut self, leaf: Cell, side: usize) -> Result<[u64; 8]> {
        if self.beside(side) != SPLIT {
            return Ok([self.beside(side); 8]);
        }
        let family = self.family(stepped(leaf, side))?;
        Ok(std::array::from_fn(|eighth| family[eighth ^ 1 << (side / 2)]))
    }
}

/// The cell on one side of another.
#[inline]
pub(crate) fn stepped(mut cell: Cell, side: usize) -> Cell {
    cell.index[side / 2] = cell.index[side / 2].wrapping_add_signed([-1, 1][side % 2]);
    cell
}
