//! Matrix-free solvers on a stored mesh. `docs/guides/waves.md` and `docs/guides/statics.md` describe the methods.
//!
//! `operator` turns displacements into elastic forces, [`waves`] steps them through time, and [`statics`]
//! balances them.

mod body;
mod columns;
mod operator;
pub mod statics;
pub mod waves;

pub use columns::Input;
