//! A simulation from start to end: plan, place, build, link, march and collect.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use fearless_simd::Level;
use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::text::size;
use octweave_base::{Context, Error, Job, Result, memory_option, message, option};
use octweave_comm::Group;
use octweave_store::Store;

use super::build::{BUILD_BYTES, Builder, Built};
use super::checkpoint::{Checkpoint, Position};
use super::chunk::{Chunk, Scratch};
use super::doubts;
use super::frames::Frames;
use super::march::March;
use super::motion::{Collector, Motion};
use super::placing::{Placed, Placer};
use super::plan::{Outline, Plan};
use super::scenario::Scenario;
use crate::body::Body;
use crate::operator::cuts::{self, Partition};
use crate::operator::links::Links;

/// The memory for each of the two caches of blocks.
const CACHE_BYTES: u64 = 6 << 20;

/// The stretches that an estimate is made from.
const SAMPLES: u64 = 48;

/// The memory that drawing the pictures takes.
const PICTURE_BYTES: u64 = 24 << 20;

/// The memory for each point of the map outside its chunk, as it is placed and as it is written.
const MAP_POINT_BYTES: u64 = 144;

/// The memory for each sample of a station, in its chunk, on its way, and as a seismogram.
const SAMPLE_BYTES: u64 = 96;

/// What a run would take.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// The peak memory of the largest rank, in bytes.
    pub memory: u64,
    /// The wall time.
    pub seconds: f64,
}

