//! Meshes without hanging nodes: tetrahedra or triangles in six formats, and OpenFOAM's polyhedra.

pub mod abaqus;
pub mod arrays;
pub mod exodus;
pub mod foam;
mod foam_case;
pub mod gmsh;
pub mod mfem;
mod stage;
