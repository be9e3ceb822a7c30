//! The files of a wave simulation: seismograms as CSV and SAC, and maps as netCDF.

mod folder;
mod maps;
mod sac;
mod stations;

pub use folder::{
    MAP_PICTURE, PEAKS, SEISMOGRAM_PICTURE, SNAPSHOTS, STATIONS, foreign_result, write,
};
pub use stations::station_file;
