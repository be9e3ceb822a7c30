//! The tables through which each batch of a chunk finds its nodes, anchored and hanging.

use std::mem::replace;
use std::ops::Range;

use octweave_tree::bits;

use super::families::{Families, masters, position};
use super::lanes::{LANES, NODES_PER_LINE};
use super::nodes::Numbering;
use super::patches::{Group, Grouping};

/// One patch in each lane. Its points and elements are numbered with x fastest.
pub(crate) struct Batch {
    /// The elements along x and along y: 2 or 4.
    pub width: usize,
    /// Its entries in [`Batches::nodes`].
    pub points: Range<usize>,
    /// Its elements, among those of all batches.
    pub slots: Range<usize>,
    /// Its entries in [`Batches::hanging`].
    pub hanging: Range<usize>,
    /// Its entries in [`Batches::fresh`].
    pub fresh: Range<usize>,
    /// The nodes below this number have all their forces once this batch is done.
    pub settled: usize,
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
    /// For each batch, a node in each cache line that no earlier batch has used.
    pub fresh: Vec<u16>,
}

/// For each element of each batch, the family and the child in each lane. Where there is none, the
/// moduli are zero.
pub(crate) type Slots = Vec<[Option<(usize, usize)>; LANES]>;

impl Batches {
    pub fn new(families: &Families, grouping: &Grouping, numbering: &Numbering) -> (Self, Slots) {
        let (mut batches, mut slots) = (Self::default(), Slots::new());
        let mut is_used = vec![false; numbering.count.div_ceil(NODES_PER_LINE)];
        for group in &grouping.0 {
            batches.push(families, numbering, group, &mut slots, &mut is_used);
        }
        batches.fresh.shrink_to_fit();
        batches.nodes.shrink_to_fit();
        batches.hanging.shrink_to_fit();
        (batches, slots)
    }

    fn push(
        &mut self,
        families: &Families,
        numbering: &Numbering,
        &Group { ref patches, width, layers }: &Group,
        slots: &mut Slots,
        is_used: &mut [bool],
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
        let (first_hanging, first_fresh) = (self.hanging.len(), self.fresh.len());
        self.hanging.extend(hanging.as_flattened().iter().filter(|entry| entry.lanes != 0));
        let is_fresh =
            |node: &&u16| !replace(&mut is_used[usize::from(**node) / NODES_PER_LINE], true);
        self.fresh.extend(self.nodes[first_point..].as_flattened().iter().filter(is_fresh));
        self.fresh[first_fresh..].sort_unstable();
        self.all.push(Batch {
            width,
            points: first_point..self.nodes.len(),
            slots: first_slot..slots.len(),
            hanging: first_hanging..self.hanging.len(),
            fresh: first_fresh..self.fresh.len(),
            settled: numbering.settled[self.all.len()],
        });
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.all[..])
            + size_of_val(&self.nodes[..])
            + size_of_val(&self.hanging[..])
            + size_of_val(&self.fresh[..])
    }
}
