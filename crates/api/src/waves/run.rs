//! Runs a wave simulation, and writes its folder.

use std::path::{Path, PathBuf};
use std::time::Instant;

use octweave_base::output::{Draft, protect_input};
use octweave_base::{Context, Error, Job, Message, Result, message, option};
use octweave_comm::Group;
use octweave_export::waves::{self as files, MAP_PICTURE, SEISMOGRAM_PICTURE};
use octweave_solve::waves::{Cost, Motion, Simulation};
use octweave_store::Store;

use super::options::Waves;
use super::pictures;
use super::results::{Shaking, WaveEstimate};
use crate::Database;
use crate::warnings::texts;

/// A run's results, with what the command reports beside them.
pub(crate) struct Finished {
    pub shaking: Shaking,
    pub resumed_at: Option<u64>,
    /// The seconds before the first step.
    pub setup: f64,
    pub steps: Cost,
}

impl Waves {
    /// Runs the simulation, and keeps its results in memory alone.
    ///
    /// # Errors
    /// Before the first step: if the mesh is flat, sheared or without nodes; an element is a fluid or has
    /// unphysical values; a file is malformed; a source or a station is not in the mesh; or the run
    /// would pass the memory budget or its GPU's memory; or the GPU is missing. Later, if the motion grows
    /// without bound, or the GPU is lost.
    pub fn solve(&self, mesh: &Database) -> Result<Shaking> {
        Ok(self.run(mesh, &mesh.job, None, &mut |_| Ok(()))?.shaking)
    }

    /// The same, and writes the results to a folder. It replaces those of an earlier run, whole.
    ///
    /// # Errors
    /// Those of [`Self::solve`]; and before the first step if the folder holds other files, or a
    /// checkpoint that is not resumed.
    pub fn solve_into(&self, mesh: &Database, folder: impl AsRef<Path>) -> Result<Shaking> {
        Ok(self.run(mesh, &mesh.job, Some(folder.as_ref()), &mut |_| Ok(()))?.shaking)
    }

    /// Checks everything and estimates the cost, but takes no step.
    ///
    /// # Errors
    /// Those that [`Self::solve`] gives before its first step, but for the memory budget.
    pub fn dry_run(&self, mesh: &Database) -> Result<WaveEstimate> {
        self.estimate(mesh, &mesh.job)
    }

    pub(crate) fn estimate(&self, mesh: &Database, job: &Job) -> Result<WaveEstimate> {
        let group = Group::new(self.ranks.clone());
        let store = group.agree(Store::open(mesh.store.path()))?;
        let simulation = Simulation::new(&store, &self.scenario, None, &group, job)?;
        let (mut outline, estimate) = (simulation.outline().clone(), simulation.estimate()?);
        if estimate.memory > job.memory {
            outline.warnings.push(message![
                "the run would pass the memory budget; try ",
                octweave_base::memory_option(estimate.memory)
            ]);
        }
        Ok(WaveEstimate { warnings: texts(&outline.warnings), outline, estimate })
    }

    /// `on_start` gets the warnings so far, before the first step.
    pub(crate) fn run(
        &self,
        mesh: &Database,
        job: &Job,
        folder: Option<&Path>,
        on_start: &mut dyn FnMut(&[Message]) -> Result<()>,
    ) -> Result<Finished> {
        let (started, group) = (Instant::now(), Group::new(self.ranks.clone()));
        group.agree(self.check_output(mesh, folder, group.rank == 0))?;
        // The solver sizes the cache of its own copy, and leaves the caller's as it is.
        let store = group.agree(Store::open(mesh.store.path()))?;
        let simulation = Simulation::new(&store, &self.scenario, folder, &group, job)?;
        let (mut outline, mut setup) = (simulation.outline().clone(), 0.0);
        let (mut motion, steps) = simulation.run(&mut || {
            setup = started.elapsed().as_secs_f64();
            on_start(&outline.warnings)
        })?;
        let written =
            motion.as_mut().zip(folder).map(|(motion, folder)| write(motion, folder, job));
        outline.warnings.extend(group.agree(written.transpose())?.flatten());
        let shaking = Shaking { warnings: texts(&outline.warnings), outline, motion };
        Ok(Finished { shaking, resumed_at: simulation.resumed_at(), setup, steps })
    }

    /// Refuses now what would otherwise fail after the last step.
    fn check_output(&self, mesh: &Database, folder: Option<&Path>, writes: bool) -> Result<()> {
        let scenario = &self.scenario;
        let Some(folder) = folder else {
            let needs = [
                ("snapshots", scenario.snapshots.is_some()),
                ("checkpoint", scenario.checkpoint.is_some()),
                ("resume", scenario.resume),
            ];
            let needing = needs.into_iter().find(|(_, is_given)| *is_given);
            return needing.map_or(Ok(()), |(name, _)| {
                Err(Error::argument(message![option(name), " needs a folder: ", option("output")]))
            });
        };
        let inputs = [Some(&scenario.sources), scenario.stations.as_ref()]
            .into_iter()
            .flatten()
            .filter_map(|input| input.path());
        inputs.chain([mesh.store.path()]).try_for_each(|input| protect_input(input, folder))?;
        if let Some(path) = files::foreign_result(folder) {
            return Err(Error::input(format!(
                "the folder holds {}, which is no result of a run",
                path.display()
            ))
            .with_hint("a run replaces its whole folder, so name a new or empty one"));
        }
        if writes { Draft::folder(folder).map(drop) } else { Ok(()) }
    }
}

/// Writes the folder. If other files have come into it during the run, the results go beside it, with a
/// warning, so that neither is lost.
fn write(motion: &mut Motion, folder: &Path, job: &Job) -> Result<Option<Message>> {
    let beside = files::foreign_result(folder).and_then(|_| {
        let name = folder.components().as_path().display();
        (2..).map(|number| PathBuf::from(format!("{name}-{number}"))).find(|path| !path.exists())
    });
    let target = beside.as_deref().unwrap_or(folder);
    let draft = Draft::folder(target)?;
    let fill = || {
        files::write(motion, draft.path(), job)?;
        pictures::map(motion)?.save(&draft.path().join(MAP_PICTURE))?;
        pictures::seismograms(motion)
            .map_or(Ok(()), |figure| figure.save(&draft.path().join(SEISMOGRAM_PICTURE)))
    };
    fill().in_file(target)?;
    // Their file may be in the checkpoint, which goes with the old folder.
    motion.frames = None;
    draft.publish().in_file(target)?;
    Ok(beside.map(|path| {
        format!(
            "other files have come into {}, so the results are in {}",
            folder.display(),
            path.display()
        )
        .into()
    }))
}
