//! Readers of velocity models and of topography. Each gives variables on a grid.

pub(crate) mod catalogue;
pub(crate) mod netcdf;
pub(crate) mod reader;
pub(crate) mod topography;

pub(crate) mod arrays;
pub(crate) mod etree;
pub(crate) mod table;
