//! What an MPI launcher tells a process before MPI has started.

fn announced(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.parse().ok()
}

/// The number of ranks, as Open MPI's, MPICH's or Slurm's launcher announces it.
pub fn launched_ranks() -> usize {
    let slurm = || std::env::var_os("PMIX_RANK").and_then(|_| announced("SLURM_STEP_NUM_TASKS"));
    announced("OMPI_COMM_WORLD_SIZE").or_else(|| announced("PMI_SIZE")).or_else(slurm).unwrap_or(1)
}

/// This process's number among all ranks, from the same launchers. Alone it is 0.
pub fn launched_rank() -> usize {
    let rank = ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"].into_iter().find_map(announced);
    rank.filter(|_| launched_ranks() > 1).unwrap_or(0)
}

/// This process's number among the ranks on its machine, from the same launchers.
pub fn rank_on_machine() -> usize {
    let names = ["OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID"];
    names.into_iter().find_map(announced).unwrap_or(0)
}
