//! Writers of triangle meshes, for isosurfaces and for Voronoi borders. Each streams the surface
//! piece by piece. A sheet is the part of a surface that belongs to one isovalue or label.

mod format;
mod glb;
mod labels;
mod notes;
mod obj;
mod output;
mod ply;
mod stl;
#[cfg(test)]
mod tests;
mod vtp;
mod write;

pub use self::format::SurfaceFormat;
pub use self::labels::{draft_folder, draft_table, write_each};
pub use self::write::{draft, draft_borders, write};
