//! Reads a stored tree's elements and values, a block at a time.

use octweave_base::parallel::{self, Turn};
use octweave_base::{Job, Result};
use octweave_store::{Block, ColumnCodec, Store};
use octweave_tree::Run;

/// One decoded block. It keeps its buffers for the next.
#[derive(Default)]
pub struct BlockReader {
    /// Where the block lies, and its first ids.
    pub block: Block,
    /// Its leaves.
    pub runs: Vec<Run>,
    /// The bits of each field's values.
    pub columns: Vec<Vec<u32>>,
    bytes: Vec<u8>,
    codec: ColumnCodec,
}

impl BlockReader {
    /// Reads a block's leaves.
    pub fn read_shape(&mut self, store: &Store, block: &Block) -> Result<()> {
        self.block = block.clone();
        store.read_shape(block, &mut self.bytes, &mut self.runs)
    }

    /// Reads a block's leaves and all their values.
    pub fn read(&mut self, store: &Store, block: &Block) -> Result<()> {
        self.read_shape(store, block)?;
        self.columns.resize(store.header().fields.len(), Vec::new());
        if !self.columns.is_empty() {
            self.codec.set(&self.runs);
        }
        let mut columns = self.columns.iter_mut().enumerate();
        columns.try_for_each(|(field, values)| {
            store.read_field(block, field, &mut self.codec, &mut self.bytes, values)
        })
    }
}

/// Passes every block to `each`, on all threads. `each` may take its turn, to do something in
/// Z-order. `scratch` is the memory that its state needs. The states are returned.
pub fn scan<S: Default + Send>(
    store: &Store,
    job: &Job,
    step: &'static str,
    scratch: u64,
    each: impl Fn(&mut S, &BlockReader, Turn) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let worker = scratch + (256 << 10) + (32 << 10) * store.header().fields.len() as u64;
    let (threads, _) = crate::parts::fit(store, job, worker)?;
    let meter = job.meter(step, store.blocks());
    let state = || Ok((S::default(), BlockReader::default()));
    let states =
        parallel::in_turns(threads, store.blocks() as usize, state, |(state, reader), turn| {
            reader.read(store, &store.block(turn.task as u64)?)?;
            each(state, reader, turn)?;
            meter.add(1)
        })?;
    Ok(states.into_iter().map(|(state, _)| state).collect())
}
