//! Wave simulations.

use std::path::PathBuf;

use octweave_api::commands::{self, Input, Scenario, WaveOptions};
use octweave_api::{Error, Result, Shaking};
use pyo3::prelude::*;

use crate::database::Database;
use crate::options::parsed;
use crate::session::{Out, Session, out};
use crate::spelling::{Keywords, spelled};

/// Sources, stations or materials: a file, or the names and the rows of a table.
#[derive(FromPyObject)]
pub enum InputKeyword {
    File(PathBuf),
    Table(Vec<String>, Vec<Vec<String>>),
}

impl From<InputKeyword> for Input {
    fn from(input: InputKeyword) -> Self {
        match input {
            InputKeyword::File(path) => Self::File(path),
            InputKeyword::Table(names, rows) => Self::Table(names, rows),
        }
    }
}

/// The keywords of `solve_waves`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct WaveKeywords {
    sources: InputKeyword,
    stations: Option<InputKeyword>,
    duration: Option<f64>,
    output: Option<PathBuf>,
    sigma: Option<f64>,
    attenuation: bool,
    reference_frequency: Option<f64>,
    sides: Option<String>,
    map_step: Option<f64>,
    snapshots: Option<f64>,
    checkpoint: Option<f64>,
    resume: bool,
    device: Option<String>,
    dry_run: bool,
}

impl WaveKeywords {
    fn options(self) -> Result<WaveOptions> {
        let Self {
            output,
            sigma,
            attenuation,
            reference_frequency,
            map_step,
            snapshots,
            checkpoint,
            resume,
            dry_run,
            ..
        } = self;
        let scenario = Scenario {
            sources: self.sources.into(),
            stations: self.stations.map(Input::from),
            duration: self
                .duration
                .ok_or_else(|| Error::argument("duration must be a number of seconds"))?,
            sides: parsed("sides", self.sides)?.unwrap_or_default(),
            device: parsed("device", self.device)?.unwrap_or_default(),
            sigma,
            attenuation,
            reference_frequency,
            map_step,
            snapshots,
            checkpoint,
            resume,
        };
        Ok(WaveOptions { scenario, output, dry_run, ranks: None })
    }
}

/// The maps' x and y; and the displacements, the velocities and the three maps.
type Arrays = ([Out<f64>; 2], [Out<f32>; 5]);

fn arrays(py: Python, shaking: &Shaking) -> Arrays {
    let displacements =
        shaking.seismograms().flat_map(|one| one.displacement().as_flattened()).copied().collect();
    let velocities =
        shaking.seismograms().flat_map(|one| one.velocity().as_flattened()).copied().collect();
    let all = [
        displacements,
        velocities,
        shaking.pgv().to_vec(),
        shaking.pga().to_vec(),
        shaking.pgd().to_vec(),
    ];
    (shaking.map_axes().map(|axis| out(py, axis)), all.map(|values| out(py, values)))
}

/// Returns the report, and the results unless it is a dry run. `warn` gets the first warnings before the
/// first step.
#[pyfunction]
pub fn solve_waves(
    py: Python,
    session: Session,
    mesh: &Database,
    keywords: WaveKeywords,
    warn: Py<PyAny>,
) -> PyResult<(String, Option<Arrays>)> {
    let (outcome, shaking) = session.run(py, || {
        commands::solve_waves(
            &mesh.inner,
            keywords.options()?,
            &session.resources,
            &mut |warnings| session.python(|py| warn.call1(py, (spelled(warnings),)).map(drop)),
        )
    })?;
    Ok((outcome.json(&Keywords).to_string(), shaking.map(|shaking| arrays(py, &shaking))))
}
