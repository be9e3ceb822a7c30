//! `octweave export`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use octweave_api::commands::{EXPORT_FORMATS, ExportOptions, WriterOptions, export_format};
use octweave_api::{Error, ErrorKind, Format, Resources, Result, commands};
use octweave_base::text::{grouped, rounded, size};
use octweave_comm::Communicator;

use crate::printout::{Lines, Printout};
use crate::values::{Numbers, listed, numbers};

#[derive(Args)]
pub(crate) struct ExportArgs {
    /// The database
    pub database: PathBuf,
    /// The file to write, the folder for npy or OpenFOAM, or - to print CSV
    pub output: PathBuf,
    /// The format [default: by the output's extension]
    #[arg(long, ignore_case = true, value_parser = format_parser())]
    pub format: Option<Format>,
    /// Export only the elements whose centres lie in this box, as a mesh of its own
    #[arg(long = "box", value_name = "X0,Y0,Z0,X1,Y1,Z1", allow_hyphen_values = true, value_parser = numbers)]
    pub region: Option<Numbers>,
    /// Group the elements into sets by this field, and write their table [default: label]
    #[arg(long, value_name = "FIELD")]
    pub materials: Option<String>,
    /// Cut that field's range into this many bins of equal width [default: a set for each value]
    #[arg(long, value_name = "N")]
    pub bins: Option<u32>,
    /// Write this many equal ranges of the Z-order, for a parallel solver (VTU and npy)
    #[arg(long, value_name = "N")]
    pub parts: Option<u32>,
    /// Compress VTU's arrays
    #[arg(long)]
    pub compress: bool,
    /// Add the faces between elements, and the sets of boundary faces (npy)
    #[arg(long)]
    pub faces: bool,
    /// Leave out the equations for temperatures, which Abaqus's C3D8 does not have (.inp)
    #[arg(long)]
    pub no_temperature: bool,
    /// The elements as they are, or cut into tetrahedra or triangles with no hanging nodes
    #[arg(long, value_parser = ["hex", "tet"], default_value = "hex", help_heading = "Conforming meshes")]
    pub cells: String,
    /// The order of those [default: 1]
    #[arg(long, value_name = "1|2", help_heading = "Conforming meshes")]
    pub order: Option<u8>,
    /// Put the boundary on the surface that the mesh was made from: a part, an image or a topography grid
    #[arg(long, value_name = "SOURCE", help_heading = "Conforming meshes")]
    pub fit: Option<PathBuf>,
    /// The value of a grey image at that surface
    #[arg(
        long,
        value_name = "V",
        allow_negative_numbers = true,
        help_heading = "Conforming meshes"
    )]
    pub fit_value: Option<f64>,
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    let names = EXPORT_FORMATS
        .map(|(_, names, about)| PossibleValue::new(names[0]).aliases(&names[1..]).help(about));
    PossibleValuesParser::new(names).try_map(|name| export_format(&name))
}

pub(crate) fn run(
    args: &ExportArgs,
    comm: &dyn Communicator,
    resources: &Resources,
    as_json: bool,
) -> Result<Printout> {
    let ExportArgs { format, bins, parts, compress, faces, .. } = *args;
    let writer = WriterOptions {
        materials: args.materials.clone(),
        bins,
        parts,
        compress,
        faces,
        omits_temperature: args.no_temperature,
        tetrahedra: args.cells == "tet",
        order: args.order,
        fit: args.fit.clone(),
        fit_value: args.fit_value,
    };
    let options =
        ExportOptions { output: args.output.clone(), format, region: listed(&args.region), writer };
    if args.output.as_os_str() == "-" {
        if as_json {
            return Err(Error::argument("the CSV and --json cannot share standard output"));
        }
        return match commands::print_export(&args.database, &options, resources) {
            Err(error) if error.kind() != ErrorKind::Cancelled => Err(error),
            warnings => Ok(Printout::plain(String::new(), warnings.unwrap_or_default())),
        };
    }
    let outcome = commands::export(&args.database, &options, comm, resources)?;
    if comm.rank() > 0 {
        return Ok(Printout::plain(String::new(), Vec::new()));
    }
    let (report, mut lines) = (&outcome.report, Lines::new(outcome.report.files[0].display()));
    lines.add("elements", grouped(report.elements));
    if let Some(nodes) = report.nodes.filter(|_| report.lists_nodes) {
        lines.add("nodes", grouped(nodes));
    }
    report.volume.iter().for_each(|volume| lines.add("volume", rounded(*volume, 7)));
    if let Some((least, most)) = report.min_dihedral.zip(report.max_dihedral) {
        lines.add("angles", format_args!("{least:.1}° to {most:.1}° between faces"));
    }
    if let Some(distance) = report.max_distance {
        lines.add("fitted", format_args!("within {} of the surface", rounded(distance, 3)));
    }
    report.files[1..].iter().for_each(|file| lines.add("beside it", file.display()));
    if report.ties_temperature {
        lines.add(
            "equations",
            "tie temperatures too, for CalculiX; for Abaqus's C3D8, add --no-temperature",
        );
    }
    lines.add("size", size(report.bytes));
    lines.time(report.seconds.total, 3);
    Ok(Printout::new(outcome, lines))
}
