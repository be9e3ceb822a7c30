//! Opens any netCDF variable as a volume, in the file's own coordinates and units.

use netcdf_reader::{NcType, NcVariable};
use octweave_base::{Error, Job, Message, Result, message, option};
use octweave_geometry::unwrap_longitudes;
use octweave_text::axis_named;
use octweave_volume::{
    Description, Placement, PlaneReader, PlaneSource, ReadBox, SampleType, Samples,
};

use super::axes::{ArrayOrder, identify};
use super::file::{NetCdf, catch_panics, rank, text_attribute};
use super::packing::Packing;
use super::samples::NetCdfSamples;
use crate::header::{checked_product, length_unit};
use crate::samples::write_samples;
use crate::{VolumeFile, VolumeOptions};

/// The narrowest type that holds a variable's values, and NaN for its fill value.
fn sample_type(variable: &NcVariable, packing: &Packing) -> SampleType {
    match variable.dtype {
        _ if packing.is_scaled() => SampleType::F64,
        NcType::UByte if !packing.masks() => SampleType::U8,
        NcType::Byte | NcType::UByte | NcType::Short | NcType::UShort | NcType::Float => {
            SampleType::F32
        }
        _ => SampleType::F64,
    }
}

impl NetCdf {
    /// The three dimensions that run through space, fastest first.
    fn spatial_dimensions(&self, variable: &NcVariable) -> Result<[usize; 3]> {
        let is_time = |name: &str| {
            let units = self.coordinates_of(name).ok().and_then(|v| text_attribute(v, "units"));
            ["time", "t"].contains(&name.to_lowercase().as_str())
                || units.is_some_and(|u| u.contains(" since "))
        };
        let mut places: Vec<_> = (0..variable.dimensions.len()).rev().collect();
        places.sort_by_key(|place| {
            let dimension = &variable.dimensions[*place];
            (
                dimension.size < 2,
                is_time(&dimension.name),
                self.world_axis(&dimension.name).is_none(),
            )
        });
        let mut places = *places
            .first_chunk()
            .ok_or_else(|| Error::input("it has fewer than three dimensions"))?;
        places.sort_by(|a, b| b.cmp(a));
        Ok(places)
    }

    fn world_axis(&self, dimension: &str) -> Option<usize> {
        let named = axis_named(dimension);
        self.coordinates_of(dimension).and_then(identify).ok().or(named).map(|(axis, _)| axis)
    }

    /// The coordinates along a dimension and their unit, or else the indices.
    fn coordinates_or_indices(
        &self,
        name: &str,
        size: usize,
    ) -> Result<(Vec<f64>, Option<String>)> {
        let found = self.coordinates_of(name).and_then(|v| Ok((v, Packing::new(v, 1.0)?)));
        let Ok((variable, packing)) = found else {
            return Ok(((0..size).map(|n| n as f64).collect(), None));
        };
        let is_down = identify(variable).is_ok_and(|(_, down)| down == Some(true));
        let upward = |x: f64| if is_down { 0.0 - x } else { x };
        let raw = catch_panics(|| self.file.read_variable_as_f64(&variable.name))?;
        let units = text_attribute(variable, "units").and_then(|units| length_unit(&units));
        let units = units
            .map(|units| if units.starts_with("degree") { "degrees".to_owned() } else { units });
        let mut coordinates: Vec<_> = raw.iter().map(|raw| upward(packing.unpack(*raw))).collect();
        let is_angle =
            units.as_deref() == Some("degrees") || name.to_lowercase().starts_with("lon");
        if is_angle && self.world_axis(name) == Some(0) {
            unwrap_longitudes(&mut coordinates);
        }
        Ok((coordinates, units))
    }

    /// Sets the placement and the units, and returns warnings. Axes are identified by name, and
    /// failing that the fastest is x.
    fn set_placement(
        &self,
        names: [&str; 3],
        description: &mut Description,
    ) -> Result<Vec<Message>> {
        let (mut world, mut warnings) = (names.map(|name| self.world_axis(name)), Vec::new());
        for a in 0..3 {
            if world[a].is_none() || world[..a].contains(&world[a]) {
                world[a] = (0..3).find(|axis| !world.contains(&Some(*axis)));
            }
        }
        let (mut world, mut names) = (world.map(Option::unwrap_or_default), names);
        if world == [2, 1, 0] {
            description.z_fastest = true;
            description.shape.reverse();
            names.reverse();
            world.reverse();
        }
        let [x, y, z] =
            [0, 1, 2].map(|a| self.coordinates_or_indices(names[a], description.shape[a]));
        let ((x, units), (y, y_units), (z, z_units)) = (x?, y?, z?);
        if units == y_units && units == z_units {
            description.units = units;
        } else {
            warnings.push(message![
                "the axes differ in their units; ",
                option("spacing"),
                " can make them agree"
            ]);
        }
        description.placement = Placement::from_axes([x, y, z]);
        if let Placement::Regular(map) | Placement::Rectilinear(map, _) = &mut description.placement
        {
            let rows = *map;
            (0..3).for_each(|a| map[world[a]] = rows[a]);
        }
        Ok(warnings)
    }

