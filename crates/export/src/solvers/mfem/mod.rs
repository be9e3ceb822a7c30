//! MFEM's nonconforming mesh, in which each vertex is given or is the midpoint of two others.
//!
//! A tree has no way to leave a leaf out. MFEM drops those of rank -1, but crashes when one lies
//! against a larger element. So a mesh with voids is written as a list of roots.

mod list;
mod rows;
mod tree;
mod write;

pub use self::write::write;
