//! Meshes without hanging nodes, made from a stored octree: tetrahedra, triangles or polyhedra.
//!
//! [`stream()`] cuts each leaf by a template, a few blocks at a time. [`fit()`] does the same in memory, and then
//! moves and cuts the tetrahedra near a surface until their boundary lies on it. Both give [`Batch`]es.

mod batch;
mod fit;
mod frame;
mod neighbours;
mod patterns;
mod quality;
mod stream;
mod surfaces;

pub use batch::{Batch, Beyond, Cells, Face, Order, Sink, Task};
pub use fit::fit;
pub use quality::Measures;
pub use stream::stream;
pub use surfaces::{Ground, Image, Part, Target};
