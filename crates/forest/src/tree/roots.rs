//! The grid of roots: its Z-order, and what lies beside a cell when axes are periodic.

use octweave_store::Header;
use octweave_tree::{AddressSpace, Balance, Cell, Domain, bits};

/// What stays the same while a forest adapts.
pub struct Roots {
    /// The domain, balance, periodic axes and units, as a database describes them.
    pub header: Header,
    pub space: AddressSpace,
    /// The indices of the roots, in Z-order.
    pub cells: Vec<[u32; 3]>,
    /// Each root's place in `cells`, with i running fastest.
    places: Vec<u32>,
}

impl Roots {
    /// The memory that each root takes here.
    pub const BYTES: u64 = 16;

    pub fn new(header: Header) -> Self {
        let space = AddressSpace::new(&header.domain);
        let (mut cells, mut pending) = (Vec::new(), vec![space.top()]);
        while let Some(cell) = pending.pop() {
            if cell.level == 0 {
                cells.push(cell.index);
            } else {
                pending.extend(bits::descending(space.children(cell)).map(|c| cell.child(c)));
            }
        }
        let mut places = vec![0; cells.len()];
        for (place, index) in (0..).zip(&cells) {
            places[row_major(header.domain.roots(), *index)] = place;
        }
        Self { header, space, cells, places }
    }

    #[inline]
    pub fn domain(&self) -> &Domain {
        &self.header.domain
    }

    pub fn balance(&self) -> Balance {
        self.header.balance
    }

    /// The children of a cell: 4 or 8.
    #[inline]
    pub fn family_size(&self) -> u32 {
        self.space.axes() as u32 + 1
    }

    /// The place in Z-order of the root with these indices.
    #[inline]
    pub fn place(&self, index: [u32; 3]) -> u32 {
        self.places[row_major(self.domain().roots(), index)]
    }

    /// The cell one step away on the same level, unless that is outside the domain.
    #[inline]
    pub fn step(&self, mut cell: Cell, step: [i32; 3]) -> Option<Cell> {
        let last = self.space.last(cell.level);
        for axis in 0..3 {
            let index = &mut cell.index[axis];
            *index = index.wrapping_add_signed(step[axis]);
            if *index > last[axis] {
                if !self.header.periodic[axis] {
                    return None;
                }
                *index = if step[axis] < 0 { last[axis] } else { 0 };
            }
        }
        Some(cell)
    }
}

#[inline]
fn row_major(roots: [u32; 3], [i, j, k]: [u32; 3]) -> usize {
    (i + roots[0] * (j + roots[1] * k)) as usize
}
