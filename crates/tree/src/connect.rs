//! The transform step: turns numbered leaves into the flat tables that solvers read.
//!
//! The walk carries each cell's seven upper neighbours. They hold the ids of the 3×3×3 points of a
//! family, which are all the corners of its leaves and all the masters of their hanging nodes.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, u64x4};
use fearless_simd_macros::simd;
use octweave_base::Lanes;
use octweave_base::pages::prefetch;

use crate::lattice::{BEFORE, POINT, step};
use crate::numbering::{ELEMENT, FULL_FAMILY, NodeSlot, Numbering, SPLIT};
use crate::{Cell, Code, Domain, Key, bits};

/// Which tables to make.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wanted {
    /// Each element's node ids. The numbering must hold the upper halo.
    pub elements: bool,
    /// Each node's position.
    pub points: bool,
    /// Each hanging node's masters. The numbering must hold the whole halo.
    pub hanging: bool,
}

/// Rows of the flat tables, in Z-order.
#[derive(Clone, Debug, Default)]
pub struct MeshTables {
    /// Eight node ids an element (four in two dimensions), in VTK's corner order.
    pub elements: Vec<u64>,
    /// World positions.
    pub points: Vec<[f64; 3]>,
    /// A hanging node, then its two or four masters, padded with -1.
    pub hanging: Vec<[i64; 5]>,
}

/// Tables are handed over at about this many bytes, so that they stay in the cache.
const BATCH_BYTES: usize = 256 << 10;

impl MeshTables {
    /// The memory that the rows take.
    pub fn bytes(&self) -> usize {
        8 * self.elements.len() + 24 * self.points.len() + 40 * self.hanging.len()
    }

    fn clear(&mut self) {
        self.elements.clear();
        self.points.clear();
        self.hanging.clear();
    }
}

struct ConnectWalk<'a, E> {
    numbering: &'a Numbering,
    domain: &'a Domain,
    is_box: bool,
    range: &'a Range<Code>,
    wanted: Wanted,
    tables: &'a mut MeshTables,
    sink: &'a mut dyn FnMut(&MeshTables) -> Result<(), E>,
}

impl Numbering {
    /// Streams the rows of the leaves in `range` to `sink`. The range's ends must be ends of ranges
    /// that were numbered. `tables` is scratch space.
    pub fn connect<E>(
        &self,
        domain: &Domain,
        range: &Range<Code>,
        wanted: Wanted,
        tables: &mut MeshTables,
        sink: &mut dyn FnMut(&MeshTables) -> Result<(), E>,
    ) -> Result<(), E> {
        tables.clear();
        let is_box = domain.is_box();
        let mut walk = ConnectWalk { numbering: self, domain, is_box, range, wanted, tables, sink };
        let mut neighbours = [NodeSlot::default(); 8];
        neighbours[0].nodes = SPLIT;
        dispatch!(Level::new(), simd => walk.walk_split(simd, self.space.top(), &neighbours, self.space.axes(), Some(Key::TOP)))?;
        walk.flush()
    }

    /// The id of the lower corner of `cell`, which may lie on the domain's upper faces.
    #[cold]
    fn id_from_top(&self, mut cell: Cell) -> u64 {
        let last = self.space.last(cell.level);
        let side = (0..3).map(|axis| usize::from(cell.index[axis] > last[axis]) << axis).sum();
        cell.index = [0, 1, 2].lanes(|axis| cell.index[axis].min(last[axis]));
        let mut slot = &NodeSlot { first: 0, nodes: SPLIT, link: 0 };
        for up in (0..self.space.depth(cell.level) as i32).rev() {
            if slot.is_split() {
                slot = &self.families[slot.link as usize][cell.ancestor(up).place()];
            }
        }
        self.id(slot, side, 0)
    }
}

/// The node ids of a child's corners in VTK's order, given those of its family's 27 points.
#[inline(always)]
fn element_row<S: Simd>(simd: S, ids: &[u64; 32], child: usize) -> [u64; 8] {
    let ids = &ids[step(child & 7)..][..14];
    let [low, high] = [0, 9].lanes(|at| [ids[at], ids[at + 1], ids[at + 4], ids[at + 3]]);
    u64x4::load_array(simd, low).combine(u64x4::load_array(simd, high)).to_array()
}

