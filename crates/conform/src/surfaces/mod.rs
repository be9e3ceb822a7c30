//! The surfaces that a mesh can be fitted to. Each divides space into regions, which have labels.

mod facets;
mod features;
mod ground;
mod image;
mod implicit;
mod part;
mod surface;
mod target;

pub(crate) use features::Chain;
pub use ground::Ground;
pub use image::Image;
pub use part::Part;
pub(crate) use surface::{On, Surface, Vertex};
pub use target::Target;
