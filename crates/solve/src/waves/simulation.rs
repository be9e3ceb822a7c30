//! A simulation from start to end: plan, place, build, link, march and collect.

use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

use octweave_base::parallel;
use octweave_base::text::size;
use octweave_base::{Context, Error, Job, Result, message, option};
use octweave_comm::{Group, rank_on_machine};
use octweave_gpu::{Adapter, Gpu};
use octweave_store::Store;

use super::budget::{Budget, CACHE_BYTES, Estimate, MAP_POINT_BYTES};
use super::build::{Builder, Built};
use super::checkpoint::{Checkpoint, Position};
use super::chunk::Chunk;
use super::cpu::with_cores;
use super::doubts;
use super::frames::Frames;
use super::gpu::OnGpu;
use super::march::{Engine, March};
use super::motion::{Collector, Motion};
use super::placing::{Placed, Placer};
use super::plan::{Outline, Plan};
use super::scenario::Scenario;
use crate::body::Body;
use crate::operator::cuts::Partition;
use crate::operator::links::Links;
use crate::operator::tiles::Tile;

/// What the steps of a run took.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    /// Their wall time.
    pub seconds: f64,
    /// The bytes that the GPUs' kernels read and write in one.
    pub traffic: Option<u64>,
}

/// A rank's chunks, linked, and the tiles of each.
type Loaded = (Vec<Mutex<Chunk>>, Links, Vec<Vec<Tile>>);

/// A simulation whose inputs have been checked. With several ranks, all call each method.
pub struct Simulation<'a> {
    body: Body<'a>,
    scenario: &'a Scenario,
    plan: Plan,
    partition: Partition,
    placed: Placed,
    group: &'a Group,
    job: Job,
    gpu: Option<Gpu>,
    /// The folder for the checkpoint's own, and where the run in it has come to.
    output: Option<&'a Path>,
    start: Option<Position>,
}

impl<'a> Simulation<'a> {
    /// Reads and checks everything, and refuses what cannot run. `output` is needed for checkpoints.
    pub fn new(
        store: &'a Store,
        scenario: &'a Scenario,
        output: Option<&'a Path>,
        group: &'a Group,
        job: &Job,
    ) -> Result<Self> {
        scenario.check()?;
        let gpu = group.agree(Gpu::open(scenario.device, rank_on_machine()))?;
        let body = group.agree(Body::new(store, scenario.attenuation).in_file(store.path()))?;
        store.cache.reset(CACHE_BYTES);
        body.shapes.cache.reset(CACHE_BYTES);
        let partition = Partition::new(&body, group)?;
        let job = job.with_threads(
            job.threads.min((partition.own.end - partition.own.start).max(1) as usize),
        );
        let plan = Plan::new(&body, scenario, &partition, group, &job)?;
        let mut simulation = Self {
            body,
            scenario,
            plan,
            partition,
            placed: Placed::default(),
            group,
            job,
            gpu,
            output,
            start: None,
        };
        let Self { body, plan, partition, job, .. } = &mut simulation;
        // A map that is far too fine would pass the budget while its points are placed.
        let map = MAP_POINT_BYTES * plan.grid.count() as u64;
        group.agree(match scenario.map_step {
            Some(_) if map > job.memory => Err(Error::limit(message![
                option("map_step"),
                format!(" gives a map that needs {}, which is past the memory budget", size(map))
            ])),
            _ => Ok(()),
        })?;
        simulation.placed = Placer { body, partition, group, job }.place(
            scenario,
            &plan.sources,
            &mut plan.outline.stations,
            &plan.grid,
        )?;
        let Outline { event, warnings, adapter, .. } = &mut simulation.plan.outline;
        event.moment = simulation.placed.moment;
        warnings.extend(doubts::of_size(event));
        let used = simulation.gpu.as_ref().map(|gpu| &gpu.adapter);
        *adapter = used.map(|adapter| adapter.name.clone());
        warnings.extend(used.and_then(Adapter::warning));
        let start = simulation.checkpoint().map(|checkpoint| checkpoint.position(scenario.resume));
        simulation.start = group.agree(start.transpose())?.flatten();
        if scenario.resume && output.is_some() && simulation.start.is_none() {
            simulation
                .plan
                .outline
                .warnings
                .push("there is no checkpoint to resume, so the run starts at time 0".into());
        }
        Ok(simulation)
    }

    /// Its figures and its warnings.
    pub fn outline(&self) -> &Outline {
        &self.plan.outline
    }

