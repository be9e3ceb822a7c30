//! The `solve elastic` and `solve conduction` commands.

use std::path::PathBuf;
use std::sync::Arc;

use octweave_base::Job;
use octweave_solve::statics::{ConductionProblem, ElasticProblem};
use serde::Serialize;
use serde_json::{Value, json};

use super::common::Outcome;
use crate::statics::Run;
use crate::{Conductance, Database, Deformation, Ranks, Resources, Result};

/// Where a static solve runs, and where its fields go.
pub struct StaticOptions<'a> {
    pub mesh: &'a Database,
    pub output: Option<PathBuf>,
    pub ranks: Option<Arc<dyn Ranks>>,
    pub resources: &'a Resources,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename = "elastic")]
pub struct ElasticReport {
    #[serde(flatten)]
    pub found: Deformation,
    /// A number, or the tensor.
    stiffness: Value,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename = "conduction")]
pub struct ConductionReport {
    #[serde(flatten)]
    pub found: Conductance,
}

impl StaticOptions<'_> {
    fn run<'a>(&'a self, job: &'a Job) -> Run<'a> {
        Run { mesh: self.mesh, job, ranks: self.ranks.clone(), output: self.output.as_deref() }
    }
}

pub fn solve_elastic(
    problem: &ElasticProblem,
    options: &StaticOptions,
) -> Result<Outcome<ElasticReport>> {
    let (found, warnings) = Deformation::of(problem, options.run(&Job::new(options.resources)?))?;
    let stiffness = found.tensor.map_or(json!(found.stiffness), |tensor| json!(tensor));
    Ok(Outcome { report: ElasticReport { found, stiffness }, warnings })
}

pub fn solve_conduction(
    problem: &ConductionProblem,
    options: &StaticOptions,
) -> Result<Outcome<ConductionReport>> {
    let (found, warnings) = Conductance::of(problem, options.run(&Job::new(options.resources)?))?;
    Ok(Outcome { report: ConductionReport { found }, warnings })
}

/// The unit of a mesh's lengths, if its source named one. A solve's results follow from it.
pub fn length_units(mesh: &Database) -> Option<String> {
    mesh.store.header().calibration.length_units.clone()
}
