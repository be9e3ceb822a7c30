//! A block after decoding.

use octweave_tree::{Cell, Run};

use crate::Block;

/// A block's leaves and values.
#[derive(Default)]
pub struct DecodedBlock {
    /// Its entry in the index, with its range and first ids.
    pub block: Block,
    /// Its leaves.
    pub runs: Vec<Run>,
    /// The words of each field's values on its elements.
    pub columns: Vec<Vec<u32>>,
    /// The same on its nodes.
    pub node_columns: Vec<Vec<u32>>,
    /// The number of elements before each run. It is filled only for blocks that are searched.
    pub(crate) starts: Vec<u32>,
}

impl DecodedBlock {
    /// The elements, in order.
    pub fn cells(&self) -> impl Iterator<Item = Cell> + '_ {
        self.runs.iter().flat_map(|run| run.cells())
    }
}
