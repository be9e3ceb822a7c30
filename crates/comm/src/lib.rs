//! Message passing between the ranks that build one mesh or share one forest.

mod collective;
mod communicator;
mod launcher;
mod ranks;

pub use collective::{add_up, agree, first_failure};
pub use communicator::{Communicator, Serial};
pub use launcher::launched_ranks;
pub use ranks::Ranks;
