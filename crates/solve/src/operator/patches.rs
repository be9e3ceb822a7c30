//! Groups a chunk's families into dense patches, and those into batches of one shape.
//!
//! A larger patch gathers fewer nodes for each element, but basins and struts fill it less well. So
//! a whole brick is one patch, the lower or upper half of one is another, and a family is the last.

use std::ops::Range;

use octweave_tree::bits;
use rustc_hash::FxHashMap;

use super::families::{Families, masters, packed, position};
use super::lanes::LANES;
use super::nodes::Numbering;

/// The families of a patch, by their place in a brick. A lone family has place 0.
type Patch = [Option<usize>; 8];

/// One patch in each lane. Its points and elements are numbered with x fastest.
pub(crate) struct Batch {
    /// The elements along x and along y: 2 or 4.
    pub width: usize,
    /// The elements along z.
    pub layers: usize,
    /// Its entries in [`Batches::hanging`].
    pub hanging: Range<usize>,
}

/// A point that hangs in some lanes of a batch.
#[derive(Clone, Copy)]
pub(crate) struct HangingPoint {
    pub point: u8,
    /// Its masters are this many points before and after it.
    pub stride: u8,
    /// A bit for each lane in which it hangs.
    pub lanes: u8,
}

/// How a chunk's elements meet its nodes.
#[derive(Default)]
pub(crate) struct Batches {
    pub all: Vec<Batch>,
    /// For each point of each batch, the node in each lane.
    pub nodes: Vec<[u16; LANES]>,
    /// In each batch, the middles of edges come before those of faces, which depend on them.
    pub hanging: Vec<HangingPoint>,
}

/// For each element of each batch, the family and the child in each lane. Where there is none, the
/// moduli are zero.
pub(crate) type Slots = Vec<[Option<(usize, usize)>; LANES]>;

impl Batches {
    pub fn new(families: &Families, numbering: &Numbering) -> (Self, Slots) {
        let (mut places, mut bricks) = (FxHashMap::default(), Vec::<Patch>::new());
        for (number, family) in families.all.iter().enumerate() {
            let place = *places.entry(packed(family.parent.ancestor(1))).or_insert_with(|| {
                bricks.push([None; 8]);
                bricks.len() - 1
            });
            bricks[place][family.parent.place()] = Some(number);
        }
        // Patches that have too few families, or that would not fill a batch, are cut smaller.
        let (mut batches, mut slots, mut pending) = (Self::default(), Slots::new(), bricks);
        for (size, least, width, layers) in [(8, 7, 4, 4), (4, 4, 4, 2), (1, 1, 2, 2)] {
            let pieces = pending.iter().flat_map(|patch| patch.chunks(size));
            let pieces = pieces
                .map(|piece| std::array::from_fn(|place| piece.get(place).copied().flatten()));
            let (mut full, rest): (Vec<Patch>, _) =
                pieces.partition(|piece: &Patch| piece.iter().flatten().count() >= least);
            pending = rest;
            if size > 1 {
                pending.extend(full.drain(full.len() / LANES * LANES..));
            }
            for patches in full.chunks(LANES) {
                batches.push(families, numbering, patches, [width, layers], &mut slots);
            }
        }
        batches.nodes.shrink_to_fit();
        batches.hanging.shrink_to_fit();
        (batches, slots)
    }

    fn push(
        &mut self,
        families: &Families,
        numbering: &Numbering,
        patches: &[Patch],
        [width, layers]: [usize; 2],
        slots: &mut Slots,
    ) {
        let (first_point, first_slot, side) = (self.nodes.len(), slots.len(), width + 1);
        self.nodes.resize(
            first_point + side * side * (layers + 1),
            std::array::from_fn(|lane| lane as u16),
        );
        slots.resize(first_slot + width * width * layers, [None; LANES]);
        // By whether it is the middle of a face, and then by point.
        let mut hanging = [[HangingPoint { point: 0, stride: 0, lanes: 0 }; 125]; 2];
        for (lane, patch) in patches.iter().enumerate() {
            for (place, number) in
                patch.iter().enumerate().filter_map(|(place, number)| Some((place, (*number)?)))
            {
                let family = &families.all[number];
                let in_patch = |at: [usize; 3], side: usize| {
                    (0..3)
                        .rev()
                        .fold(0, |sum, axis| sum * side + 2 * (place >> axis & 1) + at[axis])
                };
                for (point, node) in
                    numbering.of_points[number].iter().enumerate().filter(|(_, node)| **node != 0)
                {
                    self.nodes[first_point + in_patch(position(point), side)][lane] = *node;
                }
                for child in bits::each(family.elements) {
                    let element = in_patch([0, 1, 2].map(|axis| child >> axis & 1), width);
                    slots[first_slot + element][lane] = Some((number, child));
                }
                for point in bits::each(family.hanging & family.used_points()) {
                    let [own, master] =
                        [point, masters(point)[1]].map(|point| in_patch(position(point), side));
                    let middles = position(point).iter().filter(|at| **at == 1).count();
                    let entry = &mut hanging[middles - 1][own];
                    *entry = HangingPoint {
                        point: own as u8,
                        stride: (master - own) as u8,
                        lanes: entry.lanes | 1 << lane,
                    };
                }
            }
        }
        let start = self.hanging.len();
        self.hanging.extend(hanging.as_flattened().iter().filter(|entry| entry.lanes != 0));
        self.all.push(Batch { width, layers, hanging: start..self.hanging.len() });
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.all[..]) + size_of_val(&self.nodes[..]) + size_of_val(&self.hanging[..])
    }
}
