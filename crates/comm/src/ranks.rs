//! The one call that a forest or a solver needs of its caller's message passing.

/// The processes that share a forest or a simulation. With the feature `mpi`, `MpiRanks` is one for any MPI
/// communicator.
///
/// It is called only on the thread that called the forest or the solver.
pub trait Ranks: Send + Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Starts all sends and receives, each with another rank, and returns when all have ended.
    ///
    /// Messages between two ranks must arrive in order. Each has from 1 byte to 1 GiB, and its
    /// receiver's buffer has exactly its length. Ranks with nothing to exchange do not call.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]);
}

/// Several forests and solvers can share one.
impl<T: Ranks + ?Sized> Ranks for std::sync::Arc<T> {
    fn rank(&self) -> usize {
        (**self).rank()
    }

    fn size(&self) -> usize {
        (**self).size()
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        (**self).exchange(sends, receives);
    }
}
