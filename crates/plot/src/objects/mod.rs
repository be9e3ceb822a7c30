//! Pictures of objects, and of the cells, contacts and Voronoi regions between them.

mod layers;
mod section;

pub use self::layers::{Layers, object_colours};
