//! Runs `mesh` alone, or as one rank of an MPI job.

use octweave_mesh::{Alone, Ranks};

use super::args::Common;
use super::report::Report;
use crate::{Resources, Result};

/// The number of ranks, as Open MPI's, MPICH's or Slurm's launcher announces it.
fn launched_ranks() -> usize {
    let announced = |name: &str| std::env::var(name).ok()?.parse().ok();
    let slurm = || std::env::var_os("PMIX_RANK").and_then(|_| announced("SLURM_STEP_NUM_TASKS"));
    announced("OMPI_COMM_WORLD_SIZE").or_else(|| announced("PMI_SIZE")).or_else(slurm).unwrap_or(1)
}

/// Runs `work`, and passes its outcome to `finish` with whether this process should print it.
pub(super) fn run(
    common: &Common,
    resources: Resources,
    work: impl FnOnce(&dyn Ranks, Resources) -> Result<Report>,
    finish: impl FnOnce(Result<Report>, bool) -> u8,
) -> u8 {
    if launched_ranks() == 1 {
        return finish(work(&Alone, resources), true);
    }
    #[cfg(feature = "mpi")]
    return super::mpi::run(common, resources, work, finish);
    #[cfg(not(feature = "mpi"))]
    {
        let _ = common;
        let error = crate::Error::argument(
            "this octweave was built without MPI, so every rank would build the whole mesh",
        );
        finish(Err(error.hint("install it with --features mpi")), true)
    }
}
