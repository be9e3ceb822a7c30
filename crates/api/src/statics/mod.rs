//! Elasticity and conduction on a stored mesh.

mod conduction;
mod elastic;
mod run;

pub use conduction::{Conductance, Conduction};
pub use elastic::{Deformation, Elastic, Reaction};
pub(crate) use run::Run;
pub use run::{SolveSeconds, SolveSummary};
