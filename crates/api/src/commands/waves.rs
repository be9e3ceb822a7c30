//! The `solve waves` command.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use octweave_base::{Job, Message};
use octweave_solve::waves::{Outline, Scenario};
use serde::Serialize;

use super::common::Outcome;
use crate::waves::Finished;
use crate::{Database, Ranks, Resources, Result, Shaking, Waves};

/// What to simulate, and where the results go.
pub struct WaveOptions {
    pub scenario: Scenario,
    pub output: Option<PathBuf>,
    pub dry_run: bool,
    pub ranks: Option<Arc<dyn Ranks>>,
}

#[derive(Serialize)]
pub struct StationReport {
    pub name: String,
    pub position: [f64; 3],
    /// There is none in a dry run.
    pub pgv: Option<f64>,
}

#[derive(Serialize)]
pub struct WaveSeconds {
    pub setup: f64,
    pub steps: f64,
    pub total: f64,
}

#[derive(Serialize)]
pub struct WavesReport {
    kind: &'static str,
    pub elements: u64,
    pub steps: u64,
    pub time_step: f64,
    pub resolved_frequency: f64,
    pub attenuation: bool,
    pub device: &'static str,
    pub adapter: Option<String>,
    /// The bytes that the GPUs' kernels read and write in a step.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes_per_step: Option<u64>,
    pub sources: usize,
    /// In newton metres.
    pub moment: f64,
    pub magnitude: Option<f64>,
    pub hypocentre: [f64; 3],
    pub origin_time: f64,
    pub sigma: Option<f64>,
    pub stations: Vec<StationReport>,
    /// The greatest on the map.
    pub pgv: Option<f64>,
    pub resumed_at: Option<u64>,
    /// For a dry run, in bytes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device_memory: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub estimated_seconds: Option<f64>,
    pub seconds: WaveSeconds,
}

impl WavesReport {
    fn new(outline: &Outline, seconds: WaveSeconds) -> Self {
        Self {
            kind: "waves",
            elements: outline.elements,
            steps: outline.steps,
            time_step: outline.time_step,
            resolved_frequency: outline.resolved_frequency,
            attenuation: outline.attenuates,
            device: outline.adapter.as_ref().map_or("cpu", |_| "gpu"),
            adapter: outline.adapter.clone(),
            bytes_per_step: None,
            sources: outline.sources,
            moment: outline.event.moment,
            magnitude: outline.event.magnitude(),
            hypocentre: outline.event.hypocentre,
            origin_time: outline.event.origin,
            sigma: outline.event.sigma,
            stations: Vec::from_iter(outline.stations.iter().map(|one| StationReport {
                name: one.name.clone(),
                position: one.position,
                pgv: None,
            })),
            pgv: None,
            resumed_at: None,
            memory: None,
            device_memory: None,
            estimated_seconds: None,
            seconds,
        }
    }
}

/// Simulates, or in a dry run estimates. `on_start` gets the first warnings before the first step.
pub fn solve_waves(
    mesh: &Database,
    WaveOptions { scenario, output, dry_run, ranks }: WaveOptions,
    resources: &Resources,
    on_start: &mut dyn FnMut(&[Message]) -> Result<()>,
) -> Result<(Outcome<WavesReport>, Option<Shaking>)> {
    let (waves, job, started) = (Waves { scenario, ranks }, Job::new(resources)?, Instant::now());
    if dry_run {
        let (found, total) = (waves.estimate(mesh, &job)?, started.elapsed().as_secs_f64());
        let report =
            WavesReport::new(&found.outline, WaveSeconds { setup: total, steps: 0.0, total });
        let report = WavesReport {
            memory: Some(found.memory()),
            device_memory: found.device_memory(),
            estimated_seconds: Some(found.seconds()),
            ..report
        };
        return Ok((Outcome { report, warnings: found.outline.warnings }, None));
    }
    let Finished { shaking, resumed_at, setup, steps } =
        waves.run(mesh, &job, output.as_deref(), on_start)?;
    let mut report = WavesReport {
        pgv: shaking.pgv().iter().copied().reduce(f32::max).map(f64::from),
        resumed_at,
        bytes_per_step: steps.traffic,
        ..WavesReport::new(
            &shaking.outline,
            WaveSeconds { setup, steps: steps.seconds, total: started.elapsed().as_secs_f64() },
        )
    };
    for (station, seismogram) in report.stations.iter_mut().zip(shaking.seismograms()) {
        station.pgv = Some(seismogram.pgv());
    }
    Ok((Outcome { report, warnings: shaking.outline.warnings.clone() }, Some(shaking)))
}
