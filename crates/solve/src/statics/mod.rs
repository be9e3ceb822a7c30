//! Elasticity and conduction at rest. `docs/guides/statics.md` describes the method.
//!
//! [`model`] turns a stored mesh and the user's choices into a grid with supports and loads. [`apply`]
//! multiplies by a grid's stiffness, [`multigrid`] inverts that roughly, and [`cg`] iterates to the answer.

mod apply;
mod cg;
mod conduction;
mod elastic;
mod fields;
mod grid;
mod model;
mod multigrid;
mod problem;
mod sharing;
mod system;
mod team;

pub use conduction::{Conductance, solve_conduction};
pub use elastic::{Response, SupportForce, solve_elastic};
pub use fields::{Sink, Values};
pub use problem::{Axis, ConductionProblem, Convergence, ElasticProblem, Ends, FaceSet};
pub use system::{Context, Solved};
