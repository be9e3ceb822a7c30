//! A chunk's elements by family, and which nodes of each family hang.
//!
//! A family has 3 × 3 × 3 *points*, numbered with x fastest. Those in the middle of its parent's edges
//! and faces hang where an element of the parent's size lies on the other side.

use std::ops::Range;

use octweave_base::{Error, Result};
use octweave_store::{Finder, Found};
use octweave_tree::{Cell, Code, bits};
use rustc_hash::FxHashMap;

use crate::body::{Body, Material};

/// The difference between the numbers of neighbouring points, along each axis.
const STRIDES: [usize; 3] = [1, 3, 9];

/// The position of one of a family's points, from 0 to 2 along each axis.
pub(crate) fn position(point: usize) -> [usize; 3] {
    STRIDES.map(|stride| point / stride % 3)
}

/// The point at a corner of a child.
pub(crate) fn corner_point(child: usize, corner: usize) -> usize {
    (0..3).map(|axis| ((child >> axis & 1) + (corner >> axis & 1)) * STRIDES[axis]).sum()
}

/// The two points whose mean a hanging point is. For the middle of a face, they hang in turn.
pub(crate) fn masters(point: usize) -> [usize; 2] {
    let axis = position(point).iter().position(|at| *at == 1).expect("a corner does not hang");
    [point - STRIDES[axis], point + STRIDES[axis]]
}

/// A cell as one number, which is quick to hash.
pub(crate) fn packed(Cell { index, level }: Cell) -> u128 {
    index.iter().fold(u128::from(level as u32), |all, index| all << 32 | u128::from(*index))
}

/// Those children of one cell that are elements of a chunk.
pub(crate) struct Family {
    pub parent: Cell,
    /// A bit for each child that is.
    pub elements: u8,
    /// Each child's place among the chunk's materials.
    pub rows: [u32; 8],
    /// A bit for each point that hangs.
    pub hanging: u32,
}

impl Family {
    /// A bit for each point that its elements draw on.
    pub fn used_points(&self) -> u32 {
        fn with_masters(point: usize, hanging: u32) -> u32 {
            match hanging >> point & 1 {
                0 => 1 << point,
                _ => masters(point)
                    .iter()
                    .fold(1 << point, |all, master| all | with_masters(*master, hanging)),
            }
        }
        if self.elements == 0xff {
            return (1 << 27) - 1;
        }
        let corners = bits::each(self.elements)
            .flat_map(|child| (0..8).map(move |corner| corner_point(child, corner)));
        corners.fold(0, |all, point| all | with_masters(point, self.hanging))
    }
}

/// The elements in a range of codes.
pub(crate) struct Families {
    pub range: Range<Code>,
    pub all: Vec<Family>,
    /// The elements' materials, in Z-order.
    pub materials: Vec<Material>,
    /// The place in `all` of each parent.
    by_parent: FxHashMap<u128, usize>,
}

impl Families {
    pub fn read(body: &Body, range: Range<Code>) -> Result<Self> {
        let (mut all, mut materials, mut by_parent) =
            (Vec::<Family>::new(), Vec::new(), FxHashMap::default());
        let mut last = 0;
        body.for_each_element(&range, &mut |_, cell, material| {
            let parent = cell.ancestor(1);
            if all.get(last).is_none_or(|family| family.parent != parent) {
                last = *by_parent.entry(packed(parent)).or_insert_with(|| {
                    all.push(Family { parent, elements: 0, rows: [0; 8], hanging: 0 });
                    all.len() - 1
                });
            }
            all[last].elements |= 1 << cell.place();
            all[last].rows[cell.place()] = materials.len() as u32;
            materials.push(material);
        })?;
        let (mut families, mut finder) =
            (Self { range, all, materials, by_parent }, Finder::new(&body.shapes, None));
        for place in 0..families.all.len() {
            families.all[place].hanging =
                families.find_hanging(body, &mut finder, families.all[place].parent)?;
        }
        Ok(families)
    }

    /// The place in `all` of a cell's children.
    pub fn of_parent(&self, parent: Cell) -> Option<usize> {
        self.by_parent.get(&packed(parent)).copied()
    }

    fn find_hanging(&self, body: &Body, finder: &mut Finder, parent: Cell) -> Result<u32> {
        let mut hanging = 0;
        for point in (0..27).filter(|_| parent.level >= 0) {
            let at = position(point);
            // The point lies between the parent and this neighbour.
            let index =
                [0, 1, 2].map(|axis| (parent.index[axis] + at[axis] as u32).wrapping_sub(1));
            let along = || (0..3).filter(|axis| at[*axis] == 1);
            if matches!(along().count(), 1 | 2)
                && self.is_element(body, finder, Cell { index, ..parent })?
            {
                hanging |= 1 << point;
                // With a face, its four edges hang.
                for axis in along().filter(|_| along().count() == 2) {
                    hanging |= 1 << (point - STRIDES[axis]) | 1 << (point + STRIDES[axis]);
                }
            }
        }
        Ok(hanging)
    }

    /// Whether a cell beside a split one of its size is an element, of this chunk or another.
    fn is_element(&self, body: &Body, finder: &mut Finder, cell: Cell) -> Result<bool> {
        if self.of_parent(cell).is_some() || !body.store.space().holds(cell) {
            return Ok(false);
        }
        if self.range.contains(&body.code(cell)) {
            let siblings =
                self.of_parent(cell.ancestor(1)).map_or(0, |family| self.all[family].elements);
            return Ok(siblings >> cell.place() & 1 == 1);
        }
        match finder.find(cell)? {
            Found::Element(element, _) if element != cell => Err(Error::damaged(format!(
                "the mesh is not balanced beside the element {}",
                element.octant()
            ))),
            found => Ok(matches!(found, Found::Element(..))),
        }
    }
}
