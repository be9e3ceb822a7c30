//! Message passing between the ranks that build one mesh: a single process, or MPI.

mod collective;
mod communicator;
mod launcher;
#[cfg(feature = "mpi")]
pub mod mpi;

pub use collective::{add_up, agree};
pub use communicator::{Communicator, Serial};
pub use launcher::launched_ranks;
