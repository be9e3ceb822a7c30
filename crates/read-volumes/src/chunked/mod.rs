//! Arrays of any number of dimensions that are stored in chunks: Zarr, OME-Zarr and HDF5.

mod axes;
pub(crate) mod hdf5;
mod lzf;
mod ome;
pub(crate) mod zarr;
