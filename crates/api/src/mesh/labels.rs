//! A label image, and how to mesh it.

use std::borrow::Borrow;
use std::fmt;

use octweave_base::{Error, Result, message, option};
use octweave_iso::samples_within;
use octweave_mesh::{LabelSettings, Labels, Plan, Smoothed, Voxels};
use octweave_store::Calibration;
use serde_json::json;

use crate::Volume;
use crate::iso::Shared;

/// A volume whose values are labels, to be meshed so that no element holds two of them.
///
/// A voxel is centred on its sample. Label 0 is void, and each element has the field `label`.
///
/// ```
/// use octweave::{LabelImage, Mesher, Volume};
///
/// let mut voxels = [7u8; 64];
/// voxels[0] = 0;
/// let volume = Volume::from_slice(&voxels, [4, 4, 4])?;
/// assert_eq!(Mesher::from_labels(LabelImage::new(&volume))?.dry_run()?.elements(), 7 + 7);
/// let plain = LabelImage::new(volume).max_size(1);
/// assert_eq!(Mesher::from_labels(plain)?.dry_run()?.elements(), 63);
/// # Ok::<(), octweave::Error>(())
/// ```
#[must_use]
pub struct LabelImage<'a> {
    volume: Shared<'a>,
    pub(crate) settings: LabelSettings,
    pub(crate) region: Option<[[f64; 3]; 2]>,
}

impl<'a> LabelImage<'a> {
    /// Takes a volume, a reference to one, or a shared one. Its values must be whole numbers that
    /// fit 32 bits, unless there is a [threshold](Self::threshold).
    pub fn new(volume: impl Borrow<Volume<'a>> + Sync + 'a) -> Self {
        Self { volume: Shared::new(volume), settings: LabelSettings::default(), region: None }
    }

    /// Gives label 1 to the voxels of at least this value and 0 to the others. Each element then
    /// has the mean value of its voxels in the field `grey`.
    pub fn threshold(mut self, value: f64) -> Self {
        (self.settings.threshold, self.settings.otsu) = (Some(value), false);
        self
    }

    /// The same with the value that Otsu's method finds, which [`Summary::threshold`](crate::Summary::threshold)
    /// then gives.
    pub fn otsu(mut self) -> Self {
        (self.settings.threshold, self.settings.otsu) = (None, true);
        self
    }

    /// Smooths the image before its threshold, by a Gaussian whose sigma is so many voxels, at most 16.
    pub fn gaussian(mut self, sigma: f64) -> Self {
        self.settings.gaussian = Some(sigma);
        self
    }

    /// Keeps single voxels this near to a void or another label, and merges only deeper in. The most is 64.
    pub fn skin(mut self, voxels: u32) -> Self {
        self.settings.skin = Some(voxels);
        self
    }

    /// Makes elements of label 0 too. The padding beyond the image stays void.
    pub fn keep_background(mut self, keep: bool) -> Self {
        self.settings.keep_background = keep;
        self
    }

    /// Splits elements with more voxels than this along an edge. 1 gives a plain voxel mesh.
    pub fn max_size(mut self, voxels: u32) -> Self {
        self.settings.max_size = Some(voxels);
        self
    }

    /// Voids the pieces that share no face with the largest. All labels that are not void count as
    /// one material in this.
    pub fn largest_component(mut self, only: bool) -> Self {
        self.settings.largest_component = only;
        self
    }

    /// Meshes only the voxels whose centres lie in this closed box of the world. In a turned image
    /// they are the least block of voxels that covers the box.
    pub fn within(mut self, min: [f64; 3], max: [f64; 3]) -> Self {
        self.region = Some([min, max]);
        self
    }

    pub(crate) fn plan(self) -> Result<Plan<'a>> {
        let LabelSettings {
            threshold,
            otsu,
            gaussian,
            skin,
            keep_background,
            max_size,
            largest_component,
        } = self.settings;
        if max_size == Some(0) {
            return Err(Error::argument(
                "the most voxels along an element's edge must be 1 or more",
            ));
        }
        if threshold.is_some_and(|value| !value.is_finite()) {
            return Err(Error::argument("the threshold must be a finite number"));
        }
        let refusal = match gaussian {
            Some(sigma) if !(sigma > 0.0 && sigma <= 16.0) => {
                Some(message![option("gaussian"), " is a sigma in voxels, above 0 and at most 16"])
            }
            Some(_) if threshold.is_none() && !otsu => {
                Some(message![option("gaussian"), " needs ", option("threshold")])
            }
            _ => skin
                .filter(|voxels| *voxels > 64)
                .map(|_| message![option("skin"), " is at most 64 voxels"]),
        };
        refusal.map_or(Ok(()), |cause| Err(Error::argument(cause)))?;
        let Volume { description, path, files, warnings, job, .. } = self.volume.get();
        let (mut description, path, files, job) =
            (description.clone(), path.clone(), files.clone(), job.clone());
        let with_file = |error: Error| path.iter().fold(error, |error, path| error.in_file(path));
        let part = match self.region {
            Some(region) => samples_within(&description, region, 1).map_err(with_file)?,
            None => description.shape.map(|n| 0..n),
        };
        let mut recipe = json!({
            "threshold": threshold,
            "keep_background": keep_background,
            "max_size": max_size,
            "largest_component": largest_component,
            "voxels": part.each_ref().map(|part| [part.start, part.end]),
            "length_units": description.units,
            "space": description.space.map(|space| space.to_string()),
        });
        let calibration = Calibration {
            length_units: description.units.clone(),
            voxels: Some(part.each_ref().map(|part| part.len() as u64)),
            ..Calibration::default()
        };
        let (settings, warnings) = (self.settings, warnings.messages.clone());
        let mut voxels: Box<dyn Voxels> = Box::new(self.volume);
        if let Some(sigma) = gaussian {
            let smoothed;
            (smoothed, description) = Smoothed::new(voxels, description, sigma);
            (voxels, recipe["gaussian"]) = (Box::new(smoothed), json!(sigma));
        }
        skin.inspect(|voxels| recipe["skin"] = json!(voxels));
        let mut labels = Labels { voxels, description, part, files, settings };
        let mut plan = Plan::new(labels.domain().map_err(with_file)?);
        if otsu {
            labels.settings.threshold = Some(labels.otsu(&job).map_err(with_file)?);
            recipe["threshold"] = json!(labels.settings.threshold);
        }
        plan.recipe = recipe.as_object().cloned().unwrap_or_default();
        plan.source = Some(Box::new(labels));
        (plan.warnings, plan.calibration) = (warnings, calibration);
        Ok(path.iter().fold(plan, |plan, path| plan.named_after(path)))
    }
}

impl fmt::Debug for LabelImage<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LabelImage")
            .field("volume", self.volume.get())
            .field("settings", &self.settings)
            .field("region", &self.region)
            .finish()
    }
}
