//! The reports that Python gets as JSON.

use std::path::PathBuf;

use octweave_api::Domain;
use octweave_api::commands::{self, InfoOptions, Outcome, SummaryReport};
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::options::{ModelKeywords, VolumeKeywords};
use crate::session::Session;
use crate::spelling::Keywords;

/// What the command says of a mesh, with the domain's place.
pub fn describe(outcome: &Outcome<SummaryReport>, domain: &Domain) -> Value {
    let mut about = outcome.json(&Keywords);
    (about["origin"], about["edges"]) = (json!(domain.origin()), json!(domain.edges()));
    about
}

/// The same from a summary.
pub fn describe_summary(summary: &octweave_api::Summary) -> Value {
    describe(&SummaryReport::of(summary), summary.domain())
}

#[pyfunction]
pub fn info(
    py: Python,
    session: Session,
    file: PathBuf,
    model: ModelKeywords,
    volume: VolumeKeywords,
) -> PyResult<String> {
    session.run(py, || {
        let options =
            InfoOptions { file, model: model.options()?.settings, volume: volume.options()? };
        Ok(commands::info(&options, &session.resources)?.json(&Keywords).to_string())
    })
}

#[pyfunction]
pub fn import_etree(
    py: Python,
    session: Session,
    etree: PathBuf,
    output: PathBuf,
) -> PyResult<String> {
    session.run(py, || {
        Ok(commands::import(&etree, &output, &session.resources)?.json(&Keywords).to_string())
    })
}

#[pyfunction]
pub fn devices(py: Python, session: Session, measure: bool) -> PyResult<String> {
    session.run(py, || Ok(commands::devices(measure)?.json(&Keywords).to_string()))
}
