//! The `plot` command: draws a slice.

use std::path::PathBuf;

use octweave_base::{Part, message};
use octweave_earth::ModelSettings;
use octweave_read_volumes::VolumeOptions;
use serde::Serialize;

use super::common::{Extent, Outcome};
use super::volume_report::open_volume;
use crate::plot::SliceOptions;
use crate::{Error, Plot, Resources, Result};

/// The file to draw, and what to show.
pub struct PlotOptions {
    pub file: PathBuf,
    pub volume: VolumeOptions,
    pub output: PathBuf,
    pub picture: SliceOptions,
}

/// The size of a picture, and what it shows.
#[derive(Serialize)]
#[serde(tag = "kind", rename = "plot")]
pub struct PlotReport {
    pub width: u32,
    pub height: u32,
    /// A flat mesh has none.
    pub slice: Option<PlaneReport>,
    pub field: String,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub window: Extent,
    pub frame: FrameReport,
}

/// The plane of the slice.
#[derive(Serialize)]
pub struct PlaneReport {
    pub axis: &'static str,
    pub at: f64,
}

/// The pixels within the axes.
#[derive(Serialize)]
pub struct FrameReport {
    pub corner: [u32; 2],
    pub size: [u32; 2],
}

/// Draws a slice of a mesh, a volume or a velocity model.
pub fn plot(options: &PlotOptions, resources: &Resources) -> Result<Outcome<PlotReport>> {
    let (mut picture, mut volume) = (options.picture.clone(), options.volume.clone());
    let mut plot = if volume == VolumeOptions::default() {
        Plot::new(&options.file)
    } else if picture.model == ModelSettings::default() {
        volume.variable = volume.variable.or(picture.field);
        (picture.field, volume.wants_labels) = (volume.variable.clone(), picture.as_labels);
        Plot::from_volume(open_volume(&options.file, &volume, resources)?)
    } else {
        return Err(Error::argument(message![
            "the ",
            Part::Options,
            " for volumes do not go with those for velocity models"
        ]));
    };
    plot.options = picture;
    let drawn = plot.resources(resources).draw(&options.output)?;
    let [[left, right], [bottom, top]] = drawn.frame.window;
    let report = PlotReport {
        width: drawn.size[0],
        height: drawn.size[1],
        slice: drawn.slice.map(|(axis, at)| PlaneReport { axis, at }),
        field: drawn.field,
        min: drawn.range.map(|range| range[0]),
        max: drawn.range.map(|range| range[1]),
        window: Extent { min: vec![left, bottom], max: vec![right, top] },
        frame: FrameReport { corner: drawn.frame.corner, size: drawn.frame.size },
    };
    Ok(Outcome { report, warnings: drawn.warnings })
}
