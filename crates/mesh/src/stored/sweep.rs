//! Visits a stored mesh's nodes, elements and values in Z-order, for formats that must be written
//! from front to back.

use std::sync::Mutex;

use octweave_base::parallel::{Turn, Unpoisoned};
use octweave_base::{Context, Job, Result};
use octweave_store::{DecodedBlock, Store, block_leaves};
use octweave_tree::{MeshTables, Wanted};

use super::connectivity::{NumberingBuffers, halo_for};
use super::parts;
use super::parts::{Blocks, Part, TaskSize};

/// The fewest leaves in one task, and the memory for what they print, which waits for its turn. That may also
/// take the 4 MiB that every part has for its output.
const TASK_LEAVES: usize = 1 << 14;
const TASK_BYTES: u64 = 2 << 20;

/// Larger tasks have less halo to load, so they grow with the budget.
fn pace(store: &Store, job: &Job) -> TaskSize {
    let each = job.memory.saturating_sub(job.reserve + store.index_bytes()) / job.threads as u64;
    let scale = (each.saturating_sub(3 * store.header().block_bytes()) >> 25).clamp(1, 4);
    let blocks = scale * (TASK_LEAVES / block_leaves(store.header().fields.len())) as u64;
    TaskSize { blocks, scratch: scale * TASK_BYTES + (scale - 1) * (4 << 20) }
}

/// Fails as [`sweep`] would if the budget is too small. Work that first does something smaller asks
/// this before, so that its error names a budget that suffices for all of it.
pub fn check_sweep_budget(store: &Store, job: &Job) -> Result<()> {
    parts::check_budget(store, job, pace(store, job))
}

/// Passes every block and its rows to `each`, on all threads. After a few blocks that follow each
/// other, `finish` gets the thread's state. Those calls come one at a time, in Z-order.
pub fn sweep<S: Send>(
    store: &Store,
    job: &Job,
    wanted: Wanted,
    state: impl Fn() -> S + Sync,
    each: impl Fn(&mut S, &DecodedBlock, &MeshTables) -> Result<()> + Sync,
    finish: impl FnMut(&mut S) -> Result<()> + Send,
) -> Result<()> {
    let header = store.header();
    header.require_nodes().in_file(store.path())?;
    type State<S> = (NumberingBuffers<MeshTables>, DecodedBlock, S);
    let state =
        || (NumberingBuffers::new(store, MeshTables::default()), DecodedBlock::default(), state());
    let work = |(worker, block, state): &mut State<S>, part: &mut Part, own: &Blocks, near: &_| {
        worker.number(store, part, own, near)?;
        own.values().try_for_each(|own| {
            block.read(store, own)?;
            block.read_nodes(store)?;
            each(state, block, worker.collect(store, own, wanted)?)
        })
    };
    let finish = Mutex::new(finish);
    let end =
        |state: &mut State<S>, turn: Turn| turn.take(|| finish.lock().unpoisoned()(&mut state.2));
    let halo = halo_for(wanted);
    parts::in_turns(
        store,
        job,
        ("write", 0..store.blocks(None)),
        (halo, pace(store, job)),
        state,
        work,
        end,
    )
    .map(drop)
}
