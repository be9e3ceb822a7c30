//! The files of a wave simulation: seismograms as CSV and SAC, and maps as netCDF.

mod folder;
mod maps;
mod sac;
mod stations;

pub use folder::{MAP_PICTURE, SEISMOGRAM_PICTURE, foreign_result, write};
