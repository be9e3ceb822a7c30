//! Meshes as solvers and partitioners read them.

pub mod abaqus;
pub(crate) mod common;
pub mod exodus;
pub(crate) mod exodus_file;
pub mod metis;
pub mod mfem;
pub mod ubc;
