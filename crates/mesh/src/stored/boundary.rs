//! The elements' faces that lie on the domain's sides or beside a void.

use octweave_base::Result;
use octweave_store::{DecodedBlock, Finder, Found, Header, Store};
use octweave_tree::{AddressSpace, Cell};

use super::axes::AxisPermutation;

/// The names of the sets of faces.
pub const FACE_SETS: [&str; 7] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax", "surface"];

/// The place of `surface`, the faces beside a void, in [`FACE_SETS`].
pub const SURFACE: usize = 6;

/// An element's face in a set.
#[derive(Clone, Copy)]
pub struct Face {
    /// Its place in [`FACE_SETS`].
    pub set: usize,
    /// Which face of VTK's reference element it is: -x, +x, -y, +y, -z or +z.
    pub side: usize,
}

impl Face {
    /// Its nodes among those of its element, anticlockwise from outside.
    pub fn nodes(self, element: &[u64]) -> impl Iterator<Item = u64> {
        // In two dimensions the first two are the side.
        const CORNERS: [[usize; 4]; 6] =
            [[3, 0, 4, 7], [1, 2, 6, 5], [0, 1, 5, 4], [2, 3, 7, 6], [0, 3, 2, 1], [4, 5, 6, 7]];
        CORNERS[self.side][..element.len() / 2].iter().map(|corner| element[*corner])
    }
}

/// Whether the elements fill the domain: whether, family by family, they add up to the roots.
pub fn is_solid(header: &Header) -> bool {
    let family = 1 << header.domain.dimension();
    let levels = header.tally.levels.iter().rev();
    levels.fold(0, |below: u128, own| below / family + u128::from(*own))
        == header.domain.roots().into_iter().map(u128::from).product()
}

/// Where the domain ends on each axis, in its finest cells. A label image ends with its voxels,
/// and not with the void that pads them out to whole roots.
pub fn ends(header: &Header) -> [u64; 3] {
    let (roots, deepest) = (header.domain.roots().map(u64::from), header.domain.max_level());
    let image = header.calibration.voxels.and_then(|shape| {
        let level = (0..=deepest).find(|level| shape.map(|n| n.div_ceil(1 << level)) == roots)?;
        Some(shape.map(|n| n << (deepest - level)))
    });
    image.unwrap_or(roots.map(|count| count << deepest))
}

/// Finds boundary faces for one thread. It is fastest for elements in Z-order.
pub struct Boundary<'a> {
    space: AddressSpace,
    ends: [u64; 3],
    sets: [usize; 6],
    is_mirrored: bool,
    /// One for each side, so that each moves in small steps. A solid mesh needs none.
    finders: Vec<Finder<'a>>,
    sides: usize,
    faces: Vec<Face>,
}

impl<'a> Boundary<'a> {
    /// The boundary of a stored tree.
    pub fn new(store: &'a Store) -> Self {
        let domain = &store.header().domain;
        let (frame, sides) = (AxisPermutation::new(domain), 2 * domain.dimension());
        let finders = if is_solid(store.header()) { 0 } else { sides };
        Self {
            space: store.space(),
            ends: ends(store.header()),
            sets: std::array::from_fn(|side| frame.side(side)),
            is_mirrored: domain.is_mirrored(),
            finders: (0..finders).map(|_| Finder::new(store, None)).collect(),
            sides,
            faces: Vec::new(),
        }
    }

    /// Whether any boundary face may touch a cell.
    #[inline]
    pub fn may_border(&self, cell: Cell) -> bool {
        let shift = self.space.max_level() - cell.level;
        let reaches = |axis: usize| {
            cell.index[axis] == 0 || (u64::from(cell.index[axis]) + 1) << shift >= self.ends[axis]
        };
        !self.finders.is_empty() || (0..self.sides / 2).any(reaches)
    }

    /// Visits a block's boundary faces, each with its element's row and cell.
    #[inline]
    pub fn each_face(
        &mut self,
        block: &DecodedBlock,
        mut visit: impl FnMut(usize, Cell, Face),
    ) -> Result<()> {
        let mut first = 0;
        for run in &block.runs {
            if self.may_border(run.parent) {
                for (row, cell) in (first..).zip(run.cells()) {
                    self.faces(cell)?.iter().for_each(|face| visit(row, cell, *face));
                }
            }
            first += run.count();
        }
        Ok(())
    }

    /// An element's boundary faces. One is on the surface if any of it is beside a void.
    #[inline]
    pub fn faces(&mut self, element: Cell) -> Result<&[Face]> {
        self.faces.clear();
        let shift = self.space.max_level() - element.level;
        for side in 0..self.sides {
            let (axis, mut beside) = (side / 2, element);
            beside.index[axis] = beside.index[axis].wrapping_add_signed([-1, 1][side % 2]);
            let set = if u64::from(beside.index[axis]) << shift >= self.ends[axis] {
                self.sets[side]
            } else if !self.finders.is_empty() && self.shows_void(beside, side)? {
                SURFACE
            } else {
                continue;
            };
            // A mirrored element's corners are listed with x reversed.
            self.faces.push(Face { set, side: side ^ usize::from(self.is_mirrored && axis == 0) });
        }
        Ok(&self.faces)
    }

    /// Whether a cell on this side of an element has a void against it.
    fn shows_void(&mut self, cell: Cell, side: usize) -> Result<bool> {
        match self.finders[side].find(cell)? {
            Found::Split if cell.level < self.space.max_level() => {
                for child in (0..=self.space.axes()).filter(|c| c >> (side / 2) & 1 != side % 2) {
                    if self.shows_void(cell.child(child), side)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            found => Ok(found == Found::Void),
        }
    }
}
