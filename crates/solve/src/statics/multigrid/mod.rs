//! The preconditioner: multigrid in single precision, on the levels of the octree.

mod coarsen;
mod cycle;
mod direct;
mod smoother;
mod transfer;

pub(super) use cycle::Multigrid;
pub(super) use transfer::MAX_NODES;
