//! Linear elasticity: compression, the stiffness tensor, and the user's own supports and loads.

mod cases;
mod loads;
mod rigid;
mod stresses;

pub use cases::{Response, SupportForce, solve_elastic};
