//! One image as a file's metadata describes it: its axes, its calibration and where its planes are.

use std::path::PathBuf;

use octweave_base::Message;

use super::axes::Axes;
use super::calibration::Calibration;

/// Where a run of planes starts in its file.
#[derive(Clone, Copy)]
pub(super) enum Start {
    /// At a plane, not counting thumbnails.
    Plane(usize),
    /// At a directory, as OME counts.
    Directory(usize),
}

/// Planes that follow each other both in an image and in a file.
pub(super) struct PlaneRun {
    /// The first plane's position in the image.
    pub first: usize,
    pub count: usize,
    pub file: PathBuf,
    pub start: Start,
}

pub(super) struct Image {
    pub name: String,
    pub axes: Axes,
    /// Sorted by their first planes. None means all planes of the files that were named, in order.
    pub runs: Option<Vec<PlaneRun>>,
    /// The width and height that the metadata claims.
    pub size: Option<[usize; 2]>,
    pub calibration: Calibration,
    pub warnings: Vec<Message>,
}

impl Image {
    /// An uncalibrated image that takes all planes.
    pub fn new(axes: Axes) -> Self {
        Self {
            name: String::new(),
            axes,
            runs: None,
            size: None,
            calibration: Calibration::default(),
            warnings: Vec::new(),
        }
    }
}
