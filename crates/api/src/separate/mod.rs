//! Labelled objects, and what lies between them.

mod borders;
pub mod objects;
mod picture;
mod regions;
mod scene;
mod tree;
mod voronoi;

pub use self::borders::Borders;
pub use self::objects::{ObjectReader, Objects};
pub use self::picture::Picture;
pub use self::regions::Regions;
pub use self::scene::Scene;
pub use self::tree::{Method, SeparatingTree, Separation, UnresolvedPair};
pub use self::voronoi::Voronoi;
