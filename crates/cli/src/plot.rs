//! `octweave plot`.

use std::path::PathBuf;

use clap::Args;
use octweave_api::commands::{PlotOptions, SliceOptions};
use octweave_api::{Colormap, Resources, Result, commands};
use octweave_base::text::rounded;

use crate::flags::model::ReadArgs;
use crate::flags::volume::VolumeArgs;
use crate::printout::{Lines, Printout, times};
use crate::summaries::volume::span;
use crate::values::{Numbers, numbers, output_file, pixels, plane, range};

#[derive(Args)]
pub(crate) struct PlotArgs {
    /// A database, a volume, a velocity model or an etree
    file: PathBuf,
    /// The picture to write: PNG or SVG
    #[arg(short, long, value_name = "OUT.png", value_parser = output_file())]
    output: PathBuf,
    /// The plane, in world coordinates; an axis alone means its middle [default: z]
    #[arg(long, value_name = "z=-100", value_parser = plane)]
    slice: Option<(char, Option<f64>)>,
    /// The field or variable to colour by, or level [default: a solve's result, vs or grey, or else the first]
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    /// Show only this box; four numbers go by the picture's own axes
    #[arg(long = "box", value_name = "X0,Y0,Z0,X1,Y1,Z1", allow_hyphen_values = true, value_parser = numbers)]
    region: Option<Numbers>,
    /// The values at the ends of the colour bar [default: those in the picture]
    #[arg(long, value_name = "MIN,MAX", allow_hyphen_values = true, value_parser = range)]
    range: Option<[f64; 2]>,
    /// The colours of values [default: viridis]
    #[arg(long, value_name = "viridis|magma|cividis|grey|red-blue", alias = "cmap")]
    colormap: Option<Colormap>,
    /// Give each whole number its own colour, and leave a volume's 0 blank
    #[arg(long, conflicts_with_all = ["range", "colormap"])]
    labels: bool,
    /// The same, with the colours of a table: CSV, or a look-up table of FreeSurfer, ITK-SNAP or Slicer
    #[arg(long, value_name = "TABLE", conflicts_with_all = ["range", "colormap"])]
    names: Option<PathBuf>,
    /// Leave out the elements' edges
    #[arg(long)]
    no_edges: bool,
    /// The picture's pixels [default: cut to fit, within 1200x1000]
    #[arg(long, value_name = "WxH", value_parser = pixels)]
    size: Option<[u32; 2]>,
    /// The title [default: the file and the plane]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    title: Option<String>,
    #[command(flatten, next_help_heading = "Velocity models")]
    model: ReadArgs,
    #[command(flatten)]
    volume: VolumeArgs,
}

pub(crate) fn run(args: &PlotArgs, resources: &Resources) -> Result<Printout> {
    let halves =
        |Numbers(all): &Numbers| <[_; 2]>::from(all.split_at(all.len() / 2)).map(<[f64]>::to_vec);
    let picture = SliceOptions {
        slice: args.slice,
        field: args.field.clone(),
        region: args.region.as_ref().map(halves),
        range: args.range,
        size: args.size,
        title: args.title.clone(),
        colormap: args.colormap,
        as_labels: args.labels || args.names.is_some(),
        names: args.names.clone(),
        hides_edges: args.no_edges,
        model: args.model.settings(),
    };
    let options = PlotOptions {
        file: args.file.clone(),
        volume: args.volume.options(),
        output: args.output.clone(),
        picture,
    };
    let outcome = commands::plot(&options, resources)?;
    let (report, mut lines) = (&outcome.report, Lines::new(args.output.display()));
    lines.add("picture", format_args!("{} pixels", times(&[report.width, report.height])));
    if let Some(plane) = &report.slice {
        lines.add("slice", format_args!("{} = {}", plane.axis, rounded(plane.at, 9)));
    }
    let values = report.min.map(|_| format!(", {}", span(report.min, report.max, 10)));
    lines.add(
        "shows",
        format_args!("{}{}", report.field.escape_debug(), values.unwrap_or_default()),
    );
    Ok(Printout::new(outcome, lines))
}
