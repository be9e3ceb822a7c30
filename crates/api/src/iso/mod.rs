//! Volumes and their isosurfaces.

mod colouring;
mod extract;
mod label_surfaces;
mod options;
mod reader;
mod render;
mod sample;
mod shared;
mod surface;
pub(crate) mod volume;
mod walls;

pub use self::colouring::Colouring;
pub use self::label_surfaces::LabelSurfaces;
pub use self::options::{Inside, Iso};
pub use self::reader::VolumeReader;
pub use self::render::View;
pub(crate) use self::shared::Shared;
pub use self::surface::{Sheet, Surface, Vertices};
pub(crate) use self::volume::SampleStorage;
pub use self::volume::{IndexSummary, Volume};
pub use self::walls::Walls;
