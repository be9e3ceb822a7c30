//! Velocity models as sources of meshes: the wavelength rule, the fields and the voids.

mod gridded;
mod load;
mod loaded;
mod sampler;
mod stats;
mod surface_rule;
pub(crate) mod topography;
mod topography_sampler;
pub(crate) mod void_policy;
mod voids;
mod wavelength;

pub(crate) mod material;
pub(crate) mod model;
mod plausible;
pub(crate) mod quality;
pub(crate) mod reading;
mod staircase;
pub(crate) mod waves;
