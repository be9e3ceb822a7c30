//! The pipeline from a plan to a stored mesh. `pipeline` has its steps in order.

mod blocks;
pub(crate) mod budget;
mod construct;
mod estimate;
mod exchange;
mod extract;
mod gather;
mod limits;
mod output;
pub(crate) mod pipeline;
pub(crate) mod report;
pub(crate) mod roots;
pub(crate) mod spool;
mod state;
mod totals;
mod warnings;
