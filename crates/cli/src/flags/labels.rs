//! The flags for label images.

use clap::Args;
use octweave_api::commands::{LabelOptions, LabelSettings};
#[derive(Args)]
#[command(next_help_heading = "Label images")]
pub(crate) struct LabelArgs {
    /// The source is an image of labels: no element holds two, and label 0 is void
    #[arg(long)]
    labels: bool,
    /// Make label 1 of the voxels from this grey value up, and keep each element's mean value; otsu finds a value
    #[arg(long, value_name = "V", allow_hyphen_values = true, value_parser = threshold)]
    threshold: Option<Threshold>,
    /// Smooth the image first, by a Gaussian whose sigma is so many voxels
    #[arg(long, value_name = "SIGMA", allow_hyphen_values = true)]
    gaussian: Option<f64>,
    /// Keep single voxels this near to a void or another label, and merge only deeper in
    #[arg(long, value_name = "VOXELS")]
    skin: Option<u32>,
    /// Make elements of label 0 too
    #[arg(long)]
    keep_background: bool,
    /// The most voxels along an element's edge; 1 gives a plain voxel mesh
    #[arg(long, value_name = "VOXELS", value_parser = clap::value_parser!(u32).range(1..))]
    max_size: Option<u32>,
    /// Drop the pieces that share no face with the largest
    #[arg(long)]
    largest_component: bool,
}

#[derive(Clone, Copy)]
enum Threshold {
    Value(f64),
    Otsu,
}

fn threshold(text: &str) -> Result<Threshold, &'static str> {
    match text.eq_ignore_ascii_case("otsu") {
        true => Ok(Threshold::Otsu),
        false => text.parse().map(Threshold::Value).map_err(|_| "expected a number, or otsu"),
    }
}

impl LabelArgs {
    pub fn options(&self) -> LabelOptions {
        let Self { labels, gaussian, skin, keep_background, max_size, largest_component, .. } =
            *self;
        let threshold =
            if let Some(Threshold::Value(value)) = self.threshold { Some(value) } else { None };
        let otsu = matches!(self.threshold, Some(Threshold::Otsu));
        let settings = LabelSettings {
            threshold,
            otsu,
            gaussian,
            skin,
            keep_background,
            max_size,
            largest_component,
        };
        LabelOptions { labels, settings }
    }
}
