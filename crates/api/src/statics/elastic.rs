//! Linear elasticity: its options and its results.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use octweave_base::{Message, Result};
use octweave_comm::Ranks;
use octweave_solve::Input;
use octweave_solve::statics::{Axis, ElasticProblem, Ends, FaceSet, solve_elastic};
use serde::Serialize;

use super::run::{Run, SolveSummary};
use crate::Database;

/// A linear elastic solve on a mesh. Units are the caller's, and `docs/guides/statics.md` has the definitions.
///
/// The database's [`Resources`](crate::Resources) apply. No number of threads changes a bit of the
/// results, and ranks change them only within the tolerance.
///
/// ```
/// use octweave::{Axis, Database, Domain, Elastic, Ends, Mesher, Rule};
///
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// let cube = Domain::new(&[0.0; 3], &[2.0; 3], &[1; 3])?;
/// Mesher::new(cube).refine(Rule::from_fn(|cell| cell.level() < 3)).build("cube.owv")?;
/// let (mesh, steel) = (Database::open("cube.owv")?, Elastic::new().modulus(210e9).poisson(0.3));
///
/// let pressed = steel.clone().compress(Axis::Z).ends(Ends::Sliding).solve(&mesh)?;
/// assert!((pressed.apparent_modulus.unwrap() / 210e9 - 1.0).abs() < 1e-6);
///
/// let sheared = steel.fix("zmin", &Axis::ALL).traction("zmax", [1e6, 0.0, 0.0]);
/// let found = sheared.solve_into(&mesh, "sheared.owv")?;
/// assert!((found.reactions[0].force[0] + 4e6).abs() < 100.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Elastic {
    /// An unknown face set is reported when it is solved.
    problem: Result<ElasticProblem>,
    ranks: Option<Arc<dyn Ranks>>,
}

/// The force that one support puts on the body.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reaction {
    /// The support's face set.
    pub set: String,
    /// Along the world's axes.
    pub force: [f64; 3],
}

/// The results of [`Elastic`]. What does not apply to the load case is `None`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Deformation {
    /// The figures of the solve.
    #[serde(flatten)]
    pub summary: SolveSummary,
    /// The force along the one set that is moved, or else the size of the sum of all supports' forces.
    pub reaction: Option<f64>,
    /// That over the displacement, unless other forces act.
    #[serde(skip)]
    pub stiffness: Option<f64>,
    /// The reaction over the strain times the whole cross-section.
    pub apparent_modulus: Option<f64>,
    /// By Pistoia's criterion.
    pub failure_load: Option<f64>,
    /// The mean stress for each strain, in the order xx, yy, zz, yz, xz, xy, with engineering shears.
    pub tensor: Option<[[f64; 6]; 6]>,
    /// One for each support.
    pub reactions: Vec<Reaction>,
    /// Over the volume of the elements that were solved on.
    pub mean_energy_density: Option<f64>,
    /// At an element's centre.
    pub max_energy_density: Option<f64>,
    /// At an element's centre.
    pub max_von_mises: Option<f64>,
    /// At a node.
    pub max_displacement: Option<f64>,
}

impl Default for Elastic {
    fn default() -> Self {
        Self::new()
    }
}

impl std::fmt::Debug for Elastic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.problem.fmt(f)
    }
}

impl Elastic {
    /// One without a load, whose material comes from the fields `vp`, `vs` and `rho`.
    pub fn new() -> Self {
        Self { problem: Ok(ElasticProblem::default()), ranks: None }
    }

    fn with(mut self, change: impl FnOnce(&mut ElasticProblem)) -> Self {
        self.problem.as_mut().map(change).ok();
        self
    }

    fn on(mut self, set: &str, change: impl FnOnce(&mut ElasticProblem, FaceSet)) -> Self {
        self.problem = self.problem.and_then(|mut problem| {
            set.parse().map(|set| change(&mut problem, set)).map(|()| problem)
        });
        self
    }

    /// Gives all elements this Young's modulus.
    pub fn modulus(self, modulus: f64) -> Self {
        self.with(|problem| problem.modulus = Some(modulus))
    }

    /// Sets the Poisson's ratio that goes with a modulus or a law.
    pub fn poisson(self, ratio: f64) -> Self {
        self.with(|problem| problem.poisson = Some(ratio))
    }

    /// Takes each label's material from a table with the columns `label,modulus,poisson`, and perhaps `density`.
    pub fn material_table(self, file: impl Into<PathBuf>) -> Self {
        self.with(|problem| problem.material_table = Some(Input::File(file.into())))
    }

