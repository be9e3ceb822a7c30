//! `octweave solve waves`.

use std::path::PathBuf;

use clap::Args;
use octweave_api::commands::{Input, Scenario, WaveOptions, WavesReport};
use octweave_api::{Database, Device, Resources, Result, Sides, commands};
use octweave_base::text::{counted, grouped, rounded, size};

use crate::cluster::Cluster;
use crate::printout::{Lines, Printout, print_warning};
use crate::progress::Bar;

/// The stations that a summary names.
const LISTED: usize = 8;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct WavesArgs {
    /// A mesh with the fields vp, vs and rho, and perhaps qs and qp
    pub mesh: PathBuf,
    /// A CMTSOLUTION file, an SRF rupture or a table
    #[arg(long, value_name = "FILE")]
    pub sources: PathBuf,
    /// A STATIONS file, or a table with name, and x,y or lon,lat
    #[arg(long, value_name = "FILE")]
    pub stations: Option<PathBuf>,
    /// The time to simulate
    #[arg(long, value_name = "SECONDS")]
    pub duration: f64,
    /// The folder to write
    #[arg(short, long, value_name = "FOLDER", required_unless_present = "dry_run")]
    pub output: Option<PathBuf>,
    /// The width of each source's Gaussian, or of one that smooths an SRF [default: the file's, or 0.5 over the resolved frequency]
    #[arg(long, value_name = "SECONDS")]
    pub sigma: Option<f64>,
    /// Ignore qs and qp
    #[arg(long)]
    pub no_attenuation: bool,
    /// The frequency at which the speeds hold under attenuation [default: 1]
    #[arg(long, value_name = "HZ")]
    pub reference_frequency: Option<f64>,
    /// What the sides and the bottom do to waves
    #[arg(long, value_name = "absorbing|free", default_value = "absorbing")]
    pub sides: Sides,
    /// The distance between the points of the maps [default: a round number that costs little]
    #[arg(long, value_name = "METRES")]
    pub map_step: Option<f64>,
    /// Also write the ground's velocity at this interval
    #[arg(long, value_name = "SECONDS")]
    pub snapshots: Option<f64>,
    /// Save the state in the folder at this interval of wall time
    #[arg(long, value_name = "MINUTES")]
    pub checkpoint: Option<f64>,
    /// Go on from the folder's checkpoint
    #[arg(long)]
    pub resume: bool,
    /// What computes; `octweave devices` lists the GPUs
    #[arg(long, value_name = "cpu|gpu|gpu:N", default_value = "cpu")]
    pub device: Device,
    /// Check everything, and give the steps, the memory and an estimate of the time
    #[arg(long)]
    pub dry_run: bool,
}

pub(super) fn run(
    args: &WavesArgs,
    cluster: &Cluster,
    bar: &Bar,
    resources: &Resources,
) -> Result<Printout> {
    let WavesArgs {
        duration,
        sigma,
        reference_frequency,
        sides,
        map_step,
        snapshots,
        checkpoint,
        resume,
        device,
        dry_run,
        ..
    } = *args;
    let scenario = Scenario {
        sources: Input::File(args.sources.clone()),
        stations: args.stations.clone().map(Input::File),
        attenuation: !args.no_attenuation,
        duration,
        sigma,
        reference_frequency,
        sides,
        map_step,
        snapshots,
        checkpoint,
        resume,
        device,
    };
    let options = WaveOptions {
        scenario,
        output: args.output.clone(),
        dry_run,
        ranks: cluster.ranks.clone(),
    };
    let (mesh, mut printed) =
        (octweave_comm::agree(cluster.communicator, Database::open(&args.mesh))?, 0);
    // A run may take hours, so its warnings come before it.
    let (outcome, _) = commands::solve_waves(&mesh, options, resources, &mut |warnings| {
        printed = warnings.len();
        if cluster.communicator.rank() == 0 {
            bar.suspend(|| warnings.iter().for_each(print_warning));
        }
        Ok(())
    })?;
    let lines = match args.output.as_ref().filter(|_| !dry_run) {
        Some(folder) => summary(Lines::new(folder.display()), &outcome.report),
        None => {
            summary(Lines::new(format_args!("{} (dry run)", args.mesh.display())), &outcome.report)
        }
    };
    Ok(Printout::new(outcome, lines).without_first_warnings(printed))
}

fn summary(mut lines: Lines, report: &WavesReport) -> Lines {
    let (frequency, attenuation) = (
        rounded(report.resolved_frequency, 3),
        if report.attenuation { "with" } else { "without" },
    );
    lines.add(
        "elements",
        format_args!(
            "{}, which resolve {frequency} Hz, {attenuation} attenuation",
            grouped(report.elements)
        ),
    );
    let magnitude = report.magnitude.map_or(String::new(), |mw| format!(", of Mw {mw:.2}"));
    let sigma =
        report.sigma.map_or(String::new(), |sigma| format!(", sigma {} s", rounded(sigma, 3)));
    let ([x, y, z], time) =
        (report.hypocentre.map(|x| rounded(x, 7)), rounded(report.origin_time, 3));
    lines.add("sources", format_args!("{}{magnitude}", grouped(report.sources as u64)));
    lines.add("origin", format_args!("x {x}, y {y}, z {z} m, at {time} s{sigma}"));
    let resumed = report
        .resumed_at
        .map_or(String::new(), |step| format!(", resumed after {}", grouped(step)));
    lines
        .add("steps", format_args!("{} of {} s{resumed}", grouped(report.steps), report.time_step));
    report.adapter.iter().for_each(|name| lines.add("device", name));
    if let Some((memory, seconds)) = report.memory.zip(report.estimated_seconds) {
        let on_gpu = report.device_memory.map(|bytes| format!(", and {} on the GPU", size(bytes)));
        lines.add("memory", size(memory) + &on_gpu.unwrap_or_default());
        let units =
            [("h", 3600.0), ("min", 60.0)].into_iter().find(|(_, length)| seconds >= 2.0 * length);
        let (units, length) = units.unwrap_or(("s", 1.0));
        lines.add("time", format_args!("about {} {units}", rounded(seconds / length, 2)));
        return lines;
    }
    report.pgv.iter().for_each(|pgv| {
        lines.add("pgv", format_args!("{} m/s at most on the map", rounded(*pgv, 3)))
    });
    for station in report.stations.iter().take(LISTED) {
        lines.add(
            "",
            format_args!("{} m/s at {}", rounded(station.pgv.unwrap_or(0.0), 3), station.name),
        );
    }
    if report.stations.len() > LISTED {
        lines.add(
            "",
            format_args!(
                "and {}",
                counted((report.stations.len() - LISTED) as u64, "more station")
            ),
        );
    }
    let rate = (report.elements * (report.steps - report.resumed_at.unwrap_or(0))) as f64
        / report.seconds.steps
        / 1e6;
    lines.add(
        "time",
        format_args!(
            "{} s, at {} million element-steps a second",
            rounded(report.seconds.total, 3),
            rounded(rate, 3)
        ),
    );
    lines
}
