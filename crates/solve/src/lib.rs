//! Matrix-free solvers on a stored mesh. `docs/waves.md` describes the method.
//!
//! `operator` turns displacements into elastic forces, and [`waves`] steps them through time.

mod body;
mod operator;
pub mod waves;
