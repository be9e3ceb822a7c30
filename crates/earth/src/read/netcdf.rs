//! Velocity models and topography in netCDF.

use std::path::Path;

use octweave_base::input::{extension, file_start};
use octweave_base::text::quoted;
use octweave_base::{Context, Error, Job, Result};
use octweave_geometry::unwrap_longitudes;
use octweave_read_volumes::netcdf::{
    ArrayOrder, NcVariable, NetCdf, NetCdfSamples, identify, is_netcdf, rank, text_attribute,
};
use octweave_text::axis_named;
use octweave_text::units::Quantity;
use octweave_volume::Axis;

use super::catalogue::{Catalogue, Pick};
use super::reader::Reader;
use crate::grid::gridded::variable;
use crate::grid::vertical::VerticalAxis;
use crate::{Gridded, ModelSettings, Vertical};

/// The most samples along an axis.
const MAX_SAMPLES: u64 = 1 << 20;

/// The netCDF dimension that runs along x, y or z.
#[derive(Clone, Copy)]
struct AxisDimension {
    dimension: usize,
    /// The variable that has its coordinates.
    pub entry: usize,
    /// Whether they count downward, if anything says so.
    down: Option<bool>,
}

fn misshapen(variable: &NcVariable) -> Error {
    let sizes =
        variable.dimensions.iter().map(|d| format!("{} = {}", d.name.escape_debug(), d.size));
    let (name, sizes) = (variable.name.escape_debug(), Vec::from_iter(sizes).join(", "));
    Error::input(format!("{name} has the dimensions ({sizes})"))
        .with_hint("a model needs an x, a y and a depth or z, each with two samples or more")
}

/// A netCDF file as a velocity model or as topography.
pub(crate) struct NetCdfModel {
    file: NetCdf,
    /// The names and units of the file's variables, in their order.
    catalogue: Catalogue,
    vertical: Option<Vertical>,
}

/// Whether a file is netCDF, and so no table.
pub(crate) fn is_netcdf_file(path: &Path) -> bool {
    file_start(path, 16).is_ok_and(|start| is_netcdf(&start, &extension(path)))
}

impl NetCdfModel {
    /// Reads the header.
    pub fn open(path: &Path, settings: &ModelSettings) -> Result<Self> {
        let file = NetCdf::open(path)?;
        let entries = file.variables.iter().map(|v| (v.name.clone(), text_attribute(v, "units")));
        Ok(Self {
            catalogue: Catalogue::new(entries.collect(), &settings.units).in_file(path)?,
            file,
            vertical: settings.vertical,
        })
    }

    /// One variable on its own axes, of which there are `rank`.
    fn gridded(&self, pick: &Pick, rank: usize) -> Result<Gridded> {
        let (mut gridded, layout) = self.grid(&self.file.variables[pick.entry], rank)?;
        let samples = NetCdfSamples::new(
            &self.file.path,
            &self.file.variables[pick.entry],
            layout,
            pick.factor,
        )?;
        gridded.variables.push(variable(&pick.name, Box::new(samples)));
        Ok(gridded)
    }

    /// The grid of heights: the only variable with two dimensions, or the one named like a height.
    pub fn heights(mut self, is_geographic: bool) -> Result<Gridded> {
        let flat = Vec::from_iter(
            (0..self.file.variables.len()).filter(|n| rank(&self.file.variables[*n]) == 2),
        );
        let vertical =
            |entry: usize| axis_named(self.catalogue.name(entry)).filter(|way| way.0 == 2);
        let only = flat.first().filter(|_| flat.len() == 1);
        let height = *flat.iter().find(|entry| vertical(**entry).is_some()).or(only).ok_or_else(|| {
            Error::input("topography needs one variable with two dimensions, or one named elevation or z")
        })?;
        let variable = &self.file.variables[height];
        let positive =
            text_attribute(variable, "positive").map(|way| way.eq_ignore_ascii_case("down"));
        let is_down = positive.or_else(|| vertical(height)?.1) == Some(true);
        let [x, y, _] = self.axes_of(variable, 2)?.map(|axis| axis.map_or(0, |axis| axis.entry));
        let assumed = self.catalogue.assume_for_ground([x, y, height], is_geographic);
        let factor =
            self.catalogue.factor(height, Quantity::Length)? * if is_down { -1.0 } else { 1.0 };
        let mut gridded = self.gridded(&Pick::new(height, "z", factor), 2)?;
        gridded.warnings.extend(assumed);
        Ok(gridded)
    }

