//! Which surfaces to extract, and how to finish them.

use octweave_base::{Error, Result};
use octweave_iso::{ExtractOptions, Threshold};

/// The most values in one extraction.
const MOST_SHEETS: usize = 4096;

/// Which surfaces to extract from a [`Volume`](super::volume::Volume), and how to finish them. The steps
/// run in the order of the methods here, whatever the order of the calls.
#[derive(Clone, Debug)]
#[must_use]
pub struct Iso {
    pub(crate) request: ExtractOptions,
    pub(crate) region: Option<[[f64; 3]; 2]>,
    pub(crate) scale: f64,
    pub(crate) largest_component: bool,
    pub(crate) smooth: u32,
    pub(crate) decimate: f64,
}

impl Iso {
    fn new(thresholds: Vec<Threshold>) -> Self {
        Self {
            request: ExtractOptions::new(thresholds),
            region: None,
            scale: 1.0,
            largest_component: false,
            smooth: 0,
            decimate: 1.0,
        }
    }

    /// A sheet for each value, around the samples that are at least as large.
    pub fn values(values: impl IntoIterator<Item = f64>) -> Self {
        Self::new(values.into_iter().map(Threshold::Value).collect())
    }

    /// A sheet for each label of a segmentation, halfway between its samples and all others.
    pub fn labels(labels: impl IntoIterator<Item = i64>) -> Self {
        Self::new(labels.into_iter().map(|label| Threshold::Label(label as f64)).collect())
    }

    /// Uses only the samples in this closed box, in world coordinates. Of a turned or curved grid it
    /// uses the least block that has them all.
    pub fn within(mut self, min: [f64; 3], max: [f64; 3]) -> Self {
        self.region = Some([min, max]);
        self
    }

    /// Multiplies the coordinates by a factor. The unit of length stays.
    pub fn scale(mut self, factor: f64) -> Self {
        self.scale = factor;
        self
    }

    /// Caps the surface at the border of the volume, or of the box.
    pub fn close(mut self, close: bool) -> Self {
        self.request.close = close;
        self
    }

    /// Whether vertices get normals, as they do by default.
    pub fn normals(mut self, normals: bool) -> Self {
        self.request.normals = normals;
        self
    }

    /// Keeps only the outer shell of each sheet's largest body.
    pub fn largest_component(mut self, only: bool) -> Self {
        self.largest_component = only;
        self
    }

    /// Smooths so many times, without shrinking.
    pub fn smooth(mut self, iterations: u32) -> Self {
        self.smooth = iterations;
        self
    }

    /// Keeps about this share of the triangles.
    pub fn decimate(mut self, ratio: f64) -> Self {
        self.decimate = ratio;
        self
    }

    /// Whether a step after extraction changes the triangles.
    pub(crate) fn is_finished(&self) -> bool {
        self.largest_component || self.smooth > 0 || self.decimate < 1.0
    }

    pub(crate) fn check(&self) -> Result<()> {
        let all = &self.request.thresholds;
        let fault = if !(1..=MOST_SHEETS).contains(&all.len()) {
            format!("give from 1 to {MOST_SHEETS} values or labels")
        } else if let Some(bad) = all.iter().find(|one| !one.number().is_finite()) {
            format!("an isovalue must be finite, not {}", bad.number())
        } else if let Some(n) = (0..all.len()).find(|n| all[..*n].contains(&all[*n])) {
            format!("{} is given twice", all[n].number())
        } else if !(1e-30..=1e30).contains(&self.scale) {
            "the scale must be a positive number, from 1e-30 to 1e30".to_owned()
        } else {
            return octweave_surface::Surface::validate_ratio(self.decimate);
        };
        Err(Error::argument(fault))
    }
}
