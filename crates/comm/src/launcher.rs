//! What an MPI launcher tells a process before MPI has started.

/// The number of ranks, as Open MPI's, MPICH's or Slurm's launcher announces it.
pub fn launched_ranks() -> usize {
    let announced = |name: &str| std::env::var(name).ok()?.parse().ok();
    let slurm = || std::env::var_os("PMIX_RANK").and_then(|_| announced("SLURM_STEP_NUM_TASKS"));
    announced("OMPI_COMM_WORLD_SIZE").or_else(|| announced("PMI_SIZE")).or_else(slurm).unwrap_or(1)
}
