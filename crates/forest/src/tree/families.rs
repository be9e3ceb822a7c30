//! The tree as an array of families, 12 bytes for each split cell.
//!
//! The families below one family's split children follow each other, so a child is found by
//! counting bits. They come after their parent, so a pass from the end meets children first.
//!
//! Family 0 is empty, and stands for "no family here". Then each root has a *holder*: a family
//! whose only child is that root. So every cell is a child of some family.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::Arc;

use octweave_base::{Error, Job, Lanes, Result, memory_option, message};
use octweave_tree::{Cell, bits};

use super::roots::Roots;

/// The children of one split cell. Each mask has a bit for each child.
#[derive(Clone, Copy, Default)]
pub struct Family {
    /// The family of the first child that is split.
    pub children: u32,
    /// The id of the first element at or below these children.
    pub first: u32,
    pub split: u8,
    /// The leaves that are not void.
    pub elements: u8,
    /// The split children with an element somewhere below them.
    pub filled: u8,
}

/// `BEFORE[mask][c]`: how many of a mask's bits are below bit `c`. With `c = 8`, all of them.
static BEFORE: [[u8; 9]; 256] = {
    let (mut table, mut at) = ([[0; 9]; 256], 0);
    while at < 256 * 9 {
        table[at / 9][at % 9] = ((at / 9) & ((1usize << (at % 9)) - 1)).count_ones() as u8;
        at += 1;
    }
    table
};

/// How many of the children in `mask` come before `child`.
#[inline(always)]
pub fn before(mask: u8, child: usize) -> u32 {
    BEFORE[usize::from(mask)][child].into()
}

/// The number of children in `mask`.
#[inline(always)]
pub fn count(mask: u8) -> u32 {
    before(mask, 8)
}

#[inline(always)]
pub fn has(mask: u8, child: usize) -> bool {
    mask >> child & 1 == 1
}

impl Family {
    /// The family of a split child.
    #[inline(always)]
    pub fn below(self, child: usize) -> u32 {
        self.children + before(self.split, child)
    }
}

/// The id in place of an element's, where there is a void or the outside.
pub const NO_ELEMENT: u32 = u32::MAX;

/// The id in place of an element's, where there are smaller elements.
pub const FINER: u32 = u32::MAX - 1;

/// The most elements, and the most families, that a forest can have.
pub const MAX_ELEMENTS: u64 = 4_000_000_000;

/// One state of a forest's tree. It never changes: adapting makes another.
pub struct Tree {
    pub roots: Arc<Roots>,
    pub families: Vec<Family>,
    pub elements: u32,
    pub void_leaves: u64,
}

/// Fails unless a tree of this size may be made, beside `held` bytes.
pub fn check_size(job: &Job, held: u64, families: u64, elements: u64) -> Result<()> {
    if elements.max(families) > MAX_ELEMENTS {
        return Err(Error::limit("a forest may have at most 4 billion elements"));
    }
    check_memory(job, "the forest", held + families * size_of::<Family>() as u64)
}

/// Fails unless `bytes` fit in the budget.
pub fn check_memory(job: &Job, what: &str, bytes: u64) -> Result<()> {
    let least = job.reserve + bytes;
    if least <= job.memory {
        return Ok(());
    }
    let budget = octweave_base::text::size(job.memory);
    Err(Error::limit(format!("{what} would not fit in the memory budget of {budget}"))
        .with_hint(message!["it needs ", memory_option(least), " or more"]))
}

impl Tree {
    pub fn new(roots: Arc<Roots>, families: Vec<Family>, elements: u32) -> Self {
        let splits = (families.len() - 1 - roots.cells.len()) as u64;
        let leaves = roots.cells.len() as u64 + splits * u64::from(roots.family_size() - 1);
        Self { roots, families, elements, void_leaves: leaves - u64::from(elements) }
    }

    #[inline(always)]
    pub fn family(&self, index: u32) -> Family {
        self.families[index as usize]
    }

    /// The holders of the roots, in Z-order.
    pub fn holders(&self) -> Range<u32> {
        1..1 + self.roots.cells.len() as u32
    }

    /// The holder of the root that a cell lies in.
    #[inline]
    pub fn holder(&self, cell: Cell) -> u32 {
        1 + self.roots.place(cell.ancestor(cell.level).index)
    }

