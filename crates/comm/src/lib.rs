//! Message passing between the ranks that share one mesh, one forest or one simulation.

mod collective;
mod communicator;
mod group;
mod launcher;
mod ranks;

pub use collective::{add_up, agree, first_failure};
pub use communicator::{Communicator, Serial};
pub use group::Group;
pub use launcher::{launched_ranks, rank_on_machine};
pub use ranks::Ranks;