impl<E> ConnectWalk<'_, E> {
    /// Hands the rows so far to the sink.
    fn flush(&mut self) -> Result<(), E> {
        if self.domain.is_mirrored() {
            // Reversing x keeps the volume positive in a left-handed frame.
            self.tables.elements.as_chunks_mut::<2>().0.iter_mut().for_each(|pair| pair.reverse());
        }
        (self.sink)(self.tables)?;
        self.tables.clear();
        Ok(())
    }

    /// Fills in the ids of those of a family's points that its upper neighbour at `OFFSET` owns.
    #[inline(always)]
    fn face_ids<const OFFSET: usize>(&self, slot: &NodeSlot, ids: &mut [u64; 32]) {
        let (middles, first) = ((0..8).filter(|middle| middle & OFFSET == 0), 2 * step(OFFSET));
        if slot.is_split() {
            let family = &self.numbering.families[slot.link as usize];
            middles.for_each(|m| {
                ids[first + step(m)] = if m == 0 { slot.first } else { family[m].first }
            });
        } else {
            let id =
                |m: usize| slot.first.wrapping_add((slot.nodes & BEFORE[0][m]).count_ones().into());
            middles.for_each(|m| ids[first + step(m)] = id(m));
        }
    }

    /// Fills in the node ids of a family's 27 points. Points that are not nodes get arbitrary ids.
    #[inline(always)]
    fn family_ids(
        &self,
        cell: Cell,
        neighbours: &[NodeSlot; 8],
        upper: usize,
        ids: &mut [u64; 32],
    ) {
        let numbering = self.numbering;
        if upper != 0 && cell.level < 0 {
            // The domain's face may run through this cell's middle.
            let corner = cell.child(0);
            for (at, id) in ids[..27].iter_mut().enumerate() {
                let offset = [at % 3, at / 3 % 3, at / 9];
                let index = [0, 1, 2].lanes(|axis| corner.index[axis] + offset[axis] as u32);
                *id = numbering.id_from_top(Cell { index, ..corner });
            }
            return;
        }
        // The offset is a constant in each copy, so the loops unroll and their tests vanish.
        macro_rules! neighbours {
            ($($offset:literal)*) => {$(
                let side = $offset & upper;
                let slot = &neighbours[$offset & !side];
                if side != 0 {
                    let middles = (0..8).filter(|middle| middle & $offset == 0);
                    middles.for_each(|m| ids[2 * step($offset) + step(m)] = numbering.id(slot, side, m));
                } else {
                    self.face_ids::<$offset>(slot, ids);
                }
            )*};
        }
        neighbours!(0 1 2 3 4 5 6 7);
    }

    /// Appends the positions of a leaf's nodes, given as a mask of ranks.
    #[inline(always)]
    fn push_points(&mut self, leaf: Cell, ranks: u32) {
        for rank in bits::each(ranks) {
            let within = POINT[rank & 31].lanes(|half| 0.5 * f64::from(half));
            self.tables.points.push(if self.is_box {
                [0, 1, 2].lanes(|a| {
                    self.domain.coordinate(a, leaf.level, f64::from(leaf.index[a]) + within[a])
                })
            } else {
                self.domain.point(leaf.octant(), within)
            });
        }
    }

    /// Appends the rows of a leaf's hanging nodes, given the ids of its family's 27 points.
    #[inline(always)]
    fn push_hanging(&mut self, leaf: Cell, slot: &NodeSlot, ids: &[u64; 32]) {
        for rank in bits::each(slot.link) {
            // The node's position in quarters of the parent's edge. If any coordinate is odd, it
            // hangs on an element of the leaf's size; otherwise on one of the parent's size.
            let at = [0, 1, 2]
                .lanes(|a| 2 * (leaf.index[a] as usize & 1) + usize::from(POINT[rank & 31][a]));
            let span = if (at[0] | at[1] | at[2]) & 1 == 1 { 1 } else { 2 };
            let axes: usize = (0..3).map(|a| usize::from(at[a] & span != 0) << a).sum();
            let [x, y, z] = at.lanes(|quarters| (quarters & !span) / 2);
            let id = slot.first.wrapping_add((slot.nodes & ((1 << rank) - 1)).count_ones().into());
            let mut row = [id as i64, -1, -1, -1, -1];
            for (master, offset) in row[1..].iter_mut().zip(bits::subsets(axes)) {
                *master = ids[(x + 3 * y + 9 * z + span * step(offset)) & 31] as i64;
            }
            self.tables.hanging.push(row);
        }
    }

    /// The upper neighbours of a child, from those of its parent.
    #[inline(always)]
    fn child_neighbours(&self, neighbours: &[NodeSlot; 8], child: usize) -> [NodeSlot; 8] {
        let mut below = *neighbours;
        for offset in 0..8 {
            let (parent, place) = (&neighbours[offset & child], (child ^ offset) & 7);
            below[offset] = if parent.is_split() {
                self.numbering.families[parent.link as usize][place]
            } else if parent.nodes & FULL_FAMILY != 0 {
                parent.family_child(place)
            } else {
                // Only the diagonal neighbour can be coarser, and only its first id is used.
                *parent
            };
        }
        below
    }

    /// The upper neighbours of a child that is a [`FULL_FAMILY`], given the `families` in its parent's.
    ///
    /// It makes nodes in the middles of the edges that it touches, so the parents of the cells there are split
    /// and are no full families. No case needs a branch but that of the cell across the parent's corner.
    #[inline(always)]
    fn full_family_neighbours<'a>(
        neighbours: &'a [NodeSlot; 8],
        families: &[&'a [NodeSlot; 8]; 8],
        child: usize,
    ) -> [&'a NodeSlot; 8] {
        let mut below = [&neighbours[7]; 8];
        for offset in 0..8 {
            below[offset] = &families[offset & child][(child ^ offset) & 7];
        }
        below[7] = if child == 7 { &neighbours[7] } else { below[7] };
        below
    }

    /// Appends the rows of a [`FULL_FAMILY`] cell, which is `neighbours[0]`.
    #[inline(always)]
    fn push_full_family<S: Simd, const HANGING: bool>(
        &mut self,
        simd: S,
        cell: Cell,
        neighbours: [&NodeSlot; 8],
    ) {
        let mut ids = [0; 32];
        for middle in 0..8 {
            ids[step(middle)] = neighbours[0].first.wrapping_add(middle as u64);
        }
        macro_rules! neighbours {
            ($($offset:literal)*) => {$(
                self.face_ids::<$offset>(neighbours[$offset], &mut ids);
            )*};
        }
        neighbours!(1 2 3 4 5 6);
        ids[26] = neighbours[7].first;
        if self.wanted.elements {
            macro_rules! children {
                ($($child:literal)*) => {$(
                    self.tables.elements.extend_from_slice(&element_row(simd, &ids, $child));
                )*};
            }
            children!(0 1 2 3 4 5 6 7);
        }
        if self.wanted.points && self.is_box {
            let [x, y, z] = [0, 1, 2].lanes(|axis| {
                [0.0, 0.5].lanes(|at| {
                    self.domain.coordinate(axis, cell.level, f64::from(cell.index[axis]) + at)
                })
            });
            self.tables
                .points
                .extend([0, 1, 2, 3, 4, 5, 6, 7].lanes(|c| [x[c & 1], y[c >> 1 & 1], z[c >> 2]]));
        } else if self.wanted.points {
            (0..8).for_each(|child| self.push_points(cell.child(child), 1));
        }
        for child in bits::each(if HANGING { neighbours[0].link & 0xff } else { 0 }) {
            self.push_hanging(cell.child(child), &neighbours[0].family_child(child), &ids);
        }
    }

    /// Walks a split cell. `key` is `None` once the cell is known to lie wholly in the range.
    #[simd]
    fn walk_split<S: Simd>(
        &mut self,
        simd: S,
        cell: Cell,
        neighbours: &[NodeSlot; 8],
        upper: usize,
        key: Option<Key>,
    ) -> Result<(), E> {
        let numbering = self.numbering;
        let space = &numbering.space;
        let slots = &numbering.families[neighbours[0].link as usize];
        let key =
            key.filter(|key| key.code() < self.range.start || key.codes().end > self.range.end);
        let wanted = space.children(cell) & key.map_or(0xff, |key| key.children_in(self.range));
        let (mut ids, mut families) = ([0; 32], [slots; 8]);
        for (family, slot) in families.iter_mut().zip(neighbours) {
            *family = &numbering.families[slot.link as usize * usize::from(slot.is_split())];
        }
        // A walk first meets most cells across a corner, long after they were numbered.
        for slot in families[7] {
            let link = slot.link as usize * usize::from(slot.is_split());
            [0, 4]
                .into_iter()
                .for_each(|half| prefetch(numbering.families.as_flattened(), 8 * link + half));
        }
        if cell.level >= -1 && slots.iter().any(|slot| slot.nodes & (SPLIT | FULL_FAMILY) == 0) {
            self.family_ids(cell, neighbours, upper, &mut ids);
        }
        for child in bits::each(wanted) {
            let (slot, cell) = (&slots[child & 7], cell.child(child));
            let key = key.map(|key| key.child(child));
            if slot.nodes & FULL_FAMILY != 0 {
                let below = Self::full_family_neighbours(neighbours, &families, child);
                // Without hanging nodes, the ids can stay in registers.
                match self.wanted.hanging && slot.link & 0xff != 0 {
                    true => self.push_full_family::<S, true>(simd, cell, below),
                    false => self.push_full_family::<S, false>(simd, cell, below),
                }
            } else if slot.is_split() {
                let upper = if cell.level > 0 { upper & child } else { space.upper(cell) };
                self.walk_split(simd, cell, &self.child_neighbours(neighbours, child), upper, key)?;
            } else {
                if self.wanted.elements && slot.nodes & ELEMENT != 0 {
                    let (row, length) =
                        (element_row(simd, &ids, child), self.tables.elements.len());
                    self.tables.elements.extend_from_slice(&row);
                    self.tables.elements.truncate(length + space.axes() + 1);
                }
                if self.wanted.points {
                    self.push_points(cell, slot.nodes & !ELEMENT);
                }
                if self.wanted.hanging {
                    self.push_hanging(cell, slot, &ids);
                }
            }
        }
        if self.tables.bytes() >= BATCH_BYTES { self.flush() } else { Ok(()) }
    }
}
