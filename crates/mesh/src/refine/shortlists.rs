//! Keeps many shapes from all being tested against every cell.

use octweave_tree::{AddressSpace, Cell};

/// The items that matter in the last cell asked about, and in each of its ancestors.
///
/// A cell's list is made from its parent's. A walk in Z-order nearly always has that at hand, and after a
/// jump only the lists below the common ancestor are made again.
pub(crate) struct Shortlists<T> {
    space: AddressSpace,
    /// All items, and then a list for each depth.
    lists: Vec<Vec<T>>,
    /// The cell of each depth's list.
    cells: Vec<Option<Cell>>,
}

impl<T: Clone> Shortlists<T> {
    pub fn new(space: AddressSpace, all: Vec<T>) -> Self {
        let depths = space.depth(space.max_level()) + 1;
        let mut lists = vec![Vec::new(); depths + 1];
        lists[0] = all;
        Self { space, lists, cells: vec![None; depths] }
    }

    /// A cell's list. `narrow` fills a cell's empty list from its parent's.
    pub fn of(&mut self, cell: Cell, mut narrow: impl FnMut(Cell, &[T], &mut Vec<T>)) -> &[T] {
        let own = self.space.depth(cell.level);
        let at = |depth: usize| cell.ancestor((own - depth) as i32);
        let known = (0..=own).rev().find(|depth| self.cells[*depth] == Some(at(*depth)));
        for depth in known.map_or(0, |depth| depth + 1)..=own {
            let (above, below) = self.lists.split_at_mut(depth + 1);
            below[0].clear();
            narrow(at(depth), &above[depth], &mut below[0]);
            self.cells[depth] = Some(at(depth));
        }
        &self.lists[own + 1]
    }
}
