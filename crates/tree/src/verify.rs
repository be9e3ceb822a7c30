//! Checks a tree's balance, by a method that shares nothing with the one that made it.

use std::ops::Range;

use crate::bits::{self, plane};
use crate::local_tree::{LEAF, LocalTree, SplitRecord};
use crate::{Balance, Cell, Code, Key};

struct BalanceCheck<'a> {
    tree: &'a LocalTree,
    range: &'a Range<Code>,
    /// For each direction that the balance covers: its index in a 3×3×3 table, its offset, and the
    /// cells of a brick that lie on that face, edge or corner.
    directions: Vec<(usize, [i32; 3], u64)>,
    /// For each mask of split children, the neighbours that they need split, as a [window](WINDOW)
    /// with the cell at (1, 1, 1).
    needs: [u64; 256],
}

/// A mask of children in a *window*: 4×4×4 cells, with the bit `x + 4y + 16z` for each.
const WINDOW: [u64; 256] = {
    let (mut all, mut mask) = ([0; 256], 1usize);
    while mask < 256 {
        let child = mask.trailing_zeros() as usize;
        all[mask] = all[mask & (mask - 1)] | 1 << window_place(child);
        mask += 1;
    }
    all
};

const fn window_place(child: usize) -> usize {
    (child & 1) + 2 * (child & 2) + 4 * (child & 4)
}

/// The split cells among the children of the middle cell and the ring around them.
#[inline(always)]
fn split_window(splits: &[SplitRecord], neighbours: &[u32; 27]) -> u64 {
    // For each neighbour, its children that lie in the window, and how far to rotate them there.
    const PLACES: [[u8; 2]; 27] = {
        const HALVES: [[u8; 3]; 3] = [[0xaa, 0xff, 0x55], [0xcc, 0xff, 0x33], [0xf0, 0xff, 0x0f]];
        let (mut all, mut at) = ([[0; 2]; 27], 0);
        while at < 27 {
            let [x, y, z] = [at % 3, at / 3 % 3, at / 9];
            let rotation = (2 * (x + 4 * y + 16 * z) + 64 - (1 + 4 + 16)) % 64;
            all[at] = [HALVES[0][x] & HALVES[1][y] & HALVES[2][z], rotation as u8];
            at += 1;
        }
        all
    };
    neighbours.iter().zip(&PLACES).fold(0, |window, (record, [inside, rotation])| {
        let split = splits[*record as usize].split & inside;
        window | WINDOW[usize::from(split)].rotate_left((*rotation).into())
    })
}

/// For each child and each of its 3×3×3 neighbours: the parent's neighbour that holds that, and
/// which child it is there.
const BELOW: [[[u8; 2]; 27]; 8] = {
    let (mut all, mut entry) = ([[[0; 2]; 27]; 8], 0);
    while entry < 8 * 27 {
        let (child, at) = (entry / 27, entry % 27);
        // The neighbour's place among the 6×6×6 children of the cells around.
        let [x, y, z] = [
            at % 3 + (child & 1) + 1,
            at / 3 % 3 + (child >> 1 & 1) + 1,
            at / 9 + (child >> 2) + 1,
        ];
        let place = (x & 1) | (y & 1) << 1 | (z & 1) << 2;
        all[child][at] = [(x / 2 + 3 * (y / 2) + 9 * (z / 2)) as u8, place as u8];
        entry += 1;
    }
    all
};

