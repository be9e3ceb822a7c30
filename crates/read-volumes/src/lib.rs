//! Readers of scans and simulations. Every format gives a description, then planes of samples.
//!
//! [`open()`] detects the format and calls its reader. The netCDF and etree modules are public
//! because velocity models are read with them too.

mod ascii;
mod chunked;
mod codec;
mod detect;
mod dicom;
mod errors;
pub mod etree;
mod file;
mod flat;
mod header;
mod input;
mod keys;
mod lines;
mod lossless_jpeg;
mod metaimage;
mod mrc;
pub mod netcdf;
mod nifti;
mod npy;
mod nrrd;
mod open;
mod options;
mod pictures;
mod plot3d;
mod radix;
mod raw;
mod samples;
mod scanco;
mod slices;
mod stream;
mod tiff;
mod vtk;

pub use detect::is_volume;
pub use file::VolumeFile;
pub use npy::{NPY_MAGIC, parse_dtype};
pub use open::open;
pub use options::VolumeOptions;
