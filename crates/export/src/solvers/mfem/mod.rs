//! MFEM's nonconforming mesh, in which each vertex is given or is the midpoint of two others.
//!
//! MFEM's refinement tree cannot leave a leaf out. MFEM drops leaves of rank -1, but crashes when
//! one lies against a larger element. So a mesh with voids is written as a list of roots.

mod cells;
mod list;
mod parents;
mod roots;
mod rows;
mod tree;
mod write;

pub use self::write::write;