impl LocalTree {
    /// A leaf in `range` with a neighbour more than one level coarser, if there is one. This local
    /// tree must hold the whole halo.
    pub fn unbalanced_leaf(&self, range: &Range<Code>, balance: Balance) -> Option<Cell> {
        let directions = (0..27).filter_map(|at| {
            let offset = [at % 3, at / 3 % 3, at / 9].map(|place| place as i32 - 1);
            let moved = || (0..3).filter(|axis| offset[*axis] != 0);
            let outer = moved()
                .fold(!0, |cells, axis| cells & plane(axis, if offset[axis] < 0 { 0 } else { 3 }));
            (1..=balance.max_offset_axes() as usize)
                .contains(&moved().count())
                .then_some((at, offset, outer))
        });
        let (directions, mut needs) = (Vec::from_iter(directions), [0; 256]);
        for mask in 1..256usize {
            let child = mask.trailing_zeros() as usize;
            let touched = directions.iter().filter(|(.., outer)| bits::family(*outer, child) != 0);
            let bits = touched.map(|(at, ..)| 1 << (at % 3 + 4 * (at / 3 % 3) + 16 * (at / 9)));
            needs[mask] = match mask & (mask - 1) {
                0 => bits.sum(),
                others => needs[others] | needs[1 << child],
            };
        }
        let mut neighbours = [LEAF; 27];
        neighbours[13] = self.top;
        BalanceCheck { tree: self, range, directions, needs }.walk_split(
            self.space.top(),
            Key::TOP,
            &neighbours,
        )
    }
}

impl BalanceCheck<'_> {
    /// A grandchild of a cell that is a leaf on a side where the cell's neighbour is not split.
    /// `neighbours` has the records of the 3×3×3 cells centred on this one.
    fn exposed_leaf(&self, cell: Cell, key: Key, neighbours: &[u32; 27]) -> Option<Cell> {
        let LocalTree { splits, space, .. } = self.tree;
        let record = &splits[neighbours[13] as usize];
        let leaves =
            bits::each(record.split & key.children_in(self.range)).fold(0, |all, child| {
                let leaves = splits[record.child[child] as usize].leaves
                    & key.child(child).children_in(self.range);
                all | u64::from(leaves) << (8 * child)
            });
        self.directions.iter().find_map(|(at, offset, outer)| {
            let index = [0, 1, 2].map(|axis| cell.index[axis].wrapping_add_signed(offset[axis]));
            let leaf = (leaves & outer).trailing_zeros() as usize;
            (leaf < 64 && neighbours[*at] == LEAF && space.holds(Cell { index, ..cell }))
                .then(|| cell.child(leaf / 8).child(leaf % 8))
        })
    }

    /// Looks for such a leaf of each cell under this one, which is split.
    fn walk_split(&self, cell: Cell, key: Key, neighbours: &[u32; 27]) -> Option<Cell> {
        let LocalTree { splits, space, .. } = self.tree;
        let (record, last) = (&splits[neighbours[13] as usize], space.last(cell.level));
        let mut window = split_window(splits, neighbours);
        // Cells outside the domain count as split.
        const LOW_PLANES: [u64; 3] = [0x1111_1111_1111_1111, 0x000f_000f_000f_000f, 0xffff];
        for axis in (0..3).filter(|_| cell.level >= 0) {
            let (low, high) = (LOW_PLANES[axis], LOW_PLANES[axis] << (3 << (2 * axis)));
            window |= low * u64::from(cell.index[axis] == 0);
            window |= high * u64::from(cell.index[axis] == last[axis]);
        }
        // Most children end two levels down, and have every neighbour split that could matter.
        let (mut doubtful, mut deep) = (0, 0);
        for (child, below) in record.child.iter().map(|at| &splits[*at as usize]).enumerate() {
            let needs = self.needs[usize::from(below.split)] << window_place(child);
            doubtful |= u8::from(needs & !window != 0) << child;
            deep |= u8::from(below.has_split_grandchild) << child;
        }
        if doubtful | deep == 0 {
            return None;
        }
        bits::each((doubtful | deep) & key.children_in(self.range)).find_map(|child| {
            let mut below = [LEAF; 27];
            for (below, [holder, place]) in below.iter_mut().zip(&BELOW[child]) {
                *below =
                    splits[neighbours[usize::from(*holder)] as usize].child[usize::from(place & 7)];
            }
            let (cell, key) = (cell.child(child), key.child(child));
            let exposed =
                (doubtful >> child & 1 == 1).then(|| self.exposed_leaf(cell, key, &below));
            exposed.flatten().or_else(|| self.walk_split(cell, key, &below))
        })
    }
}
