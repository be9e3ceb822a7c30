//! Runs a command alone, or as one rank of an MPI job.

use std::sync::Arc;

use octweave_api::{Ranks, Resources, Result};
use octweave_comm::{Communicator, Serial, launched_ranks};

use crate::common::Common;
use crate::printout::Printout;

/// Whether this build can share work among ranks.
pub(crate) const HAS_MPI: bool = cfg!(feature = "mpi");

/// The processes of a job, in the two forms that the engine takes.
pub(crate) struct Cluster<'a> {
    pub communicator: &'a dyn Communicator,
    /// There are none for a single process.
    pub ranks: Option<Arc<dyn Ranks>>,
}

/// The work of every rank.
type Work<'a> = &'a dyn Fn(&Cluster, &Resources) -> Result<Printout>;
/// Takes the outcome, and whether this process should print it. It returns the exit status.
type Finish<'a> = &'a dyn Fn(Result<Printout>, bool) -> u8;

pub(crate) fn run(common: &Common, resources: Resources, work: Work, finish: Finish) -> u8 {
    match launched_ranks() {
        1 => finish(work(&Cluster { communicator: &Serial, ranks: None }, &resources), true),
        _ => run_as_rank(common, resources, work, finish),
    }
}

/// Gives the other ranks time to remove their drafts or to print an error. A launcher kills them all
/// as soon as one has failed.
pub(crate) fn wait_for_other_ranks() {
    if launched_ranks() > 1 {
        std::thread::sleep(std::time::Duration::from_millis(800));
    }
}

#[cfg(not(feature = "mpi"))]
fn run_as_rank(_: &Common, _: Resources, _: Work, finish: Finish) -> u8 {
    let cause = "this octweave was built without MPI, so every rank would do the whole work";
    finish(
        Err(octweave_api::Error::argument(cause).with_hint("install it with --features mpi")),
        true,
    )
}

/// Rank 0 alone prints, and does so before any rank exits: a launcher kills the rest of a job when
/// one rank fails.
#[cfg(feature = "mpi")]
fn run_as_rank(common: &Common, resources: Resources, work: Work, finish: Finish) -> u8 {
    let status = octweave_mpi::run(|world| {
        let shared = share_machine(common, resources, world);
        let shared = shared.and_then(|resources| world.require_threads().map(|()| resources));
        let cluster = Cluster { communicator: world, ranks: Some(Arc::new(world.ranks())) };
        let outcome =
            octweave_comm::agree(world, shared).and_then(|resources| work(&cluster, &resources));
        finish(outcome, world.rank() == 0)
    });
    status.unwrap_or_else(|error| finish(Err(error), true))
}

/// By default, the ranks on one machine share its cores and its memory.
#[cfg(feature = "mpi")]
fn share_machine(
    common: &Common,
    resources: Resources,
    world: &octweave_mpi::World,
) -> Result<Resources> {
    /// What the MPI library and the batches in transit take of a rank's budget.
    const RESERVE: u64 = 24 << 20;
    let (neighbours, job) = (world.local_size(), octweave_base::Job::new(&resources)?);
    // A rank that the launcher bound to some cores sees only those, and may use them all.
    let cores = octweave_base::system::machine_cores().unwrap_or(job.threads);
    let threads = common.threads.map_or((cores / neighbours).clamp(1, job.threads), usize::from);
    let memory = common.memory.unwrap_or(job.memory / neighbours as u64);
    let resources = resources.threads(threads).memory(memory).reserve(RESERVE);
    // Only one rank may draw the bar.
    Ok(match world.rank() {
        0 => resources,
        _ => resources.progress(|_| std::ops::ControlFlow::Continue(())),
    })
}
