//! netCDF 3 and 4, with the CF conventions for axes and packed values.

mod axes;
mod file;
mod packing;
mod samples;
mod volume;

pub use netcdf_reader::NcVariable;

pub use self::axes::{ArrayOrder, identify};
pub use self::file::{NetCdf, is_netcdf, rank, text_attribute};
pub use self::samples::NetCdfSamples;
