//! Transform: from numbered leaves to the flat tables that solvers read.
//!
//! The walk carries each cell's seven upper neighbours. They hold the ids of the 3×3×3 points of a
//! family, which are all the corners of its leaves and all the masters of their hanging nodes.

use octweave_base::Lanes;
use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch};
use fearless_simd_macros::simd;

use crate::lattice::{BEFORE, POINT, step};
use crate::numbering::{ELEMENT, Numbering, SPLIT, Slot};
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
pub struct Tables {
    /// Eight node ids an element (four in two dimensions), in VTK's corner order.
    pub elements: Vec<u64>,
    /// World positions.
    pub points: Vec<[f64; 3]>,
    /// A hanging node, then its two or four masters, padded with -1.
    pub hanging: Vec<[i64; 5]>,
}

/// Tables are handed over at about this many bytes, so that they stay in the cache.
const BATCH: usize = 256 << 10;

impl Tables {
    fn bytes(&self) -> usize {
        8 * self.elements.len() + 24 * self.points.len() + 40 * self.hanging.len()
    }

    fn clear(&mut self) {
        self.elements.clear();
        self.points.clear();
        self.hanging.clear();
    }
}

struct Connect<'a, E> {
    numbering: &'a Numbering,
    domain: &'a Domain,
    is_box: bool,
    range: &'a Range<Code>,
    wanted: Wanted,
    /// Where a leaf's corners are in its family's table, from its lower corner.
    corners: [usize; 8],
    tables: &'a mut Tables,
    sink: &'a mut dyn FnMut(&Tables) -> Result<(), E>,
}

impl Numbering {
    /// Streams the rows of the leaves in `range` to `sink`. `tables` is scratch space.
    pub fn connect<E>(
        &self,
        domain: &Domain,
        range: &Range<Code>,
        wanted: Wanted,
        tables: &mut Tables,
        sink: &mut dyn FnMut(&Tables) -> Result<(), E>,
    ) -> Result<(), E> {
        // Mirroring x keeps the volume positive in a left-handed frame.
        let corners =
            [0, 1, 3, 2, 4, 5, 7, 6].map(|corner| step(corner ^ usize::from(domain.is_mirrored())));
        tables.clear();
        let is_box = domain.is_box();
        let mut walk =
            Connect { numbering: self, domain, is_box, range, wanted, corners, tables, sink };
        let (top, outside) = (Slot { first: 0, nodes: SPLIT, link: 0 }, Slot::default());
        let mut around = [&outside; 8];
        around[0] = &top;
        dispatch!(Level::new(), simd => walk.split(simd, self.space.top(), &around, self.space.axes(), Some(Key::TOP)))?;
        (walk.sink)(walk.tables)
    }

    /// The id of the lower corner of `cell`, which may lie on the domain's upper faces.
    #[cold]
    fn id_from_top(&self, mut cell: Cell) -> u64 {
        let last = self.space.last(cell.level);
        let side = (0..3).map(|axis| usize::from(cell.index[axis] > last[axis]) << axis).sum();
        cell.index = [0, 1, 2].lanes(|axis| cell.index[axis].min(last[axis]));
        let mut slot = &Slot { first: 0, nodes: SPLIT, link: 0 };
        for up in (0..self.space.depth(cell.level) as i32).rev() {
            if slot.is_split() {
                slot = &self.families[slot.link as usize][cell.ancestor(up).place()];
            }
        }
        self.id(slot, side, 0)
    }
}

impl<'a, E> Connect<'a, E> {
    /// The ids of a family's 27 points. Those that are no nodes get junk.
    #[inline(always)]
    fn ids(&self, cell: Cell, around: &[&Slot; 8], upper: usize, ids: &mut [u64; 32]) {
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
                let slot = around[$offset & !side];
                let middles = (0..8).filter(|middle| middle & $offset == 0);
                if side != 0 {
                    middles.for_each(|m| ids[2 * step($offset) + step(m)] = numbering.id(slot, side, m));
                } else if slot.is_split() {
                    let family = &numbering.families[slot.link as usize];
                    middles.for_each(|m| ids[2 * step($offset) + step(m)] = family[m].first);
                } else {
                    let id = |m: usize| slot.first.wrapping_add((slot.nodes & BEFORE[0][m]).count_ones().into());
                    middles.for_each(|m| ids[2 * step($offset) + step(m)] = id(m));
                }
            )*};
        }
        neighbours!(0 1 2 3 4 5 6 7);
    }

    /// The rows of one leaf's nodes.
    #[inline(always)]
    fn nodes(&mut self, leaf: Cell, slot: &Slot, ids: &[u64; 32]) {
        if self.wanted.points {
            for rank in bits::each(slot.nodes & !ELEMENT) {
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
        for rank in bits::each(if self.wanted.hanging { slot.link } else { 0 }) {
            // The node's place in the family, in quarters. If that is odd, the node hangs on an
            // element of the leaf's size; otherwise on one of the parent's.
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

    /// Walks a split cell. It has a `key` if the range may hold only some of it.
    #[simd]
    fn split<S: Simd>(
        &mut self,
        simd: S,
        cell: Cell,
        around: &[&'a Slot; 8],
        upper: usize,
        key: Option<Key>,
    ) -> Result<(), E> {
        let numbering = self.numbering;
        let space = &numbering.space;
        let slots = &numbering.families[around[0].link as usize];
        let key =
            key.filter(|key| key.code() < self.range.start || key.codes().end > self.range.end);
        let wanted = space.children(cell) & key.map_or(0xff, |key| key.children_in(self.range));
        let (any, all) =
            slots.iter().fold((0, !0), |(any, all), slot| (any | slot.nodes, all & slot.nodes));
        let mut ids = [0; 32];
        if all & SPLIT == 0 && cell.level >= -1 && (self.wanted.elements || self.wanted.hanging) {
            self.ids(cell, around, upper, &mut ids);
        }
        let corners = self.corners;
        let row = |child: usize| corners.lanes(|corner| ids[(step(child) + corner) & 31]);
        let whole = wanted == 0xff && all & ELEMENT != 0;
        if whole && self.wanted.elements {
            let rows = [row(0), row(1), row(2), row(3), row(4), row(5), row(6), row(7)];
            self.tables.elements.extend_from_slice(rows.as_flattened());
        }
        if !whole || self.wanted.points || self.wanted.hanging {
            for child in bits::each(wanted) {
                let slot = &slots[child & 7];
                if !slot.is_split() {
                    if !whole && self.wanted.elements && slot.nodes & ELEMENT != 0 {
                        self.tables.elements.extend_from_slice(&row(child)[..=space.axes()]);
                    }
                    self.nodes(cell.child(child), slot, &ids);
                    continue;
                }
                // Only the diagonal neighbour can be coarser, and only its first id is used.
                let mut below = [slot; 8];
                for offset in 1..8 {
                    let holder = around[offset & child];
                    below[offset] = match holder.is_split() {
                        true => &numbering.families[holder.link as usize][(child ^ offset) & 7],
                        false => holder,
                    };
                }
                let upper =
                    if cell.level >= 0 { upper & child } else { space.upper(cell.child(child)) };
                self.split(
                    simd,
                    cell.child(child),
                    &below,
                    upper,
                    key.map(|key| key.child(child)),
                )?;
            }
        }
        if any & SPLIT != 0 && self.tables.bytes() >= BATCH {
            (self.sink)(self.tables)?;
            self.tables.clear();
        }
        Ok(())
    }
}
