//! Finds cells by their indices. Each search starts where its path leaves the last one's.

use octweave_tree::{Cell, bits};

use super::families::{Family, Tree, has};
use super::window::{CENTRE, step};

pub struct Finder<'a> {
    tree: &'a Tree,
    /// The cell at which the last search ended, and the families of it and its ancestors.
    last: Cell,
    path: [Family; 32],
}

impl<'a> Finder<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        Self { tree, last: tree.root(1), path: [tree.family(1); 32] }
    }

    /// The cell itself, or else the leaf that holds it, as a family and a child.
    #[inline]
    pub fn find(&mut self, cell: Cell) -> (Family, usize) {
        let mut level = self.last.common_level(cell);
        if level < 0 {
            (level, self.path[0]) = (0, self.tree.family(self.tree.holder(cell)));
        }
        loop {
            self.last = cell.ancestor(cell.level - level);
            let family = self.path[level as usize];
            let child = if level == 0 { 0 } else { self.last.place() };
            if level == cell.level || !has(family.filled, child) {
                return (family, child);
            }
            level += 1;
            self.path[level as usize] = self.tree.family(family.below(child));
        }
    }

    /// The id of the element that is this cell or holds it.
    #[inline]
    pub fn element(&mut self, cell: Cell) -> Option<u32> {
        let (family, child) = self.find(cell);
        has(family.elements, child).then(|| self.tree.start(family, child))
    }

    /// Appends the ids of the elements that touch an element, at the `positions` of its view. An
    /// id may come several times, and in a periodic domain an element may touch itself.
    pub fn neighbours(&mut self, element: Cell, positions: u64, ids: &mut Vec<u32>) {
        for step in bits::each(positions & !(1 << CENTRE)).map(step) {
            if let Some(cell) = self.tree.roots.step(element, step) {
                let (family, child) = self.find(cell);
                self.collect(family, 1 << child, facing(step), ids);
            }
        }
    }

    fn collect(&self, family: Family, children: u8, facing: u8, ids: &mut Vec<u32>) {
        ids.extend(bits::each(family.elements & children).map(|c| self.tree.start(family, c)));
        for child in bits::each(family.filled & children) {
            self.collect(self.tree.family(family.below(child)), facing, facing, ids);
        }
    }
}

/// The children of the cell one step away that face back.
fn facing(step: [i32; 3]) -> u8 {
    (0..3).fold(0xff, |children, axis| match step[axis] {
        0 => children,
        1 => children & !bits::SIDE[1 << axis],
        _ => children & bits::SIDE[1 << axis],
    })
}
