//! A label image as a source. It is read once into bricks, each uniform or packed as a small
//! octree, with a pyramid above them that says which larger cells hold two labels.

mod census;
mod cube;
mod gaussian;
mod image;
mod load;
mod otsu;
mod packed;
mod pieces;
mod probe;
mod read;
mod settings;
pub use self::census::{Dropped, LabelCount, LabelReport};
pub use self::gaussian::Smoothed;
pub use self::settings::{LabelSettings, Labels, Voxels};
