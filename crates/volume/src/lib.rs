//! Sampled grids, trilinear interpolation and the min-max octree. It knows no file formats.

mod axis;
mod grid;
mod least;
mod minmax;
mod sample;
mod survey;
mod tiles;

pub use axis::{Axis, AxisCache, Place};
pub use grid::{Flaw, Grid, ReadBox, Samples};
pub use least::Minima;
pub use sample::Address;
pub use survey::{Survey, survey};
pub use tiles::Tiles;
