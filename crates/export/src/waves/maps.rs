//! The ground's peak motion and its snapshots, as netCDF that follows the CF conventions.

use std::fs::File;
use std::io::Write;
use std::iter::repeat;
use std::path::Path;

use octweave_base::Result;
use octweave_solve::waves::{Frames, Motion};

use crate::exporter::{BufferedFile, write_buffered};
use crate::netcdf::{Attribute, Dataset, NcType, RECORD, VariableData};

const NAN: [u8; 4] = f32::NAN.to_be_bytes();

fn text<'a>(key: &'a str, value: &'a str) -> Attribute<'a> {
    (key, NcType::Char, value.as_bytes())
}

fn doubles(values: impl Iterator<Item = f64>) -> VariableData {
    VariableData::InMemory(values.flat_map(f64::to_be_bytes).collect())
}

/// A file of values on the map's grid.
struct MapFile<'a> {
    motion: &'a Motion,
    dataset: Dataset,
    /// The dimensions y and x.
    plane: [u32; 2],
    /// The variables that say where things are, and so are no data.
    coordinates: Vec<String>,
}

impl<'a> MapFile<'a> {
    fn new(motion: &'a Motion, mut dataset: Dataset) -> Self {
        let grid = motion.grid;
        let plane = [(1, "y", "Y"), (0, "x", "X")].map(|(axis, name, letter)| {
            let (dimension, standard) = (
                dataset.dimension(name, grid.shape[axis] as u64),
                format!("projection_{name}_coordinate"),
            );
            let values = doubles((0..grid.shape[axis]).map(|index| grid.coordinate(axis, index)));
            let attributes =
                [text("units", "m"), text("axis", letter), text("standard_name", &standard)];
            dataset.variable(name, NcType::Double, &[dimension], &attributes, values);
            dimension
        });
        if let Some(map) = &motion.projection {
            let places: Vec<_> = (0..grid.count())
                .map(|point| map.inverse(grid.point(point)).unwrap_or([f64::NAN; 2]))
                .collect();
            for (axis, [name, standard, units]) in
                [["lon", "longitude", "degrees_east"], ["lat", "latitude", "degrees_north"]]
                    .into_iter()
                    .enumerate()
            {
                let attributes = [text("units", units), text("standard_name", standard)];
                dataset.variable(
                    name,
                    NcType::Double,
                    &plane,
                    &attributes,
                    doubles(places.iter().map(|place| place[axis])),
                );
            }
        }
        Self { motion, dataset, plane, coordinates: Vec::new() }
    }

    fn variable(&mut self, [name, meaning, units]: [&str; 3], shape: &[u32], data: VariableData) {
        let mut attributes = vec![
            text("long_name", meaning),
            text("units", units),
            ("_FillValue", NcType::Float, &NAN),
        ];
        attributes.extend(self.motion.projection.as_ref().map(|_| text("coordinates", "lon lat")));
        self.dataset.variable(name, NcType::Float, shape, &attributes, data);
    }

    /// Adds points along a dimension of their own, as `NAME_x` and `NAME_y`. Returns that dimension.
    fn points(&mut self, name: &str, points: &[[f64; 2]]) -> u32 {
        let dimension = self.dataset.dimension(name, points.len() as u64);
        for (axis, letter) in ["x", "y"].into_iter().enumerate() {
            let (key, values) =
                (format!("{name}_{letter}"), points.iter().map(|point| point[axis]));
            let attributes = [text("units", "m")];
            self.dataset.variable(&key, NcType::Double, &[dimension], &attributes, doubles(values));
            self.coordinates.push(key);
        }
        dimension
    }

    /// Adds where the sources are, with the one that acts first in front, and the stations with their names.
    fn places(&mut self) {
        let Motion { event, seismograms, .. } = self.motion;
        let first = [event.hypocentre[0], event.hypocentre[1]];
        let others = event.epicentres.iter().copied().filter(|point| *point != first);
        self.points("source", &Vec::from_iter([first].into_iter().chain(others)));
        let stations = || seismograms.iter().map(|seismogram| &seismogram.station);
        let Some(width) = stations().map(|station| station.name.len().max(1)).max() else { return };
        let places = Vec::from_iter(stations().map(|one| [one.position[0], one.position[1]]));
        let shape =
            [self.points("station", &places), self.dataset.dimension("letter", width as u64)];
        let names = stations().flat_map(|one| one.name.bytes().chain(repeat(0)).take(width));
        let (encoding, names) =
            ([text("_Encoding", "utf-8")], VariableData::InMemory(names.collect()));
        self.dataset.variable("station_name", NcType::Char, &shape, &encoding, names);
        self.coordinates.push("station_name".to_owned());
    }

    fn write(
        self,
        path: &Path,
        records: impl FnOnce(&mut BufferedFile) -> Result<()>,
    ) -> Result<()> {
        let map = self.motion.projection.as_ref().map(ToString::to_string);
        let mut attributes = vec![text("Conventions", "CF-1.8"), text("source", "octweave")];
        attributes.extend(map.as_deref().map(|map| text("projection", map)));
        let coordinates = self.coordinates.join(" ");
        attributes.extend((!coordinates.is_empty()).then(|| text("coordinates", &coordinates)));
        write_buffered(File::create_new(path)?, |out| {
            self.dataset.write(&attributes, None, out).and_then(|()| records(out))
        })
    }
}

pub(super) fn write_peaks(motion: &Motion, path: &Path) -> Result<()> {
    let mut file = MapFile::new(motion, Dataset::default());
    let names = [
        ["pgv", "peak horizontal ground velocity", "m s-1"],
        ["pga", "peak horizontal ground acceleration", "m s-2"],
        ["pgd", "peak horizontal ground displacement", "m"],
    ];
    for (name, values) in names.into_iter().zip(&motion.peaks) {
        let (plane, bytes) = (file.plane, values.iter().flat_map(|value| value.to_be_bytes()));
        file.variable(name, &plane, VariableData::InMemory(bytes.collect()));
    }
    file.places();
    file.write(path, |_| Ok(()))
}

pub(super) fn write_snapshots(motion: &Motion, frames: &Frames, path: &Path) -> Result<()> {
    let mut file = MapFile::new(motion, Dataset::with_records("time", frames.count as usize));
    // xarray would turn "seconds" into durations, and leaves "s" as numbers.
    let attributes =
        [text("long_name", "time since the start of the simulation"), text("units", "s")];
    file.dataset.variable(
        "time",
        NcType::Double,
        &[RECORD],
        &attributes,
        VariableData::Appended(8),
    );
    let shape = [RECORD, file.plane[0], file.plane[1]];
    for axis in ["x", "y", "z"] {
        let names = [&format!("v{axis}"), &format!("ground velocity along {axis}"), "m s-1"];
        file.variable(names, &shape, VariableData::Appended(4 * motion.grid.count() as u64));
    }
    file.write(path, |out| {
        for number in 0..frames.count {
            let (time, frame) = (
                octweave_base::text::rounded(number as f64 * frames.interval, 12),
                frames.read(number)?,
            );
            out.write_all(&time.parse().unwrap_or(f64::NAN).to_be_bytes())?;
            for axis in 0..3 {
                out.write_all(&Vec::from_iter(
                    frame.iter().flat_map(|velocity| velocity[axis].to_be_bytes()),
                ))?;
            }
        }
        Ok(())
    })
}
