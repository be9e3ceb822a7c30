//! Reads a stored tree's elements and values, a block at a time.

use octweave_base::parallel::{self, Turn};
use octweave_base::{Job, Result};
use octweave_store::{Decoded, Store};

/// Passes every block of leaves to `each`, on all threads. `each` may take its turn, to do
/// something in Z-order. `scratch` is the memory that its state needs. The states are returned.
pub fn scan<S: Default + Send>(
    store: &Store,
    job: &Job,
    step: &'static str,
    scratch: u64,
    each: impl Fn(&mut S, &Decoded, Turn) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let (threads, _) =
        super::parts::fit(store, job, scratch + (512 << 10) + 3 * store.header().block_bytes())?;
    let (progress, _lock) = (job.progress(step, store.blocks(None)), store.hold()?);
    let task = |(state, block): &mut (S, Decoded), turn: Turn| {
        block.read(store, &store.block(None, turn.task as u64)?)?;
        block.read_nodes(store)?;
        each(state, block, turn)?;
        progress.add(1)
    };
    let states =
        parallel::in_turns(threads, store.blocks(None) as usize, || Ok(Default::default()), task)?;
    Ok(states.into_iter().map(|(state, _)| state).collect())
}
