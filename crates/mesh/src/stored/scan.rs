//! Reads a stored tree's elements and values, a block at a time.

use octweave_base::parallel::{self, Turn};
use octweave_base::{Job, Result};
use octweave_store::{DecodedBlock, Store};

use super::parts::BlockNumbers;

/// Room for the program's own code. The system maps it into memory in large stretches, which can
/// pass the job's reserve, and a scan's least budget has no other slack to absorb that.
const CODE_MARGIN: u64 = 4 << 20;

/// Passes every block of leaves to `each`, on all threads. `each` may take its turn, to do
/// something in Z-order. `scratch` is the memory that its state needs. The states are returned.
pub fn scan<S: Default + Send>(
    store: &Store,
    job: &Job,
    step: &'static str,
    scratch: u64,
    each: impl Fn(&mut S, &DecodedBlock, Turn) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    scan_among(store, job, (step, (0..store.blocks(None)).into()), scratch, each)
}

/// The same for some of the blocks.
pub fn scan_among<S: Default + Send>(
    store: &Store,
    job: &Job,
    (step, blocks): (&'static str, BlockNumbers),
    scratch: u64,
    each: impl Fn(&mut S, &DecodedBlock, Turn) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let worker = scratch + (512 << 10) + 3 * store.header().block_bytes();
    let (threads, _) = super::parts::fit(store, job, CODE_MARGIN, worker)?;
    let (progress, _lock) = (job.progress(step, blocks.count()), store.hold()?);
    let task = |(state, block): &mut (S, DecodedBlock), turn: Turn| {
        block.read(store, &store.block(None, blocks.get(turn.task as u64))?)?;
        block.read_nodes(store)?;
        each(state, block, turn)?;
        progress.add(1)
    };
    let states =
        parallel::in_turns(threads, blocks.count() as usize, || Ok(Default::default()), task)?;
    Ok(states.into_iter().map(|(state, _)| state).collect())
}
