//! `octweave solve elastic` and `octweave solve conduction`.

use std::path::PathBuf;

use clap::Args;
use octweave_api::commands::{
    ConductionProblem, Convergence, ElasticProblem, FaceSet, Input, Outcome, StaticOptions,
};
use octweave_api::{Axis, Database, Deformation, Ends, Resources, Result, SolveSummary, commands};
use octweave_base::Error;
use octweave_base::text::{counted, grouped, rounded};

use crate::cluster::Cluster;
use crate::printout::{Lines, Printout};
use crate::values::output_file;

#[derive(Args)]
struct SolveArgs {
    /// A mesh with edge or corner balance
    mesh: PathBuf,
    /// Write a copy of the mesh with the results as fields
    #[arg(short, long, value_name = "OUT.owv", value_parser = output_file())]
    output: Option<PathBuf>,
    /// The relative residual to reach
    #[arg(long, value_name = "R", default_value = "1e-6")]
    tolerance: f64,
    /// Fail after so many iterations
    #[arg(long, value_name = "N", default_value_t = Convergence::default().max_iterations)]
    max_iterations: u64,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct ElasticArgs {
    #[command(flatten)]
    solve: SolveArgs,
    /// Young's modulus of all elements [default: from vp, vs and rho]
    #[arg(long, value_name = "E", help_heading = "Material")]
    modulus: Option<f64>,
    /// Their Poisson's ratio [default with --modulus-law: 0.3]
    #[arg(long, value_name = "NU", help_heading = "Material")]
    poisson: Option<f64>,
    /// A table with the columns label,modulus,poisson, and density for --gravity
    #[arg(long, value_name = "FILE", help_heading = "Material")]
    material_table: Option<PathBuf>,
    /// A modulus of A × grey^B
    #[arg(long, value_name = "A,B", value_parser = exactly::<2>, allow_hyphen_values = true, help_heading = "Material")]
    modulus_law: Option<[f64; 2]>,
    /// Fix the lower side, and move the upper one down
    #[arg(long, value_name = "x|y|z", help_heading = "A test of a sample")]
    compress: Option<Axis>,
    /// That movement over the sample's length [default: 0.01]
    #[arg(long, value_name = "S", help_heading = "A test of a sample")]
    strain: Option<f64>,
    /// Whether those two sides may slide [default: held]
    #[arg(long, value_name = "held|sliding", help_heading = "A test of a sample")]
    ends: Option<Ends>,
    /// Find the 6 × 6 stiffness, from six strains on all six sides
    #[arg(long, help_heading = "A test of a sample")]
    tensor: bool,
    /// Hold a face set: xmin, xmax, ymin, ymax, zmin, zmax, surface or a named one; perhaps only some components
    #[arg(long, value_name = "SET[:xyz]", value_parser = fixed, help_heading = "Your own supports and loads")]
    fix: Vec<Support>,
    /// Move a face set; an empty component stays free
    #[arg(long = "move", value_name = "SET:X,Y,Z", value_parser = moved, help_heading = "Your own supports and loads")]
    moves: Vec<Support>,
    /// A force on each unit of a face set's area
    #[arg(long, value_name = "SET:X,Y,Z", value_parser = traction, help_heading = "Your own supports and loads")]
    traction: Vec<(FaceSet, [f64; 3])>,
    /// The acceleration of gravity
    #[arg(long, value_name = "X,Y,Z", value_parser = exactly::<3>, allow_hyphen_values = true, help_heading = "Your own supports and loads")]
    gravity: Option<[f64; 3]>,
    /// The density of all elements [default: the table's, or rho]
    #[arg(long, value_name = "D", help_heading = "Your own supports and loads")]
    density: Option<f64>,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct ConductionArgs {
    #[command(flatten)]
    solve: SolveArgs,
    /// Hold the lower side at 1 and the upper at 0
    #[arg(long, value_name = "x|y|z")]
    axis: Axis,
    /// That of all elements
    #[arg(long, value_name = "K")]
    conductivity: Option<f64>,
    /// A table with the columns label,conductivity
    #[arg(long, value_name = "FILE")]
    material_table: Option<PathBuf>,
}

/// A face set, and the components that are prescribed on it.
type Support = (FaceSet, [Option<f64>; 3]);

/// N numbers with commas between them, any of which may be left out.
fn with_gaps<const N: usize>(text: &str) -> Result<[Option<f64>; N]> {
    let number =
        |word: &str| (!word.trim().is_empty()).then(|| word.trim().parse()).transpose().ok();
    let numbers =
        text.split(',').map(number).collect::<Option<Vec<_>>>().and_then(|all| all.try_into().ok());
    numbers.ok_or_else(|| Error::argument(format!("expected {N} numbers with commas between them")))
}

fn exactly<const N: usize>(text: &str) -> Result<[f64; N]> {
    let numbers = Vec::from_iter(with_gaps::<N>(text)?.into_iter().flatten());
    numbers.try_into().map_err(|_| Error::argument(format!("one of the {N} numbers is missing")))
}

fn set_and_rest(text: &str) -> Result<(FaceSet, &str)> {
    let (set, rest) = text
        .split_once(':')
        .ok_or_else(|| Error::argument("expected a set and numbers, as in zmax:0,0,-1"))?;
    Ok((set.parse()?, rest))
}

fn fixed(text: &str) -> Result<Support> {
    let (set, components) = text.split_once(':').unwrap_or((text, "xyz"));
    Ok((set.parse()?, Axis::held(components)?))
}

fn moved(text: &str) -> Result<Support> {
    set_and_rest(text).and_then(|(set, rest)| Ok((set, with_gaps(rest)?)))
}

fn traction(text: &str) -> Result<(FaceSet, [f64; 3])> {
    set_and_rest(text).and_then(|(set, rest)| Ok((set, exactly(rest)?)))
}

impl SolveArgs {
    fn convergence(&self) -> Convergence {
        Convergence { tolerance: self.tolerance, max_iterations: self.max_iterations }
    }

    fn run<R>(
        &self,
        cluster: &Cluster,
        resources: &Resources,
        solver: impl FnOnce(&StaticOptions) -> Result<Outcome<R>>,
    ) -> Result<Outcome<R>> {
        let mesh = &octweave_comm::agree(cluster.communicator, Database::open(&self.mesh))?;
        solver(&StaticOptions {
            mesh,
            output: self.output.clone(),
            ranks: cluster.ranks.clone(),
            resources,
        })
    }

    /// A summary, with the solver's own lines in its middle.
    fn summary(&self, summary: &SolveSummary, results: impl FnOnce(&mut Lines)) -> Lines {
        let mut lines = Lines::new(self.mesh.display());
        lines.add(
            "elements",
            format_args!(
                "{}, with {}",
                grouped(summary.elements),
                counted(summary.unknowns, "unknown")
            ),
        );
        if summary.loose_elements > 0 {
            let (elements, pieces) = (
                counted(summary.loose_elements, "element"),
                counted(summary.loose_pieces, "loose piece"),
            );
            lines.add("left out", format_args!("{elements}, with {pieces}"));
        }
        let (iterations, residual) =
            (counted(summary.iterations, "iteration"), rounded(summary.residual, 2));
        lines.add("solved", format_args!("in {iterations}, to a residual of {residual}"));
        results(&mut lines);
        self.output
            .iter()
            .for_each(|path| lines.add("fields", format_args!("in {}", path.display())));
        lines.time(summary.seconds.total, 3);
        lines
    }
}

fn describe(lines: &mut Lines, found: &Deformation) {
    for (label, value, meaning) in [
        ("reaction", found.reaction, ""),
        ("stiffness", found.stiffness, ""),
        ("modulus", found.apparent_modulus, " over the whole cross-section"),
        ("failure", found.failure_load, " by Pistoia's criterion"),
        ("moved", found.max_displacement, " at most"),
        ("von Mises", found.max_von_mises, " at most"),
    ] {
        value
            .iter()
            .for_each(|value| lines.add(label, format_args!("{}{meaning}", rounded(*value, 6))));
    }
    if let Some(tensor) = found.tensor {
        // What is far below the greatest entry is rounding.
        let least = 1e-9 * tensor.as_flattened().iter().fold(0.0, |most, entry| entry.max(most));
        for (name, row) in ["xx", "yy", "zz", "yz", "xz", "xy"].into_iter().zip(tensor) {
            let entry = |entry: f64| {
                format!("{:>12}", rounded(if entry.abs() < least { 0.0 } else { entry }, 5))
            };
            lines.add(&format!("stress {name}"), row.map(entry).join(" "));
        }
    }
}

pub(super) fn elastic(
    args: &ElasticArgs,
    cluster: &Cluster,
    resources: &Resources,
) -> Result<Printout> {
    let ElasticArgs {
        modulus,
        poisson,
        modulus_law,
        compress,
        strain,
        ends,
        tensor,
        gravity,
        density,
        ..
    } = *args;
    let problem = ElasticProblem {
        material_table: args.material_table.clone().map(Input::File),
        supports: [&args.fix[..], &args.moves].concat(),
        tractions: args.traction.clone(),
        convergence: args.solve.convergence(),
        modulus,
        poisson,
        modulus_law,
        compress,
        strain,
        ends,
        tensor,
        gravity,
        density,
    };
    let mut units = None;
    let outcome = args.solve.run(cluster, resources, |options| {
        units = commands::length_units(options.mesh);
        commands::solve_elastic(&problem, options)
    })?;
    let found = &outcome.report.found;
    let lines = args.solve.summary(&found.summary, |lines| {
        if let Some(units) = units.as_deref().map(str::escape_debug) {
            let text = format!("lengths in {units}, and forces in the modulus's unit × {units}²");
            lines.add("units", text);
        }
        describe(lines, found);
    });
    Ok(Printout::new(outcome, lines))
}

pub(super) fn conduction(
    args: &ConductionArgs,
    cluster: &Cluster,
    resources: &Resources,
) -> Result<Printout> {
    let problem = ConductionProblem {
        conductivity: args.conductivity,
        material_table: args.material_table.clone().map(Input::File),
        axis: args.axis,
        convergence: args.solve.convergence(),
    };
    let outcome = args
        .solve
        .run(cluster, resources, |options| commands::solve_conduction(&problem, options))?;
    let found = &outcome.report.found;
    let lines = args.solve.summary(&found.summary, |lines| {
        let [effective, mean] =
            [found.effective_conductivity, found.mean_conductivity].map(|value| rounded(value, 6));
        lines.add(
            "effective",
            format_args!("conductivity {effective} along {}, of a mean of {mean}", args.axis),
        );
        lines.add(
            "tortuosity",
            found.tortuosity.map_or("none, as there is no path".into(), |value| rounded(value, 6)),
        );
    });
    Ok(Printout::new(outcome, lines))
}
