//! VTK's images, rectilinear grids and structured grids.

pub(crate) mod blocks;
mod dataset;
pub(crate) mod legacy;
pub(crate) mod xml;
