//! The report of `info` on a velocity model.

use std::path::Path;

use octweave_base::{Context, Job};
use octweave_earth::{Gridded, ModelSettings};
use octweave_read_volumes::VolumeOptions;
use octweave_volume::{Axis, Histogram, survey};
use serde::Serialize;

use super::common::{Extent, Outcome};
use super::volume_report::HistogramReport;
use crate::Result;

/// A velocity model's format, grid and variables.
#[derive(Serialize)]
#[serde(tag = "kind", rename = "model")]
pub struct ModelReport {
    pub format: &'static str,
    #[serde(flatten)]
    pub grid: ModelGrid,
    pub projection: Option<String>,
    /// Those of Vs, or else of the first variable.
    #[serde(flatten)]
    pub first: ValueRange,
    #[serde(serialize_with = "as_map")]
    pub variables: Vec<(String, VariableReport)>,
    /// A netCDF model also gets the histogram that any volume does.
    #[serde(flatten)]
    pub histogram: Option<HistogramReport>,
    /// The variable that it is of.
    #[serde(skip)]
    pub histogram_of: String,
}

/// A 1D profile's depths, or a 3D grid's shape and bounds.
#[derive(Serialize)]
#[serde(untagged)]
pub enum ModelGrid {
    /// A 1D table.
    Layers {
        depths: [f64; 2],
    },
    Samples {
        bounds: Extent,
        shape: [usize; 3],
        index_to_world: Option<[[f64; 4]; 4]>,
        space: (),
    },
}

/// A variable's least and greatest value.
#[derive(Clone, Serialize)]
pub struct ValueRange {
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub units: Option<String>,
}

/// A variable's range, and its count of samples without data.
#[derive(Serialize)]
pub struct VariableReport {
    #[serde(flatten)]
    pub range: ValueRange,
    pub missing: u64,
}

/// Keeps the file's order.
fn as_map<S: serde::Serializer>(
    all: &[(String, VariableReport)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(all.iter().map(|(name, variable)| (name, variable)))
}

impl ModelReport {
    /// Reads every sample.
    pub(super) fn of(path: &Path, settings: &ModelSettings, job: &Job) -> Result<Outcome<Self>> {
        let (contents, mut variables) =
            (octweave_earth::contents(path, settings, job)?, Vec::new());
        for (gridded, _, units) in &contents.grids {
            for (variable, units) in gridded.variables.iter().zip(units) {
                let found = survey(&*variable.samples, gridded.shape(), job).in_file(path)?;
                let [min, max] = [0, 1].map(|end| found.range.map(|range| range[end]));
                let range = ValueRange { min, max, units: units.clone() };
                variables.push((
                    variable.name.clone(),
                    VariableReport { range, missing: found.missing },
                ));
            }
        }
        let (gridded, projection, _) = &contents.grids[0];
        let report = Self {
            format: contents.format,
            grid: ModelGrid::of(gridded),
            projection: projection.as_ref().map(ToString::to_string),
            first: variables[0].1.range.clone(),
            variables,
            histogram: None,
            histogram_of: String::new(),
        };
        Ok(Outcome { report, warnings: gridded.warnings.clone() })
    }

    pub(super) fn of_netcdf(
        path: &Path,
        settings: &ModelSettings,
        job: &Job,
    ) -> Result<Outcome<Self>> {
        let model = Self::of(path, settings, job)?;
        let file = octweave_read_volumes::open(path, &VolumeOptions::default(), job)?;
        let histogram = Some(Histogram::of(&file.description, &*file.source, job)?.into());
        Ok(model.map(|report| Self {
            histogram,
            histogram_of: file.variable.unwrap_or_default(),
            ..report
        }))
    }
}

impl ModelGrid {
    fn of(gridded: &Gridded) -> Self {
        let [low, high] = gridded.bounds();
        if gridded.is_layered {
            return Self::Layers { depths: [0.0 - high[2], 0.0 - low[2]] };
        }
        let (bounds, index_to_world) = (Extent::new([low, high], 3), index_to_world(&gridded.axes));
        Self::Samples { bounds, shape: gridded.shape(), index_to_world, space: () }
    }
}

/// The matrix of a grid whose axes are evenly spaced.
fn index_to_world(axes: &[Axis; 3]) -> Option<[[f64; 4]; 4]> {
    let mut matrix = [[0.0, 0.0, 0.0, 1.0]; 4];
    for (row, axis) in axes.iter().enumerate() {
        let ([first, last], all) = (axis.ends(), axis.coordinates());
        let step = (last - first) / (all.len() - 1) as f64;
        if all.iter().enumerate().any(|(n, x)| (first + n as f64 * step - x).abs() > 1e-4 * step) {
            return None;
        }
        (matrix[row][row], matrix[row][3]) = (step, first);
    }
    Some(matrix)
}
