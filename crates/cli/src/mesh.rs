//! `octweave mesh`.

use std::path::PathBuf;

use clap::Args;
use octweave_api::commands::{BuildOptions, Roots, SourceOptions};
use octweave_api::{Balance, Resources, Result, commands};
use octweave_comm::Communicator;

use crate::flags::labels::LabelArgs;
use crate::flags::model::ModelArgs;
use crate::flags::volume::VolumeArgs;
use crate::printout::{Lines, Printout};
use crate::values::{Numbers, count, listed, numbers, output_file, roots};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct MeshArgs {
    /// A velocity model (netCDF, a table or an etree), a label image, a part (STL or OBJ), a TOML recipe or a CSV cell list
    pub source: PathBuf,
    /// The database to write
    #[arg(short, long, value_name = "OUT.owv", value_parser = output_file(), required_unless_present = "dry_run")]
    pub output: Option<PathBuf>,
    /// Which neighbours differ by at most one level; nodes need edge or corner
    #[arg(long, value_name = "none|face|edge|corner", default_value_t)]
    pub balance: Balance,
    /// Root cells along each axis, or a search for the fewest elements [default: the fewest that
    /// are nearly cubic]
    #[arg(long, value_name = "8x8x3|best", value_parser = roots)]
    pub roots: Option<Roots>,
    /// Stop refining at this level
    #[arg(long, value_name = "L", value_parser = clap::value_parser!(u8).range(0..=31))]
    pub max_level: Option<u8>,
    /// Refuse a mesh with more elements [default: 20e9]
    #[arg(long, value_name = "N", value_parser = count)]
    pub max_elements: Option<u64>,
    /// Count exactly and estimate the file's size, but write nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Write a folder in which each MPI rank has a file of its own
    #[arg(long)]
    pub shards: bool,
    /// Mesh only this box, in world coordinates
    #[arg(long = "box", value_name = "X0,Y0,Z0,X1,Y1,Z1", allow_hyphen_values = true, value_parser = numbers)]
    pub region: Option<Numbers>,
    /// The edge of a part's cubes; --surface-size, in the part's units too, makes those on its surface smaller
    #[arg(long, value_name = "H", help_heading = "Parts")]
    pub size: Option<f64>,
    /// Mesh the space around the part, within --box
    #[arg(long, help_heading = "Parts")]
    pub outside: bool,
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub labels: LabelArgs,
    #[command(flatten)]
    pub volume: VolumeArgs,
}

pub(crate) fn run(
    args: &MeshArgs,
    comm: &dyn Communicator,
    resources: &Resources,
) -> Result<Printout> {
    let source = SourceOptions {
        file: args.source.clone(),
        region: listed(&args.region),
        model: args.model.options(),
        labels: args.labels.options(),
        volume: args.volume.options(),
        size: args.size,
        outside: args.outside,
    };
    let MeshArgs { dry_run, shards, balance, max_level, max_elements, .. } = *args;
    let build = BuildOptions {
        output: args.output.clone(),
        roots: args.roots.clone(),
        dry_run,
        shards,
        balance,
        max_level,
        max_elements,
    };
    let outcome = commands::mesh(&source, &build, comm, resources)?;
    let (report, mut lines) = (
        &outcome.report,
        match build.written() {
            Some(output) => Lines::new(output.display()),
            None => Lines::new(format_args!("{} (dry run)", args.source.display())),
        },
    );
    lines.database(&report.database);
    report.labels.iter().for_each(|labels| lines.labels(labels, dry_run));
    report
        .build
        .iter()
        .for_each(|build| lines.build(build, report.database.elements, args.model.vs_min));
    Ok(Printout::new(outcome, lines))
}
