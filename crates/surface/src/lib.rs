//! Triangle meshes that may be larger than memory.
//!
//! A [`Surface`] has one **sheet** for each isovalue or label, and a sheet is a sequence of
//! [`Piece`]s, each in memory or on disk. Threads read it in [`Run`]s. It can be measured, and
//! finished for printing: see [`Surface::keep_largest_component`], [`Surface::smooth`] and
//! [`Surface::decimate`]. [`Walls`] are the shared surfaces between labels.

mod bounds;
mod cap_plane;
mod colour;
mod finish;
pub mod fixtures;
mod look;
mod measure;
mod piece;
mod runs;
mod surface;
mod walls;

pub use bounds::{EMPTY_BOUNDS, union};
pub use colour::colour;
pub use look::{Look, Rgb, Shade, Values, linear, srgb};
pub use measure::Measures;
pub use piece::{Piece, Points, narrow, widen};
pub use runs::{Run, RunKind};
pub use surface::{HeldPiece, Surface};
pub use walls::{LabelMeasures, MAY_PINCH, Walls};
