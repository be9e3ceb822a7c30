//! Which surfaces to extract, and how to finish them.

use octweave_base::{Error, Message, Result, message, option};
use octweave_iso::{ExtractOptions, Threshold};

use super::colouring::Colouring;

/// The most values in one extraction.
const MOST_SHEETS: usize = 4096;

/// Which samples an isosurface encloses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inside {
    /// Those that are at least the isovalue, as bone in a scan is.
    #[default]
    Above,
    /// Those that are at most the isovalue, as in a signed distance field.
    Below,
}

impl std::str::FromStr for Inside {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "above" => Ok(Self::Above),
            "below" => Ok(Self::Below),
            _ => Err(Error::argument("expected above or below")),
        }
    }
}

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
    pub(crate) colouring: Colouring,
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
            colouring: Colouring::new(),
        }
    }

    /// A sheet for each value, around the samples that are at least as large.
    pub fn values(values: impl IntoIterator<Item = f64>) -> Self {
        Self::new(values.into_iter().map(Threshold::Value).collect())
    }

    /// A sheet for each label of a segmentation, halfway between its samples and all others.
    pub fn labels(labels: impl IntoIterator<Item = i64>) -> Self {
        Self::wide_labels(labels.into_iter().map(i128::from))
    }

    /// The same for labels that may not fit an `i64`, such as the ids in a `u64` segmentation.
    pub fn wide_labels(labels: impl IntoIterator<Item = i128>) -> Self {
        Self::new(labels.into_iter().map(Threshold::label).collect())
    }

    /// Says which side of each value is inside. It does nothing to labels.
    pub fn inside(mut self, side: Inside) -> Self {
        for threshold in self.request.thresholds.iter_mut().filter(|one| one.id().is_none()) {
            *threshold = match side {
                Inside::Above => Threshold::Value(threshold.number()),
                Inside::Below => Threshold::Below(threshold.number()),
            };
        }
        self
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

    /// Sets the sheets' names and colours.
    pub fn colouring(mut self, colouring: Colouring) -> Self {
        self.colouring = colouring;
        self
    }

    /// The labels, if they have names. Without those, sheets are coloured by their order.
    pub(crate) fn named_labels(&self) -> Vec<i128> {
        self.request
            .thresholds
            .iter()
            .filter_map(|own| own.id().filter(|_| self.colouring.names.is_some()))
            .collect()
    }

    /// The warning for a closed surface whose volume is negative.
    pub(crate) fn inward_warning(&self, volume: Option<f64>) -> Option<Message> {
        let (side, other) = match self.request.thresholds.first()? {
            Threshold::Value(_) => ("above", "below"),
            Threshold::Below(_) => ("below", "above"),
            Threshold::Label(_) => return None,
        };
        (volume? < 0.0).then(|| message![
            format!("the surface faces inward, so its volume is negative: the values {side} it count as inside, and they lie around it; try "),
            option("inside").word(other)
        ])
    }

    /// Whether a step after extraction changes the triangles.
    pub(crate) fn is_finished(&self) -> bool {
        self.largest_component || self.smooth > 0 || self.decimate < 1.0
    }

    pub(crate) fn check(&self) -> Result<()> {
        let all = &self.request.thresholds;
        let fault = if !(1..=MOST_SHEETS).contains(&all.len()) {
            let error = Error::argument(format!("give from 1 to {MOST_SHEETS} values or labels"));
            return Err(
                error.with_hint(message!["for all labels, use ", option("walls").word("all")])
            );
        } else if let Some(bad) = all.iter().find(|one| !one.number().is_finite()) {
            format!("an isovalue must be finite, not {}", bad.number())
        } else if let Some(n) = (0..all.len()).find(|n| all[..*n].contains(&all[*n])) {
            format!("{} is given twice", all[n].number())
        } else {
            validate_scale(self.scale)?;
            self.colouring.check()?;
            return octweave_surface::Surface::validate_ratio(self.decimate);
        };
        Err(Error::argument(fault))
    }
}

pub(super) fn validate_scale(scale: f64) -> Result<()> {
    match (1e-30..=1e30).contains(&scale) {
        true => Ok(()),
        false => Err(Error::argument("the scale must be a positive number, from 1e-30 to 1e30")),
    }
}
