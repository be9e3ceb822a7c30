//! Fits a mesh to a surface, in memory.
//!
//! The leaves near the surface, void or not, are the *band*. It is cut into a body-centred lattice. Vertices move
//! onto the surface's corners, then its sharp edges, and then the rest of it where that is close. The edges that
//! still cross it are split. Last, the worst tetrahedra are mended. Every step is refused if it would leave a
//! tetrahedron nearly flat, and those outside stay until the end, so the mesh can never fold.

mod band;
mod curve;
mod cut;
mod donors;
mod lattice;
mod mend;
mod mesh;
mod output;
mod pipeline;
mod polygons;
mod polyhedra;
mod regroup;
mod sharp;
mod smooth;
mod walls;

pub use pipeline::fit;
