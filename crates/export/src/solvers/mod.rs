//! Meshes as solvers and partitioners read them.

pub mod abaqus;
mod common;
pub mod exodus;
pub mod metis;
pub mod mfem;
pub mod ubc;
