//! Everything that is settled before the mesh is loaded: the step, the sources and the receivers.

use octweave_base::text::{grouped, rounded};
use octweave_base::{Context, Error, Job, Message, Result, message, option};
use octweave_comm::Group;
use octweave_geometry::Projection;

use super::attenuation::Band;
use super::doubts;
use super::map::MapGrid;
use super::read::stations::Station;
use super::read::{self, Setting};
use super::scenario::{Scenario, Sides};
use super::sources::{Event, Source};
use super::spots::Locator;
use super::survey::Survey;
use crate::body::Body;
use crate::operator::cuts::Partition;
use crate::operator::element::Shape;
use crate::operator::kernel::Physics;

/// The most steps in a run.
const MAX_STEPS: f64 = 1e8;

/// The samples of the map to a period of the resolved frequency. A peak there is missed by 1.2% at most.
const MAP_SAMPLES: f64 = 20.0;

/// The figures of a simulation.
#[derive(Clone, Debug)]
pub struct Outline {
    /// The mesh's elements.
    pub elements: u64,
    /// The point sources.
    pub sources: usize,
    /// What they amount to.
    pub event: Event,
    /// The stations.
    pub stations: Vec<Station>,
    /// The time steps. A seismogram has one more sample.
    pub steps: u64,
    /// In seconds.
    pub time_step: f64,
    /// The least Vs over ten times the longest edge.
    pub resolved_frequency: f64,
    /// Whether Q is used.
    pub attenuates: bool,
    /// The name of the first rank's GPU, if one computes.
    pub adapter: Option<String>,
    /// What may not be as the user meant.
    pub warnings: Vec<Message>,
}

pub(super) struct Plan {
    pub outline: Outline,
    pub band: Option<Band>,
    pub physics: Physics,
    pub sources: Vec<Source>,
    pub projection: Option<Projection>,
    pub grid: MapGrid,
    /// The steps between samples of the map's peaks.
    pub map_stride: u64,
}

impl Plan {
    /// Whether the map's peaks are sampled after a step.
    pub fn samples_map(&self, step: u64) -> bool {
        step.is_multiple_of(self.map_stride) && step < self.outline.steps
    }

    /// All ranks call.
    pub fn new(
        body: &Body,
        scenario: &Scenario,
        partition: &Partition,
        group: &Group,
        job: &Job,
    ) -> Result<Self> {
        let (header, mesh) = (body.store.header(), body.store.path());
        let mut survey = Survey::new(body, None, partition, group, job).in_file(mesh)?;
        let resolved = survey.resolved_frequency();
        let band = body
            .attenuates()
            .then(|| Band::new(resolved, scenario.reference_frequency.unwrap_or(1.0)));
        if band.is_some() {
            survey = Survey::new(body, band, partition, group, job).in_file(mesh)?;
        }
        let (time_step, mut warnings) = (survey.time_step(), survey.warnings());
        let steps = count_steps(scenario, time_step)?;
        if let Some(units) =
            header.calibration.length_units.as_deref().filter(|units| *units != "m")
        {
            warnings.push(
                format!(
                    "the mesh's lengths are in {}, and are taken as metres",
                    units.escape_debug()
                )
                .into(),
            );
        }
        if band.is_none() && scenario.reference_frequency.is_some() {
            warnings.push(message![
                option("reference_frequency"),
                " has no effect without attenuation, which needs the field qs"
            ]);
        }
        if header.periodic.contains(&true) {
            warnings.push("the mesh was saved as periodic, which the solver ignores".into());
        }
        let projection = header.projection.as_deref().map(str::parse::<Projection>).transpose()?;
        let mut setting = Setting {
            projection: projection.as_ref(),
            bounds: body.bounds(),
            ground: &|place| Ok(Locator::new(body).require_ground("the source", place)?.1),
            sigma: scenario.sigma,
            default_sigma: 0.5 / resolved,
            warnings,
        };
        let (sources, event) = group.agree(read::sources(&scenario.sources, &mut setting))?;
        let stations = scenario.stations.as_ref().map(|input| read::stations(input, &mut setting));
        let (stations, mut warnings) =
            (group.agree(stations.transpose())?.unwrap_or_default(), setting.warnings);
        warnings.extend(doubts::of_timing(&sources, resolved, scenario.duration));
        if scenario.sides == Sides::Absorbing {
            warnings
                .extend(doubts::of_place(body, &sources).into_iter().chain(survey.void_warning()));
        }
        let mechanisms = band.map(|band| band.mechanisms(time_step)).unwrap_or_default();
        Ok(Self {
            outline: Outline {
                elements: body.store.counts().elements,
                sources: sources.len(),
                event,
                stations,
                steps,
                time_step,
                resolved_frequency: resolved,
                attenuates: band.is_some(),
                adapter: None,
                warnings,
            },
            band,
            physics: Physics { shape: Shape::new(body.frame.aspect), mechanisms },
            sources,
            projection,
            grid: MapGrid::new(body, scenario.map_step)?,
            map_stride: ((1.0 / (MAP_SAMPLES * resolved * time_step)) as u64)
                .clamp(1, steps.div_ceil(100)),
        })
    }
}

fn count_steps(scenario: &Scenario, time_step: f64) -> Result<u64> {
    let (steps, shown) =
        ((scenario.duration / time_step - 1e-9).ceil().max(1.0), rounded(time_step, 3));
    if steps > MAX_STEPS {
        let most = grouped(MAX_STEPS as u64);
        return Err(Error::limit(message![
            option("duration"),
            format!(" takes more than {most} steps of {shown} s")
        ]));
    }
    if scenario.snapshots.is_some_and(|interval| interval < 2.0 * time_step) {
        return Err(Error::argument(message![
            option("snapshots"),
            format!(" must be at least two time steps of {shown} s")
        ]));
    }
    Ok(steps as u64)
}
