//! Gives each node one id, in the order of first use.
//!
//! The last leaf that can touch a point is the one whose half-open box holds it. So a node is remembered only
//! until the stream has passed that leaf, and the memory grows as a surface does.

use octweave_base::vector::Vector;
use octweave_tree::Code;
use rustc_hash::FxHashMap;

use crate::batch::Batch;

/// A node that one block uses.
pub(super) struct Node {
    /// Its coordinates, packed.
    pub key: u128,
    pub point: Vector,
    /// Whether it is numbered apart.
    pub is_apart: bool,
    /// Whether an earlier block may have used it.
    pub may_be_old: bool,
    /// The code of the last cell that touches it, if that is in a later block.
    pub until: Option<Code>,
}

#[derive(Default)]
pub(super) struct Numbering {
    /// The nodes so far, those that are numbered apart, and the cells.
    pub counts: [u64; 3],
    /// The ids of the nodes that later blocks may use. A code's top 64 bits say until when.
    open: FxHashMap<[u64; 2], [u64; 2]>,
    /// How many stayed when the others were last dropped.
    kept: usize,
}

/// The bits of a code below those that [`Numbering::open`] keeps.
fn dropped_bits(end: Code) -> u32 {
    (128 - end.leading_zeros()).saturating_sub(64)
}

impl Numbering {
    /// Numbers the next block's nodes and cells. `codes` are where it starts, and where the whole mesh ends.
    pub fn add(&mut self, nodes: &[Node], codes: [Code; 2], ids: &mut Vec<u64>, batch: &mut Batch) {
        let shift = dropped_bits(codes[1]);
        if self.open.len() > 2 * self.kept + (1 << 12) {
            self.open.retain(|_, [_, until]| *until >= (codes[0] >> shift) as u64);
            self.kept = self.open.len();
        }
        (batch.first_node, batch.first_cell) = (self.counts[0], self.counts[2]);
        self.counts[2] += batch.sets.len() as u64;
        ids.clear();
        for node in nodes {
            let (key, kind) = (bytemuck::cast(node.key), usize::from(node.is_apart));
            if let Some([id, _]) = node.may_be_old.then(|| self.open.get(&key)).flatten() {
                ids.push(*id);
                continue;
            }
            if let Some(until) = node.until {
                self.open.insert(key, [self.counts[kind], (until >> shift) as u64]);
            }
            ids.push(self.counts[kind]);
            self.counts[kind] += 1;
            if node.is_apart { &mut batch.middles } else { &mut batch.points }.push(node.point);
        }
    }

    /// The most memory that it takes before it next drops nodes.
    pub fn bytes(&self) -> u64 {
        100 * self.open.capacity() as u64
    }
}
