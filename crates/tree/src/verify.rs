//! Checks a tree's balance, by a method that shares nothing with the one that made it.

use std::ops::Range;

use crate::bits::{self, plane};
use crate::local_tree::{LEAF, LocalTree};
use crate::{Balance, Cell, Code, Key};

struct BalanceCheck<'a> {
    tree: &'a LocalTree,
    range: &'a Range<Code>,
    /// For each direction that the balance covers: its index in a 3×3×3 table, its offset, and the
    /// cells of a brick that lie on that face, edge or corner.
    directions: Vec<(usize, [i32; 3], u64)>,
}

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
        let mut neighbours = [LEAF; 27];
        neighbours[13] = self.top;
        BalanceCheck { tree: self, range, directions: directions.collect() }.walk_split(
            self.space.top(),
            Key::TOP,
            &neighbours,
        )
    }
}

impl BalanceCheck<'_> {
    /// Checks the leaves under a split cell. Where a leaf touches the border of its grandparent,
    /// the grandparent's neighbour on that side must be split. `neighbours` has the records of the
    /// 3×3×3 cells centred on this one.
    fn walk_split(&self, cell: Cell, key: Key, neighbours: &[u32; 27]) -> Option<Cell> {
        let LocalTree { splits, space, .. } = self.tree;
        let record = &splits[neighbours[13] as usize];
        let children = record.split & key.children_in(self.range);
        let leaves = bits::each(children).fold(0, |all, child| {
            let leaves = splits[record.child[child] as usize].leaves
                & key.child(child).children_in(self.range);
            all | u64::from(leaves) << (8 * child)
        });
        for (at, offset, outer) in &self.directions {
            if leaves & outer != 0 && neighbours[*at] == LEAF {
                let index =
                    [0, 1, 2].map(|axis| cell.index[axis].wrapping_add_signed(offset[axis]));
                if space.holds(Cell { index, ..cell }) {
                    let leaf = (leaves & outer).trailing_zeros() as usize;
                    return Some(cell.child(leaf / 8).child(leaf % 8));
                }
            }
        }
        bits::each(children)
            .filter(|child| splits[record.child[*child] as usize].split != 0)
            .find_map(|child| {
                let below = std::array::from_fn(|at| {
                    // The neighbour's place among the 6×6×6 children of the cells around.
                    let [x, y, z] = [
                        at % 3 + (child & 1),
                        at / 3 % 3 + (child >> 1 & 1),
                        at / 9 + (child >> 2),
                    ]
                    .map(|p| p + 1);
                    splits[neighbours[x / 2 + 3 * (y / 2) + 9 * (z / 2)] as usize].child
                        [(x & 1) | (y & 1) << 1 | (z & 1) << 2]
                });
                self.walk_split(cell.child(child), key.child(child), &below)
            })
    }
}