    /// Makes the modulus `factor` times the field `grey` to this power.
    pub fn modulus_law(self, factor: f64, power: f64) -> Self {
        self.with(|problem| problem.modulus_law = Some([factor, power]))
    }

    /// Fixes the lower side, and moves the upper one down.
    pub fn compress(self, axis: Axis) -> Self {
        self.with(|problem| problem.compress = Some(axis))
    }

    /// Sets that compression's strain. The default is 0.01.
    pub fn strain(self, strain: f64) -> Self {
        self.with(|problem| problem.strain = Some(strain))
    }

    /// Says whether its ends may slide. By default they are held.
    pub fn ends(self, ends: Ends) -> Self {
        self.with(|problem| problem.ends = Some(ends))
    }

    /// Finds the stiffness tensor, from six uniform strains on all six sides.
    pub fn tensor(self, is_wanted: bool) -> Self {
        self.with(|problem| problem.tensor = is_wanted)
    }

    /// Holds these components on a face set.
    pub fn fix(self, set: &str, components: &[Axis]) -> Self {
        self.displace(set, Axis::ALL.map(|axis| components.contains(&axis).then_some(0.0)))
    }

    /// Moves a face set. A component that is `None` stays free.
    #[doc(alias = "move")]
    pub fn displace(self, set: &str, displacement: [Option<f64>; 3]) -> Self {
        self.on(set, |problem, set| problem.supports.push((set, displacement)))
    }

    /// Loads a face set with this force on each unit of its area.
    pub fn traction(self, set: &str, traction: [f64; 3]) -> Self {
        self.on(set, |problem, set| problem.tractions.push((set, traction)))
    }

    /// Loads the body with its own weight under this acceleration.
    pub fn gravity(self, acceleration: [f64; 3]) -> Self {
        self.with(|problem| problem.gravity = Some(acceleration))
    }

    /// Gives all elements this density, in place of the table's or the field `rho`.
    pub fn density(self, density: f64) -> Self {
        self.with(|problem| problem.density = Some(density))
    }

    /// Sets the relative residual to reach. The default is 1e-6.
    pub fn tolerance(self, tolerance: f64) -> Self {
        self.with(|problem| problem.convergence.tolerance = tolerance)
    }

    /// Fails after so many iterations of one load case. The default is 5,000.
    pub fn max_iterations(self, count: u64) -> Self {
        self.with(|problem| problem.convergence.max_iterations = count)
    }

    /// Shares the work among ranks, which must all make the same call. All get the figures.
    pub fn ranks(mut self, ranks: impl Ranks + 'static) -> Self {
        self.ranks = Some(Arc::new(ranks));
        self
    }

    /// Solves for the figures alone.
    ///
    /// # Errors
    /// If the options do not fit together; the mesh is flat, sheared or without nodes; a material is missing or
    /// unphysical; a face set is empty; the body is not held; the solve would pass the memory budget; or it does not
    /// converge.
    pub fn solve(&self, mesh: &Database) -> Result<Deformation> {
        self.run(mesh, None)
    }

    /// The same, and writes a copy of the mesh with the displacements, strains and stresses as fields.
    ///
    /// # Errors
    /// Those of [`Self::solve`], after which nothing is written; or if the file would replace an input.
    pub fn solve_into(&self, mesh: &Database, output: impl AsRef<Path>) -> Result<Deformation> {
        self.run(mesh, Some(output.as_ref()))
    }

    fn run(&self, mesh: &Database, output: Option<&Path>) -> Result<Deformation> {
        let run = Run { mesh, job: &mesh.job, ranks: self.ranks.clone(), output };
        Ok(Deformation::of(&self.problem.clone()?, run)?.0)
    }
}

impl Deformation {
    /// With the warnings for a front to spell.
    pub(crate) fn of(problem: &ElasticProblem, run: Run) -> Result<(Self, Vec<Message>)> {
        let started = Instant::now();
        let found = run.solve(problem.material_table.as_ref(), |context, sink| {
            solve_elastic(context, problem, sink)
        })?;
        let reaction =
            |(set, force): &(FaceSet, [f64; 3])| Reaction { set: set.to_string(), force: *force };
        let deformation = Self {
            summary: SolveSummary::new(&found.solved, started),
            reaction: found.reaction,
            stiffness: found.stiffness,
            apparent_modulus: found.apparent_modulus,
            failure_load: found.failure_load,
            tensor: found.tensor,
            reactions: found.reactions.iter().map(reaction).collect(),
            mean_energy_density: found.mean_energy_density,
            max_energy_density: found.max_energy_density,
            max_von_mises: found.max_von_mises,
            max_displacement: found.max_displacement,
        };
        Ok((deformation, found.solved.warnings))
    }
}
