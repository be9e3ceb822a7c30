//! Message passing between the ranks that share one mesh, one forest or one simulation.

mod collective;
mod communicator;
mod group;
mod launcher;
mod lockstep;
mod ranks;
mod streams;

pub use collective::{add_up, agree, first_failure, gather};
pub use communicator::{Communicator, Serial};
pub use group::Group;
pub use launcher::{launched_rank, launched_ranks, rank_on_machine};
pub use lockstep::Lockstep;
pub use ranks::Ranks;
pub use streams::exchange_streams;
