//! Volumes and their isosurfaces.

mod extract;
mod options;
mod reader;
mod render;
mod shared;
mod surface;
pub(crate) mod volume;

pub use self::options::{Inside, Iso};
pub use self::reader::VolumeReader;
pub use self::render::View;
pub(crate) use self::shared::Shared;
pub use self::surface::{Sheet, Surface, Vertices};
pub(crate) use self::volume::SampleStorage;
pub use self::volume::{IndexSummary, Volume};
