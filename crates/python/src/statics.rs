//! Elasticity and conduction.

use std::path::PathBuf;

use octweave_api::commands::{
    self, ConductionProblem, Convergence, ElasticProblem, Input, StaticOptions,
};
use octweave_api::{Axis, Error, Result};
use pyo3::prelude::*;

use crate::database::Database;
use crate::options::parsed;
use crate::session::Session;
use crate::spelling::Keywords;
use crate::waves::InputKeyword;

/// The keywords of both solvers. Each has only its own.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct StaticKeywords {
    modulus: Option<f64>,
    poisson: Option<f64>,
    material_table: Option<InputKeyword>,
    modulus_law: Option<[f64; 2]>,
    compress: Option<String>,
    strain: Option<f64>,
    ends: Option<String>,
    tensor: bool,
    fix: Vec<(String, String)>,
    #[pyo3(item("move"))]
    moves: Vec<(String, [Option<f64>; 3])>,
    traction: Vec<(String, [f64; 3])>,
    gravity: Option<[f64; 3]>,
    density: Option<f64>,
    conductivity: Option<f64>,
    axis: Option<String>,
    tolerance: Option<f64>,
    max_iterations: Option<u64>,
}

impl StaticKeywords {
    fn convergence(&self) -> Convergence {
        let usual = Convergence::default();
        Convergence {
            tolerance: self.tolerance.unwrap_or(usual.tolerance),
            max_iterations: self.max_iterations.unwrap_or(usual.max_iterations),
        }
    }

    fn elastic(self) -> Result<ElasticProblem> {
        let Self { modulus, poisson, modulus_law, strain, tensor, gravity, density, .. } = self;
        let fixed =
            self.fix.iter().map(|(set, components)| Ok((set.parse()?, Axis::held(components)?)));
        let moved = self.moves.iter().map(|(set, values)| Ok((set.parse()?, *values)));
        Ok(ElasticProblem {
            supports: fixed.chain(moved).collect::<Result<_>>()?,
            tractions: self
                .traction
                .iter()
                .map(|(set, force)| Ok((set.parse()?, *force)))
                .collect::<Result<_>>()?,
            convergence: self.convergence(),
            material_table: self.material_table.map(Input::from),
            compress: parsed("compress", self.compress)?,
            ends: parsed("ends", self.ends)?,
            modulus,
            poisson,
            modulus_law,
            strain,
            tensor,
            gravity,
            density,
        })
    }

    fn conduction(self) -> Result<ConductionProblem> {
        Ok(ConductionProblem {
            convergence: self.convergence(),
            conductivity: self.conductivity,
            material_table: self.material_table.map(Input::from),
            axis: parsed("axis", self.axis)?
                .ok_or_else(|| Error::argument("axis must be x, y or z"))?,
        })
    }
}

/// Returns the report.
#[pyfunction]
pub fn solve_static(
    py: Python,
    session: Session,
    mesh: &Database,
    conducts: bool,
    keywords: StaticKeywords,
    output: PathBuf,
) -> PyResult<String> {
    session.run(py, || {
        let options = StaticOptions {
            mesh: &mesh.inner,
            output: Some(output),
            ranks: None,
            resources: &session.resources,
        };
        let report = match conducts {
            true => commands::solve_conduction(&keywords.conduction()?, &options)?.json(&Keywords),
            false => commands::solve_elastic(&keywords.elastic()?, &options)?.json(&Keywords),
        };
        Ok(report.to_string())
    })
}
