//! The walls between all labels of an image, in one pass: Frisken's surface nets (2022).
//!
//! Each face between two unlike voxels is a quad, and each corner of the voxels that a quad touches is a vertex.
//! The quad has both labels, so neighbours share their wall.

mod extraction;
mod lattice;
mod links;
mod net;
mod palette;
mod plane;
mod selection;
mod smooth;

pub use self::extraction::{WallOptions, extract_walls, least_memory_for_walls};
pub use self::selection::Selection;