    /// What runs along the first `rank` of x, y and z.
    fn axes_of(&self, variable: &NcVariable, rank: usize) -> Result<[Option<AxisDimension>; 3]> {
        let long = || variable.dimensions.iter().enumerate().filter(|(_, found)| found.size != 1);
        let mut axes = [None; 3];
        for (dimension, found) in long().filter(|_| long().count() == rank) {
            if found.size > MAX_SAMPLES {
                let name = quoted(&found.name);
                return Err(Error::limit(format!(
                    "the axis {name} has more than {MAX_SAMPLES} samples"
                )));
            }
            let coordinates = self.file.coordinates_of(&found.name)?;
            let ((axis, down), entry) =
                (identify(coordinates)?, self.catalogue.require(&coordinates.name)?);
            axes[axis] = Some(AxisDimension { dimension, entry, down });
        }
        if axes[..rank].iter().all(Option::is_some) { Ok(axes) } else { Err(misshapen(variable)) }
    }

    /// A variable's axes, rising. With a `rank` of 2, z is a dimension of one sample after the last.
    fn grid(&self, variable: &NcVariable, rank: usize) -> Result<(Gridded, ArrayOrder)> {
        let along = Vec::from_iter(self.axes_of(variable, rank)?.into_iter().flatten());
        let (factors, is_in_degrees) =
            self.catalogue.horizontal([along[0].entry, along[1].entry])?;
        let unit = Axis::new(vec![0.0, 1.0])?;
        let mut gridded =
            Gridded::new([unit.clone(), unit.clone(), unit], is_in_degrees, Vec::new());
        let mut layout =
            ArrayOrder { dimension: [variable.dimensions.len(); 3], ..ArrayOrder::default() };
        for (axis, AxisDimension { dimension, entry, down }) in along.into_iter().enumerate() {
            let (coordinates, upward) =
                (&self.file.variables[entry], || self.catalogue.factor(entry, Quantity::Length));
            let factor = factors.get(axis).map_or_else(upward, |factor| Ok(*factor))?;
            let mut values =
                self.file.coordinates(coordinates, factor, is_in_degrees && axis < 2)?;
            if values.len() as u64 != variable.dimensions[dimension].size {
                return Err(misshapen(variable));
            } else if axis == 0 && is_in_degrees {
                unwrap_longitudes(&mut values);
            } else if axis == 2 {
                let is_stated = text_attribute(coordinates, "positive").is_some();
                let way = VerticalAxis::new(&coordinates.name, down, is_stated, self.vertical);
                gridded.warnings.extend(way.to_heights(&mut values));
                gridded.turn_over = way.turn_over();
            }
            (layout.dimension[axis], layout.reversed[axis]) =
                (dimension, values.first() > values.last());
            if layout.reversed[axis] {
                values.reverse();
            }
            gridded.axes[axis] = Axis::new(values)
                .map_err(|e| e.at(format_args!("the axis {}", quoted(&coordinates.name))))?;
        }
        Ok((gridded, layout))
    }
}

impl Reader for NetCdfModel {
    fn format(&self) -> &'static str {
        "netCDF"
    }

    fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    fn properties(&self) -> Vec<Vec<usize>> {
        (0..self.file.variables.len())
            .filter(|n| rank(&self.file.variables[*n]) >= 3)
            .map(|n| vec![n])
            .collect()
    }

    fn read(&self, picks: &[Pick], _: &Job) -> Result<Gridded> {
        let mut all = self.gridded(&picks[0], 3)?;
        for pick in &picks[1..] {
            let own = self.gridded(pick, 3).and_then(|own| match own.axes == all.axes {
                true => Ok(own.variables),
                false => {
                    let name = quoted(self.catalogue.name(pick.entry));
                    Err(Error::input(format!(
                        "{name} is not on the same grid as {}",
                        picks[0].name
                    )))
                }
            });
            all.variables.extend(if pick.is_optional { own.unwrap_or_default() } else { own? });
        }
        if self.file.global_text("data_layout").is_some_and(|layout| layout == "cell") {
            all.pad_cells()?;
        }
        Ok(all)
    }
}
