//! Sampled grids, trilinear interpolation and the min-max octree. It knows no file formats.

mod axis;
mod grid;
mod histogram;
mod indexing;
mod kind;
mod least;
mod leaves;
mod minmax;
mod placement;
mod sample;
mod source;
mod survey;
mod tiles;

pub use axis::{Axis, AxisCache, Place};
pub use grid::{Flaw, Grid, ReadBox, Samples};
pub use half::f16;
pub use histogram::Histogram;
pub use indexing::{offset, positions};
pub use kind::{Sample, SampleType};
pub use least::Minima;
pub use leaves::Leaves;
pub use minmax::MinMax;
pub use placement::{Affine, Placement, apply, steps};
pub use sample::Address;
pub use source::{Anatomy, Description, PlaneSource, Planes, Scaling};
pub use survey::{Survey, survey};
pub use tiles::Tiles;
