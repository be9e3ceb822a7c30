//! What a folder of results holds.

use std::path::{Path, PathBuf};

use octweave_base::{Job, Result};
use octweave_solve::waves::{CHECKPOINT_FOLDER, Motion, is_checkpoint_file};

use super::{maps, stations};
use crate::exporter::foreign_file;

/// The picture of the peak velocity.
pub const MAP_PICTURE: &str = "peaks.png";
/// The picture of the seismograms.
pub const SEISMOGRAM_PICTURE: &str = "seismograms.png";

/// The folder of the seismograms.
pub const STATIONS: &str = "stations";
/// The maps of the peak motion, with the sources and the stations.
pub const PEAKS: &str = "peaks.nc";
/// The ground's velocity over time.
pub const SNAPSHOTS: &str = "snapshots.nc";

/// Something in a folder that no run has put there.
pub fn foreign_result(folder: &Path) -> Option<PathBuf> {
    foreign_file(folder, |path| {
        let parent = path.parent().unwrap_or(path);
        let [name, within] =
            [path, parent].map(|path| path.file_name().unwrap_or_default().to_string_lossy());
        match (&*within, &*name) {
            (
                _,
                MAP_PICTURE | SEISMOGRAM_PICTURE | PEAKS | SNAPSHOTS | STATIONS | CHECKPOINT_FOLDER,
            ) => true,
            // File managers leave these in any folder that they show.
            (_, ".DS_Store" | "Thumbs.db") => true,
            (STATIONS, name) => {
                name.ends_with(".sac") && parent.with_file_name(PEAKS).exists()
                    || path.with_extension("vz.sac").exists()
            }
            (CHECKPOINT_FOLDER, name) => is_checkpoint_file(name),
            _ => false,
        }
    })
}

/// Writes everything but the pictures into an empty folder.
pub fn write(motion: &Motion, folder: &Path, job: &Job) -> Result<()> {
    stations::write(motion, &folder.join(STATIONS), job)?;
    maps::write_peaks(motion, &folder.join(PEAKS))?;
    motion
        .frames
        .as_ref()
        .map_or(Ok(()), |frames| maps::write_snapshots(motion, frames, &folder.join(SNAPSHOTS)))
}
