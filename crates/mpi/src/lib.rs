//! The only code that links to MPI. It is empty without the feature `mpi`, so that this feature
//! makes no other crate compile twice.
#![cfg(feature = "mpi")]

mod ranks;
mod world;

pub use ranks::MpiRanks;
pub use world::{World, run};
