//! Sampled grids, trilinear interpolation and the min-max octree. It knows no file formats.
//!
//! Samples come in two forms. A model for meshing is read a box at a time ([`Samples`]) into a
//! tiled [`Grid`] of `f64`. A volume for isosurfaces is read a plane at a time ([`PlaneSource`]) in
//! its own sample type, and described by a [`Description`].

mod axis;
mod chunked;
mod families;
mod grid;
mod histogram;
mod indexing;
mod interpolate;
mod leaves;
mod minima;
mod minmax;
mod placement;
mod sample_type;
mod sampler;
mod source;
mod survey;
mod tiles;

pub use axis::{Axis, AxisCache, AxisPosition};
pub use chunked::{Chunked, ReadChunk};
pub use families::{AddressPair, Families};
pub use grid::{BadSamples, Grid, ReadBox, Samples};
pub use half::f16;
pub use histogram::Histogram;
pub use indexing::{offset, positions};
pub use interpolate::Address;
pub use leaves::Leaves;
pub use minima::Minima;
pub use minmax::MinMax;
pub use placement::{Affine, Placement, apply, steps};
pub use sample_type::{Sample, SampleType};
pub use sampler::Sampler;
pub use source::{Anatomy, Description, PlaneReader, PlaneSource, Scaling};
pub use survey::{Survey, survey};
pub use tiles::TileReader;