/// A simulation whose inputs have been checked. With several ranks, all call each method.
pub struct Simulation<'a> {
    body: Body<'a>,
    scenario: &'a Scenario,
    plan: Plan,
    partition: Partition,
    placed: Placed,
    group: &'a Group,
    job: Job,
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
        let Outline { event, warnings, .. } = &mut simulation.plan.outline;
        event.moment = simulation.placed.moment;
        warnings.extend(doubts::of_size(event));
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

    fn builder(&self) -> Builder<'_> {
        Builder {
            body: &self.body,
            band: self.plan.band,
            sides: self.scenario.sides,
            placed: &self.placed,
        }
    }

    fn stretches(&self) -> u64 {
        self.partition.own.end - self.partition.own.start
    }

    /// The peak memory of this rank, given that of its chunks.
    fn memory(&self, chunks: u64) -> u64 {
        let Self { plan, placed, job, .. } = self;
        let sources: usize =
            plan.sources.iter().map(|source| size_of_val(source) + source.history.bytes()).sum();
        let records = MAP_POINT_BYTES * plan.grid.count() as u64
            + SAMPLE_BYTES * plan.outline.stations.len() as u64 * (plan.outline.steps + 1);
        let fixed = job.reserve
            + 2 * (CACHE_BYTES + self.body.store.index_bytes())
            + job.threads as u64 * BUILD_BYTES;
        // The allocator wastes a little between the chunks' arrays.
        fixed
            + PICTURE_BYTES
            + (sources + 2 * placed.forces.bytes()) as u64
            + records
            + chunks
            + chunks / 16
    }

    /// Builds some stretches that are spread over this rank's, and passes each to `each`.
    fn sample(&self, each: &(dyn Fn(Vec<Built>) -> Result<()> + Sync)) -> Result<f64> {
        let count = SAMPLES.min(self.stretches());
        parallel::for_each(
            self.job.threads,
            count as usize,
            || Ok(()),
            |(), number| {
                let stretch = self.partition.own.start
                    + (2 * number as u64 + 1) * self.stretches() / (2 * count);
                each(self.builder().build(cuts::codes(&self.body, stretch)?)?)
            },
        )?;
        // How many elements the rank has, about.
        Ok(self.plan.outline.elements as f64 * self.stretches() as f64
            / cuts::count(&self.body) as f64)
    }

    /// Builds and times a sample of the mesh.
    pub fn estimate(&self) -> Result<Estimate> {
        const STEPS: u32 = 12;
        // Elements, bytes, and the seconds of a step.
        let (totals, started) = (Mutex::new([0.0; 3]), Instant::now());
        let elements = self.sample(&|built| {
            let mut scratch = Scratch::new();
            for mut built in built {
                let bytes = built.bytes();
                built.chunk.start(self.plan.outline.time_step)?;
                let step = |_| {
                    let (chunk, started) = (&mut built.chunk, Instant::now());
                    let (physics, sources) = (&self.plan.physics, &self.plan.sources[..]);
                    chunk.push(Level::new(), physics, (sources, 0.0), &mut scratch);
                    started.elapsed().as_secs_f64()
                };
                let seconds = (0..STEPS).map(step).fold(f64::INFINITY, f64::min);
                let mut totals = totals.lock().unpoisoned();
                *totals = octweave_base::vector::add(
                    *totals,
                    [built.elements as f64, bytes as f64, seconds],
                );
            }
            Ok(())
        });
        let (elements, [sampled, bytes, seconds]) =
            (self.group.agree(elements)?, totals.into_inner().unpoisoned());
        let factor = elements / sampled.max(1.0);
        // A whole step also sums the shared nodes, and waits for memory that a sample has in its cache.
        let steps =
            1.5 * seconds * (self.plan.outline.steps - self.resumed_at().unwrap_or(0)) as f64
                / self.job.threads as f64;
        let own = [
            self.memory((1.05 * factor * bytes) as u64) as f64,
            factor * (steps + started.elapsed().as_secs_f64()),
        ];
        let [memory, seconds] = self
            .group
            .all_gather(own)
            .into_iter()
            .fold([0.0; 2], |a: [f64; 2], b| [a[0].max(b[0]), a[1].max(b[1])]);
        Ok(Estimate { memory: memory as u64, seconds })
    }

    /// Builds this rank's chunks, or fails as soon as they are seen to pass the budget.
    fn build(&self) -> Result<Option<Vec<Built>>> {
        let (bytes, progress) = (AtomicU64::new(0), self.job.progress("load", self.stretches()));
        let fits = |bytes: u64| self.memory(bytes) <= self.job.memory;
        // No element takes less than its moduli and one node.
        if !fits(
            40 * (self.plan.outline.elements * self.stretches() / cuts::count(&self.body))
                .saturating_sub(1 << 16),
        ) {
            return Ok(None);
        }
        let (room, mut all) = (
            self.job.memory - self.memory(0),
            Vec::from_iter(self.partition.own.clone().map(|stretch| (stretch, Vec::new()))),
        );
        let has_room = |bytes: u64| bytes + bytes / 16 <= room;
        parallel::for_each_of(
            self.job.threads,
            all.iter_mut(),
            || (),
            |(), (stretch, built)| {
                if has_room(bytes.load(Ordering::Relaxed)) {
                    *built = self.builder().build(cuts::codes(&self.body, *stretch)?)?;
                    bytes.fetch_add(built.iter().map(Built::bytes).sum(), Ordering::Relaxed);
                }
                progress.add(1)
            },
        )?;
        Ok(has_room(bytes.into_inner())
            .then(|| all.into_iter().flat_map(|(_, built)| built).collect()))
    }

    /// Builds and links the chunks, and puts them at rest or as the checkpoint has them.
    fn load(&self) -> Result<(Vec<Mutex<Chunk>>, Links)> {
        let built = self.group.agree(self.build())?;
        let is_refused = self.group.all_gather(u8::from(built.is_none())).contains(&1);
        let Some(built) = built.filter(|_| !is_refused) else {
            let least = self.estimate()?.memory.max(self.job.memory + self.job.memory / 16);
            let cause = format!(
                "this run needs about {}, and the memory budget is {}",
                size(least),
                size(self.job.memory)
            );
            return Err(Error::limit(cause).with_hint(message![
                "try ",
                memory_option(least),
                ", more ranks, or a mesh for a lower ",
                option("fmax")
            ]));
        };
        let (mut chunks, shared): (Vec<_>, _) =
            built.into_iter().map(|built| (built.chunk, built.shared)).unzip();
        let links = Links::new(&self.body, shared, &self.partition, self.group, &self.job)?;
        for (number, chunk) in chunks.iter().enumerate() {
            links.post(number, &chunk.nodes[chunk.first_shared..]);
        }
        links.exchange(self.group);
        let started = parallel::for_each_of(
            self.job.threads,
            chunks.iter_mut().enumerate(),
            Vec::new,
            |sums, (number, chunk)| {
                links.collect(number, &mut chunk.nodes[chunk.first_shared..], sums);
                chunk.receivers.traces.reserve_exact(
                    chunk.receivers.stations.owners().len()
                        * (self.plan.outline.steps as usize + 1),
                );
                chunk.start(self.plan.outline.time_step)
            },
        );
        self.group.agree(started)?;
        let chunks: Vec<_> = chunks.into_iter().map(Mutex::new).collect();
        if let Some(checkpoint) = self.start.and_then(|_| self.checkpoint()) {
            self.group.agree(checkpoint.load(links.first_chunk, &chunks))?;
        }
        Ok((chunks, links))
    }

    /// Runs it. `on_start` is called before the first step. Returns the results on the first rank, and the
    /// seconds that the steps took.
    pub fn run(&self, on_start: &mut dyn FnMut() -> Result<()>) -> Result<(Option<Motion>, f64)> {
        let Self { body, scenario, plan, group, job, .. } = self;
        let ((chunks, links), checkpoint, start) =
            (self.load()?, self.checkpoint(), self.start.unwrap_or_default());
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
        let collector = Collector { body, plan, chunks: &chunks, group, gain: self.placed.gain };
        let saving = checkpoint.as_ref().zip(scenario.checkpoint);
        group.agree(on_start())?;
        let started = Instant::now();
        March { collector: &collector, links: &links, saving, snapshots: scenario.snapshots, job }
            .run(start, frames.as_mut())?;
        let seconds = started.elapsed().as_secs_f64();
        Ok((collector.motion(frames), seconds))
    }
}
