//! The flags for reading volumes.

use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;
use octweave_api::SampleType;
use octweave_api::commands::{VolumeOptions, parse_dtype};
#[derive(Args)]
#[command(next_help_heading = "Volumes")]
pub(crate) struct VolumeArgs {
    /// The time step, channel, component or PLOT3D block, from 0 [default: 0]
    #[arg(long, value_name = "N")]
    frame: Option<usize>,
    /// The array of a VTK, netCDF, HDF5 or Zarr file, an OME-Zarr level or label image, the PLOT3D quantity, or the DICOM series number
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// The grid of a PLOT3D solution
    #[arg(long, value_name = "XYZ_FILE")]
    grid: Option<PathBuf>,
    /// The samples of a raw file along each axis, fastest first
    #[arg(long, value_name = "X,Y,Z", value_parser = shape)]
    shape: Option<[usize; 3]>,
    /// Their type, such as uint8, int16, float32 or NumPy's '>i2'
    #[arg(long, value_name = "TYPE", value_parser = parse_dtype)]
    dtype: Option<(SampleType, bool)>,
    /// The raw file is big-endian
    #[arg(long)]
    big_endian: bool,
    /// The bytes before the raw file's samples
    #[arg(long, value_name = "BYTES")]
    offset: Option<u64>,
    /// The distance between samples, in place of the file's. One number serves all axes
    #[arg(long, value_name = "X,Y,Z", value_parser = spacing, allow_hyphen_values = true)]
    spacing: Option<[f64; 3]>,
}

impl VolumeArgs {
    pub fn options(&self) -> VolumeOptions {
        VolumeOptions {
            frame: self.frame,
            variable: self.variable.clone(),
            grid: self.grid.clone(),
            shape: self.shape,
            dtype: self.dtype.map(|(kind, _)| kind),
            big_endian: self.big_endian || self.dtype.is_some_and(|(_, is_big)| is_big),
            offset: self.offset.unwrap_or(0),
            spacing: self.spacing,
            wants_labels: false,
        }
    }
}

/// Three positive numbers, as `1,2,3` or `1x2x3`, or one for all.
fn three<T: FromStr + Copy + Default + PartialOrd>(text: &str) -> Option<[T; 3]> {
    let positive = |part: &str| part.trim().parse().ok().filter(|n| *n > T::default());
    match text.split([',', 'x', 'X', '×']).map(positive).collect::<Option<Vec<T>>>()?[..] {
        [all] => Some([all; 3]),
        [x, y, z] => Some([x, y, z]),
        _ => None,
    }
}

fn shape(text: &str) -> Result<[usize; 3], &'static str> {
    three(text).ok_or("give three positive whole numbers, such as 256,256,113")
}

pub(super) fn spacing(text: &str) -> Result<[f64; 3], &'static str> {
    three(text).ok_or("give one or three positive numbers, such as 0.5,0.5,2")
}