    /// The holders from the one with `range`'s first element to the one with its last.
    pub fn holders_of(&self, range: &Range<u32>) -> Range<u32> {
        let holders = &self.families[1..][..self.roots.cells.len()];
        let after = |id: u32| holders.partition_point(|holder| holder.first <= id) as u32;
        if range.is_empty() { 1..1 } else { after(range.start)..after(range.end - 1) + 1 }
    }

    /// The root of a holder.
    #[inline]
    pub fn root(&self, holder: u32) -> Cell {
        Cell { index: self.roots.cells[holder as usize - 1], level: 0 }
    }

    pub fn bytes(&self) -> u64 {
        (self.families.capacity() * size_of::<Family>()) as u64
            + self.roots.cells.len() as u64 * Roots::BYTES
    }

    /// One past the id of the last element below a family.
    #[inline(always)]
    pub fn end(&self, mut family: Family) -> u32 {
        let mut after = 0;
        while family.filled != 0 {
            let last = family.filled.ilog2() as usize;
            after += count(family.elements >> last);
            family = self.family(family.below(last));
        }
        family.first + count(family.elements) + after
    }

    /// The id of the first element at or below a child. With `child = 8`, the family's end.
    #[inline(always)]
    pub fn start(&self, family: Family, child: usize) -> u32 {
        // Count on from the end of the last filled child before it, or else from the family's start.
        let earlier = u32::from(family.filled) & ((1 << child) - 1);
        let last = (earlier | 1).ilog2() as usize & 7;
        let end = self.end(self.family(select_unpredictable(earlier != 0, family.below(last), 0)));
        let from = select_unpredictable(earlier != 0, end, family.first);
        from + before(family.elements, child) - before(family.elements, last)
    }

    /// The ids of a family's children, with [`NO_ELEMENT`] or [`FINER`] where there is none.
    #[inline(always)]
    pub fn ids(&self, family: Family) -> [u32; 8] {
        if family.elements == 0xff {
            return [0, 1, 2, 3, 4, 5, 6, 7].lanes(|child| family.first + child);
        }
        self.mixed_ids(family)
    }

    /// Counts back from the family's end, with no branch on the kind of each child.
    #[inline(always)]
    fn mixed_ids(&self, family: Family) -> [u32; 8] {
        let (mut ids, mut next) = ([0; 8], self.end(family));
        for child in (0..8).rev() {
            let (is_filled, is_element) = (has(family.filled, child), has(family.elements, child));
            let below = self.family(select_unpredictable(is_filled, family.below(child), 0));
            next = select_unpredictable(is_filled, below.first, next - u32::from(is_element));
            ids[child] = select_unpredictable(is_element, next, NO_ELEMENT - u32::from(is_filled));
        }
        ids
    }

    /// Passes the elements of `range` to `each` in order, with their ids. It skips what lies below
    /// a split cell that `skip` accepts.
    pub fn for_each_element(
        &self,
        range: &Range<u32>,
        skip: &impl Fn(Cell) -> bool,
        each: &mut impl FnMut(u32, Cell),
    ) {
        for holder in self.holders_of(range) {
            self.descend(self.family(holder), self.root(holder), range, skip, each);
        }
    }

    fn descend(
        &self,
        family: Family,
        eldest: Cell,
        range: &Range<u32>,
        skip: &impl Fn(Cell) -> bool,
        each: &mut impl FnMut(u32, Cell),
    ) {
        for child in bits::each(family.elements | family.filled) {
            let id = match family.filled {
                0 => family.first + before(family.elements, child),
                _ => self.start(family, child),
            };
            let cell = sibling(eldest, child);
            if id >= range.end {
                return;
            }
            if has(family.elements, child) {
                if id >= range.start {
                    each(id, cell);
                }
            } else if (id >= range.start || self.start(family, child + 1) > range.start)
                && !skip(cell)
            {
                self.descend(self.family(family.below(child)), cell.child(0), range, skip, each);
            }
        }
    }

    /// The element with this id.
    pub fn cell(&self, id: u32) -> Cell {
        let mut found = Cell::default();
        self.for_each_element(&(id..id + 1), &|_| false, &mut |_, cell| found = cell);
        found
    }
}

/// A child of the family whose child 0 is `eldest`.
#[inline(always)]
pub fn sibling(eldest: Cell, child: usize) -> Cell {
    let ([i, j, k], c) = (eldest.index, child as u32);
    Cell { index: [i + (c & 1), j + (c >> 1 & 1), k + (c >> 2)], level: eldest.level }
}
