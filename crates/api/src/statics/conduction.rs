//! Steady conduction: its options and its results.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use octweave_base::{Message, Result};
use octweave_comm::Ranks;
use octweave_solve::Input;
use octweave_solve::statics::{Axis, ConductionProblem, Convergence, solve_conduction};
use serde::Serialize;

use super::run::{Run, SolveSummary};
use crate::Database;

/// The flow of heat, charge or a solute between two sides of a mesh, which are held at 1 and 0.
///
/// ```
/// use octweave::{Axis, Conduction, Database, LabelImage, Mesher, Volume};
///
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// // Every other layer of voxels conducts.
/// let voxels = Vec::from_iter((0..64).map(|n: u8| n / 16 % 2));
/// let volume = Volume::from_slice(&voxels, [4, 4, 4])?;
/// Mesher::from_labels(LabelImage::new(&volume))?.build("layers.owv")?;
/// let found = Conduction::new(Axis::X).conductivity(3.0).solve(&Database::open("layers.owv")?)?;
/// assert!((found.effective_conductivity - 1.5).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Conduction {
    problem: ConductionProblem,
    ranks: Option<Arc<dyn Ranks>>,
}

/// The results of [`Conduction`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Conductance {
    /// The figures of the solve.
    #[serde(flatten)]
    pub summary: SolveSummary,
    /// Through the whole sample.
    pub flow: f64,
    /// That times the sample's length, over its whole cross-section.
    pub effective_conductivity: f64,
    /// Over the whole sample, voids and loose pieces included.
    pub mean_conductivity: f64,
    /// The mean conductivity over the effective one, if there is a path.
    pub tortuosity: Option<f64>,
}

impl std::fmt::Debug for Conduction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.problem.fmt(f)
    }
}

impl Conduction {
    /// One along this axis. It needs a conductivity or a table.
    pub fn new(axis: Axis) -> Self {
        let convergence = Convergence::default();
        Self {
            problem: ConductionProblem {
                axis,
                conductivity: None,
                material_table: None,
                convergence,
            },
            ranks: None,
        }
    }

    /// Gives all elements this conductivity.
    pub fn conductivity(mut self, conductivity: f64) -> Self {
        self.problem.conductivity = Some(conductivity);
        self
    }

    /// Takes each label's from a table with the columns `label,conductivity`.
    pub fn material_table(mut self, file: impl Into<PathBuf>) -> Self {
        self.problem.material_table = Some(Input::File(file.into()));
        self
    }

    /// As [`Elastic::tolerance`](crate::Elastic::tolerance).
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.problem.convergence.tolerance = tolerance;
        self
    }

    /// As [`Elastic::max_iterations`](crate::Elastic::max_iterations).
    pub fn max_iterations(mut self, count: u64) -> Self {
        self.problem.convergence.max_iterations = count;
        self
    }

    /// As [`Elastic::ranks`](crate::Elastic::ranks).
    pub fn ranks(mut self, ranks: impl Ranks + 'static) -> Self {
        self.ranks = Some(Arc::new(ranks));
        self
    }

    /// Solves for the figures alone.
    ///
    /// # Errors
    /// Those of [`Elastic::solve`](crate::Elastic::solve), except that no path is needed.
    pub fn solve(&self, mesh: &Database) -> Result<Conductance> {
        self.run(mesh, None)
    }

    /// The same, and writes a copy of the mesh with the potential and the flux as fields.
    ///
    /// # Errors
    /// Those of [`Self::solve`], after which nothing is written; or if the file would replace an input.
    pub fn solve_into(&self, mesh: &Database, output: impl AsRef<Path>) -> Result<Conductance> {
        self.run(mesh, Some(output.as_ref()))
    }

    fn run(&self, mesh: &Database, output: Option<&Path>) -> Result<Conductance> {
        Ok(Conductance::of(
            &self.problem,
            Run { mesh, job: &mesh.job, ranks: self.ranks.clone(), output },
        )?
        .0)
    }
}

impl Conductance {
    /// With the warnings for a front to spell.
    pub(crate) fn of(problem: &ConductionProblem, run: Run) -> Result<(Self, Vec<Message>)> {
        let started = Instant::now();
        let found = run.solve(problem.material_table.as_ref(), |context, sink| {
            solve_conduction(context, problem, sink)
        })?;
        let conductance = Self {
            summary: SolveSummary::new(&found.solved, started),
            flow: found.flow,
            effective_conductivity: found.effective_conductivity,
            mean_conductivity: found.mean_conductivity,
            tortuosity: (found.flow > 0.0)
                .then(|| found.mean_conductivity / found.effective_conductivity),
        };
        Ok((conductance, found.solved.warnings))
    }
}
