//! The flags that name and colour surfaces.

use std::path::PathBuf;

use clap::Args;
use octweave_api::commands::{VolumeOptions, open_sample};
use octweave_api::{Colormap, Colouring, Resources, Result};

use crate::values::range;

#[derive(Args)]
#[command(next_help_heading = "Names and colours")]
pub(crate) struct ColouringArgs {
    /// The labels' names and colours: CSV, or a look-up table of FreeSurfer, ITK-SNAP or Slicer
    #[arg(long, value_name = "TABLE", conflicts_with = "value")]
    names: Option<PathBuf>,
    /// Colour the surface by a second volume, at the same points of the world
    #[arg(long, value_name = "VOLUME")]
    sample: Option<PathBuf>,
    /// That volume's time step or channel, from 0 [default: 0]
    #[arg(long, value_name = "N", requires = "sample")]
    sample_frame: Option<usize>,
    /// That volume's array or level
    #[arg(long, value_name = "NAME", requires = "sample")]
    sample_variable: Option<String>,
    /// That volume's spacing, in place of its file's
    #[arg(long, value_name = "X,Y,Z", requires = "sample", value_parser = super::volume::spacing)]
    sample_spacing: Option<[f64; 3]>,
    /// Its values at the ends of the colour map [default: those on the surface]
    #[arg(long, value_name = "MIN,MAX", allow_hyphen_values = true, value_parser = range, requires = "sample")]
    range: Option<[f64; 2]>,
    /// The colours of its values [default: viridis]
    #[arg(long, value_name = "viridis|magma|cividis|grey|red-blue", requires = "sample")]
    colormap: Option<Colormap>,
    /// From 0 to 1 for each value or label in turn, in pictures and GLB; the last goes for the rest
    #[arg(long, value_name = "A[,A...]", value_delimiter = ',')]
    opacity: Vec<f64>,
}

impl ColouringArgs {
    /// Reads the table and the second volume.
    pub fn colouring(&self, resources: &Resources) -> Result<Colouring> {
        let plain = Colouring::new()
            .opacity(self.opacity.iter().copied())
            .colormap(self.colormap.unwrap_or_default());
        let ranged = self.range.iter().fold(plain, |all, [min, max]| all.range(*min, *max));
        let named = self.names.iter().try_fold(ranged, Colouring::names)?;
        let (frame, variable, spacing) =
            (self.sample_frame, self.sample_variable.clone(), self.sample_spacing);
        let options = VolumeOptions { frame, variable, spacing, ..VolumeOptions::default() };
        self.sample
            .iter()
            .try_fold(named, |all, path| all.sample(&open_sample(path, &options, resources)?))
    }
}
