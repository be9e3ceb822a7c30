//! `octweave index`.

use std::path::PathBuf;

use clap::Args;
use octweave_api::commands::IndexOptions;
use octweave_api::{Resources, Result, Volume, commands};
use octweave_base::text::size;

use crate::flags::volume::VolumeArgs;
use crate::printout::{Lines, Printout, times};
use crate::values::output_file;

#[derive(Args)]
pub(crate) struct IndexArgs {
    /// A volume file or a folder of slices
    volume: PathBuf,
    /// The database to write
    #[arg(short, long, value_name = "OUT.owv", value_parser = output_file())]
    output: PathBuf,
    /// The cells along the edge of the octree's leaves, from 1 to 256
    #[arg(long, value_name = "N", default_value_t = Volume::DEFAULT_LEAF)]
    leaf: usize,
    #[command(flatten)]
    reading: VolumeArgs,
}

pub(crate) fn run(args: &IndexArgs, resources: &Resources) -> Result<Printout> {
    let options = IndexOptions {
        file: args.volume.clone(),
        volume: args.reading.options(),
        output: args.output.clone(),
        leaf: args.leaf,
    };
    let outcome = commands::index(&options, resources)?;
    let (report, mut lines) = (&outcome.report, Lines::new(args.output.display()));
    let shape = times(&report.octree.shape.unwrap_or_default());
    lines.add(
        "samples",
        format_args!("{shape} {}, {}", report.sample_type, size(report.sample_bytes)),
    );
    lines.octree(&report.octree);
    lines.time(report.seconds.total, 3);
    Ok(Printout::new(outcome, lines))
}
