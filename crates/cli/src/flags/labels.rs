//! The flags for label images.

use clap::Args;
use octweave_api::commands::{LabelOptions, LabelSettings};
#[derive(Args)]
#[command(next_help_heading = "Label images")]
pub(crate) struct LabelArgs {
    /// The source is an image of labels: no element holds two, and label 0 is void
    #[arg(long)]
    labels: bool,
    /// Make label 1 of the voxels from this grey value up, and keep each element's mean value
    #[arg(long, value_name = "V", allow_hyphen_values = true)]
    threshold: Option<f64>,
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

impl LabelArgs {
    pub fn options(&self) -> LabelOptions {
        let Self { labels, threshold, keep_background, max_size, largest_component } = *self;
        LabelOptions {
            labels,
            settings: LabelSettings { threshold, keep_background, max_size, largest_component },
        }
    }
}
