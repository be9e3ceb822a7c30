//! The results of a wave simulation, from their folder or from memory.

use std::path::{Path, PathBuf};

use octweave_base::{Context, Error, Result};
use octweave_export::waves::{PEAKS, SNAPSHOTS, STATIONS, station_file};
use octweave_read_volumes::netcdf::NetCdf;

/// The bytes of a SAC file before its samples, and where among them their number is.
const SAC_HEADER: usize = 632;
const SAC_COUNT: usize = 316;

/// The maps of the peak motion.
pub(super) const PEAK_NAMES: [&str; 3] = ["pgv", "pga", "pgd"];

/// A seismogram's components.
const COMPONENTS: [&str; 6] = ["ux", "uy", "uz", "vx", "vy", "vz"];

/// One station's seismograms.
#[derive(Clone, Default)]
pub struct Traces {
    /// The seconds between samples.
    pub time_step: f64,
    /// The displacement along x, y and z, and then the velocity.
    pub components: [Vec<f32>; 6],
}

/// What a simulation has recorded.
#[derive(Clone, Default)]
pub struct Recording {
    /// The x of the maps' columns, and the y of their rows.
    pub axes: [Vec<f64>; 2],
    /// The peak velocity, acceleration and displacement, row by row.
    pub peaks: [Vec<f32>; 3],
    /// Where the sources are, the first to act in front.
    pub sources: Vec<[f64; 2]>,
    /// Each station's name and place.
    pub stations: Vec<(String, [f64; 2])>,
    /// Their seismograms, unless those are in the folder.
    pub traces: Vec<Traces>,
    /// The folder of results, if there is one.
    pub folder: Option<PathBuf>,
}

impl Recording {
    /// The folder of results that a path is, or whose maps it names.
    pub(super) fn folder_of(path: &Path) -> Option<&Path> {
        let is_map = path.ends_with(PEAKS) || path.ends_with(SNAPSHOTS);
        let folder = if is_map { path.parent()? } else { path };
        (folder.join(PEAKS).is_file() && folder.join(STATIONS).is_dir()).then_some(folder)
    }

    pub(super) fn read(folder: &Path) -> Result<Self> {
        let file = NetCdf::open(&folder.join(PEAKS))?;
        let has = |name: &str| file.variables.iter().any(|variable| variable.name == name);
        let points = |name: &str| -> Result<Vec<[f64; 2]>> {
            let [x, y] = ["x", "y"].map(|axis| format!("{name}_{axis}"));
            if !has(&x) {
                return Ok(Vec::new());
            }
            let pairs = file.numbers(&x, None, 1)?.into_iter().zip(file.numbers(&y, None, 1)?);
            Ok(pairs.map(<[f64; 2]>::from).collect())
        };
        let names = if has("station_name") { file.texts("station_name")? } else { Vec::new() };
        let mut peaks = <[Vec<f32>; 3]>::default();
        for (map, name) in peaks.iter_mut().zip(PEAK_NAMES) {
            map.extend(file.numbers(name, None, 1)?.into_iter().map(|value| value as f32));
        }
        Ok(Self {
            axes: [file.numbers("x", None, 1)?, file.numbers("y", None, 1)?],
            sources: points("source")?,
            stations: names.into_iter().zip(points("station")?).collect(),
            folder: Some(folder.to_owned()),
            traces: Vec::new(),
            peaks,
        })
    }

    /// The files whose change means that it must be read again.
    pub(super) fn files(&self) -> Vec<PathBuf> {
        let within = |folder: &PathBuf| [PEAKS, SNAPSHOTS].map(|name| folder.join(name));
        self.folder.iter().flat_map(within).collect()
    }

    pub(super) fn snapshots(&self) -> Result<Option<NetCdf>> {
        let path = self.folder.as_ref().map(|folder| folder.join(SNAPSHOTS));
        path.filter(|path| path.exists()).map(|path| NetCdf::open(&path)).transpose()
    }

    pub(super) fn traces(&self, station: usize) -> Result<Traces> {
        let missing = || Error::argument("there is no such station");
        let Some(folder) = self.folder.as_ref().filter(|_| self.traces.is_empty()) else {
            return self.traces.get(station).cloned().ok_or_else(missing);
        };
        let (name, mut traces) =
            (&self.stations.get(station).ok_or_else(missing)?.0, Traces::default());
        for (samples, component) in traces.components.iter_mut().zip(COMPONENTS) {
            let path =
                folder.join(STATIONS).join(format!("{}.{component}.sac", station_file(name)));
            let bytes = std::fs::read(&path).in_file(&path)?;
            let words = bytes.as_chunks::<4>().0;
            let count = words.get(SAC_COUNT / 4).map(|word| u32::from_le_bytes(*word) as usize);
            if count.is_none_or(|count| SAC_HEADER + 4 * count != bytes.len()) {
                return Err(Error::input("it is cut short, or no SAC file of a run").in_file(&path));
            }
            traces.time_step = f32::from_le_bytes(words[0]).into();
            samples.extend(words[SAC_HEADER / 4..].iter().copied().map(f32::from_le_bytes));
        }
        Ok(traces)
    }
}