    /// Opens the chosen variable. The default is Vs, or else the first with three dimensions.
    pub(crate) fn volume(&self, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
        let names: Vec<_> = self.volumes().into_iter().map(str::to_owned).collect();
        if names.is_empty() {
            return Err(Error::input("no variable has three dimensions"));
        }
        let vs = names.iter().position(|name| name.eq_ignore_ascii_case("vs"));
        let chosen = options.chosen_variable(&names, vs.unwrap_or(0))?;
        let mut volumes = self.variables.iter().filter(|variable| rank(variable) >= 3);
        let variable = volumes.nth(chosen).expect("the names are theirs");
        let dimension = self.spatial_dimensions(variable)?;
        let mut sizes: Vec<_> = variable.dimensions.iter().map(|d| d.size as usize).collect();
        let shape = dimension.map(|place| std::mem::replace(&mut sizes[place], 1));
        let mut description =
            Description::new(shape, sample_type(variable, &Packing::new(variable, 1.0)?));
        description.check()?;
        let warnings = self.set_placement(
            dimension.map(|place| &*variable.dimensions[place].name),
            &mut description,
        )?;
        let frames = checked_product(&sizes)?;
        let order = ArrayOrder {
            dimension,
            reversed: [false; 3],
            frame: options.chosen_frame(frames)? as u64,
        };
        let samples = NetCdfSamples::new(&self.path, variable, order, 1.0)?;
        // Reading the last sample detects a file that is cut short.
        samples.open(0)?(&shape.map(|n| n - 1..n), &mut Vec::new())?;
        // Planes come one by one, so the cache should hold a whole layer of chunks.
        let layer = samples.chunk().map_or(0, |chunk| {
            let padded = |a: usize| shape[a].next_multiple_of(chunk[a]) as u64;
            (padded(0) * padded(1))
                .saturating_mul((chunk[2] * variable.dtype.size().unwrap_or(8)) as u64)
        });
        let memory = samples.least_memory().saturating_add(layer.min(job.memory / 4));
        let is_wide = matches!(variable.dtype, NcType::Int64 | NcType::UInt64);
        let source = VariableSource { samples, shape, kind: description.kind, is_wide, memory };
        let file =
            VolumeFile { frames, warnings, ..VolumeFile::new("netCDF", description, source) };
        Ok(file.with_variables(names, chosen))
    }
}

/// The most samples to read at once.
const BATCH: usize = 1 << 16;

struct VariableSource {
    samples: NetCdfSamples,
    /// The samples along each dimension, fastest first.
    shape: [usize; 3],
    kind: SampleType,
    /// Whether it stores integers of 64 bits, which arrive as `f64`.
    is_wide: bool,
    memory: u64,
}

impl PlaneSource for VariableSource {
    fn open(&self) -> Result<Box<dyn PlaneReader + '_>> {
        Ok(Box::new(VariableReader {
            variable: self,
            read: self.samples.open(self.memory)?,
            next: 0,
        }))
    }

    fn least_memory(&self) -> u64 {
        self.memory.saturating_add(32 * BATCH.max(self.shape[0]) as u64)
    }
}

struct VariableReader<'a> {
    variable: &'a VariableSource,
    read: ReadBox<'a>,
    next: usize,
}

impl PlaneReader for VariableReader<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        let VariableSource { shape: [columns, rows, _], kind, .. } = *self.variable;
        let (row, batch, mut values) =
            (columns * kind.size(), (BATCH / columns).max(1), Vec::new());
        for plane in planes.chunks_exact_mut(rows * row) {
            for (first, out) in (0..).step_by(batch).zip(plane.chunks_mut(batch * row)) {
                let part = [0..columns, first..first + out.len() / row, self.next..self.next + 1];
                (self.read)(&part, &mut values)?;
                if self.variable.is_wide && values.iter().any(|value| value.abs() >= 2f64.powi(53))
                {
                    let error = Error::limit(
                        "it has integers of 2^53 or more, which are not read exactly from netCDF or HDF5",
                    );
                    return Err(error.with_hint(
                        "save the array as .npy, NRRD or TIFF, or pass it from Python",
                    ));
                }
                write_samples(values.iter().copied(), kind, out);
            }
            self.next += 1;
        }
        Ok(())
    }

    fn skip(&mut self, count: usize, _: &mut [u8]) -> Result<()> {
        self.next += count;
        Ok(())
    }
}
