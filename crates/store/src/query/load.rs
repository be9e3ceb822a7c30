//! Reads and decodes blocks, directly or through the store's cache.

use std::cell::RefCell;
use std::sync::Arc;

use octweave_base::Result;
use octweave_tree::Run;

use crate::{Block, ColumnCodec, DecodedBlock, Store};

thread_local! {
    static SCRATCH: RefCell<(ColumnCodec, Vec<u8>)> = RefCell::default();
}

impl DecodedBlock {
    /// Reads a block's leaves, reusing this one's buffers.
    pub fn read_shape(&mut self, store: &Store, block: &Block) -> Result<()> {
        self.block = block.clone();
        SCRATCH.with_borrow_mut(|(_, bytes)| store.read_shape(block, bytes, &mut self.runs))
    }

    /// Reads a block's leaves and the values of its elements.
    pub fn read(&mut self, store: &Store, block: &Block) -> Result<()> {
        let _lock = store.hold_if_shared()?;
        self.read_shape(store, block)?;
        SCRATCH.with_borrow_mut(|(codec, bytes)| {
            store.read_fields(block, Some(&self.runs), (codec, bytes), &mut self.columns)
        })
    }

    /// The same, and counts the elements before each run.
    pub(crate) fn read_to_search(&mut self, store: &Store, block: &Block) -> Result<()> {
        self.read(store, block)?;
        let mut next = 0;
        self.starts.clear();
        self.starts.extend(self.runs.iter().map(|run| {
            next += run.count() as u32;
            next - run.count() as u32
        }));
        Ok(())
    }

    /// Also reads the values of the nodes of the block that was last read.
    pub fn read_nodes(&mut self, store: &Store) -> Result<()> {
        SCRATCH.with_borrow_mut(|(codec, bytes)| {
            store.read_fields(&self.block, None, (codec, bytes), &mut self.node_columns)
        })
    }
}

impl Store {
    /// A block with the values of its elements, through the cache.
    pub fn decoded(&self, block: &Block) -> Result<Arc<DecodedBlock>> {
        self.cache.get(block.row, || {
            let mut decoded = DecodedBlock {
                runs: Vec::with_capacity(block.counts.elements as usize / 6),
                ..DecodedBlock::default()
            };
            decoded.read_to_search(self, block)?;
            let words: usize = decoded.columns.iter().map(Vec::capacity).sum();
            let bytes = 512 + 4 * words + (4 + size_of::<Run>()) * decoded.runs.capacity();
            Ok((decoded, bytes as u64))
        })
    }
}