    /// The step at which it takes up an earlier run.
    pub fn resumed_at(&self) -> Option<u64> {
        self.start.map(|position| position.steps)
    }

    fn checkpoint(&self) -> Option<Checkpoint<'a>> {
        Some(Checkpoint::new(self.output?, &self.body, self.scenario, &self.plan, self.group))
    }

    fn budget(&self) -> Budget<'_> {
        let Self { body, plan, partition, placed, group, job, gpu, .. } = self;
        let (sides, makes_tiles) = (self.scenario.sides, gpu.is_some());
        let builder = Builder { body, band: plan.band, sides, placed, makes_tiles };
        Budget { builder, plan, partition, group, job, gpu: gpu.as_ref() }
    }

    /// Builds and times a sample of the mesh.
    pub fn estimate(&self) -> Result<Estimate> {
        self.budget().estimate(self.plan.outline.steps - self.resumed_at().unwrap_or(0))
    }

    /// Builds and links the chunks, and puts them at rest or as the checkpoint has them.
    fn load(&self) -> Result<Loaded> {
        let parts = |Built { chunk, shared, tiles, .. }| (chunk, shared, tiles);
        let (mut chunks, shared, tiles): (Vec<_>, _, _) =
            self.budget().build_all()?.into_iter().map(parts).collect();
        let links = Links::new(&self.body, shared, &self.partition, self.group, &self.job)?;
        for (number, chunk) in chunks.iter().enumerate() {
            links.post(number, &chunk.nodes[chunk.first_shared..]);
        }
        links.exchange(self.group);
        let Outline { steps, time_step, .. } = self.plan.outline;
        let started = parallel::for_each_of(
            self.job.threads,
            chunks.iter_mut().enumerate(),
            Vec::new,
            |sums, (number, chunk)| {
                links.collect(number, &mut chunk.nodes[chunk.first_shared..], sums);
                chunk
                    .receivers
                    .traces
                    .reserve_exact(chunk.receivers.stations.owners().len() * (steps as usize + 1));
                chunk.start(time_step)
            },
        );
        self.group.agree(started)?;
        let chunks: Vec<_> = chunks.into_iter().map(Mutex::new).collect();
        if let Some(checkpoint) = self.start.and_then(|_| self.checkpoint()) {
            self.group.agree(checkpoint.load(links.first_chunk, &chunks))?;
        }
        Ok((chunks, links, tiles))
    }

    /// Runs it. `on_start` is called before the first step. Returns the results on the first rank, and what
    /// the steps took.
    pub fn run(&self, on_start: &mut dyn FnMut() -> Result<()>) -> Result<(Option<Motion>, Cost)> {
        let Self { body, scenario, plan, group, job, .. } = self;
        let ((chunks, links, tiles), checkpoint, start) =
            (self.load()?, self.checkpoint(), self.start.unwrap_or_default());
        let collector = Collector { body, plan, chunks: &chunks, group, gain: self.placed.gain };
        let on_gpu = self.gpu.as_ref().map(|gpu| OnGpu::new(gpu, &collector, &links, tiles, job));
        let on_gpu = group.agree(on_gpu.transpose())?;
        let traffic = on_gpu.as_ref().map(|engine| group.all_gather(engine.traffic).iter().sum());
        let open_frames = |interval| {
            let kept = checkpoint
                .as_ref()
                .filter(|_| scenario.checkpoint.is_some() || self.start.is_some());
            Frames::open(
                kept.map(Checkpoint::snapshots_file).transpose()?.as_deref(),
                interval,
                plan.grid.count(),
                start.frames,
                job,
            )
        };
        let mut frames = group
            .agree(scenario.snapshots.filter(|_| group.rank == 0).map(open_frames).transpose())?;
        let saving = checkpoint.as_ref().zip(scenario.checkpoint);
        group.agree(on_start())?;
        let (first_chunk, snapshots, started) =
            (links.first_chunk, scenario.snapshots, Instant::now());
        let march = March { collector: &collector, first_chunk, saving, snapshots, job };
        let mut march = |engine: &mut dyn Engine| march.run(engine, start, frames.as_mut());
        match on_gpu {
            Some(mut engine) => march(&mut engine).map_err(|error| match &checkpoint {
                Some(checkpoint) => checkpoint.advise(error),
                None => error,
            })?,
            None => with_cores(&collector, &links, job.threads, march)?,
        }
        let cost = Cost { seconds: started.elapsed().as_secs_f64(), traffic };
        Ok((collector.motion(frames), cost))
    }
}
