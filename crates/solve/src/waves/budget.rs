//! Builds a rank's chunks within the memory budget, and estimates a run from a sample of them.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use fearless_simd::Level;
use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::text::size;
use octweave_base::{Error, Job, Result, memory_option, message, option};
use octweave_comm::Group;
use octweave_gpu::{DRIVER_BYTES, Gpu};

use super::build::{BUILD_BYTES, Builder, Built};
use super::chunk::Scratch;
use super::gpu::{Footprint, OnGpu};
use super::march::Engine;
use super::motion::Collector;
use super::plan::Plan;
use crate::operator::cuts::{self, Partition};
use crate::operator::links::Links;

/// The memory for each of the two caches of blocks.
pub(super) const CACHE_BYTES: u64 = 6 << 20;

/// The memory for each point of the map outside its chunk, as it is placed and as it is written.
pub(super) const MAP_POINT_BYTES: u64 = 144;

/// The memory that drawing the pictures takes.
const PICTURE_BYTES: u64 = 24 << 20;

/// The memory for each sample of a station, in its chunk, on its way, and as a seismogram.
const SAMPLE_BYTES: u64 = 96;

/// The stretches that an estimate is made from.
const SAMPLES: u64 = 48;

/// The steps that they are timed for.
const TIMED_STEPS: u64 = 12;

/// What a run would take, on the rank that takes the most.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// The peak memory, in bytes.
    pub memory: u64,
    /// The same of its GPU, if it has one.
    pub device_memory: Option<u64>,
    /// The wall time.
    pub seconds: f64,
}

/// Sums over some chunks.
#[derive(Default)]
struct Tally {
    elements: f64,
    bytes: f64,
    device_bytes: f64,
    /// The seconds of a step on one core.
    seconds: f64,
}

/// With several ranks, all call each public method.
pub(super) struct Budget<'a> {
    pub builder: Builder<'a>,
    pub plan: &'a Plan,
    pub partition: &'a Partition,
    pub group: &'a Group,
    pub job: &'a Job,
    pub gpu: Option<&'a Gpu>,
}

impl Budget<'_> {
    fn stretches(&self) -> u64 {
        self.partition.own.end - self.partition.own.start
    }

    /// About how many elements this rank has.
    fn elements(&self) -> u64 {
        self.plan.outline.elements * self.stretches() / cuts::count(self.builder.body)
    }

    /// The peak memory of this rank, given that of its chunks.
    fn memory(&self, chunks: u64) -> u64 {
        let Self { plan, builder: Builder { body, placed, .. }, job, .. } = self;
        let sources: usize =
            plan.sources.iter().map(|source| size_of_val(source) + source.history.bytes()).sum();
        let records = MAP_POINT_BYTES * plan.grid.count() as u64
            + SAMPLE_BYTES * plan.outline.stations.len() as u64 * (plan.outline.steps + 1);
        let fixed = job.reserve
            + self.gpu.map_or(0, |_| DRIVER_BYTES)
            + 2 * (CACHE_BYTES + body.store.index_bytes())
            + job.threads as u64 * BUILD_BYTES;
        // The allocator wastes a little between the chunks' arrays.
        fixed
            + PICTURE_BYTES
            + (sources + 2 * placed.forces.bytes()) as u64
            + records
            + chunks
            + chunks / 16
    }

    /// What a chunk takes of the machine's memory, and of a GPU's.
    fn bytes(&self) -> impl Fn(&Built) -> [u64; 2] + Sync {
        let (is_shared, sources) =
            (self.gpu.map(|gpu| gpu.adapter.shares_memory()), &self.plan.sources);
        move |built| {
            let Some(is_shared) = is_shared else { return [built.bytes(), 0] };
            let Footprint { device, host } = Footprint::of(built, sources);
            [built.bytes() + host + if is_shared { device } else { 0 }, device]
        }
    }

    /// Builds at most so many stretches that are spread over this rank's, and passes on each chunk.
    fn sample(&self, most: u64, each: &(dyn Fn(Built) -> Result<()> + Sync)) -> Result<()> {
        let (Self { builder, partition, .. }, stretches) = (self, self.stretches());
        let count = most.min(stretches);
        let task = |(): &mut (), number: usize| {
            let stretch = partition.own.start + (2 * number as u64 + 1) * stretches / (2 * count);
            builder.build(cuts::codes(builder.body, stretch)?)?.into_iter().try_for_each(each)
        };
        parallel::for_each(self.job.threads, count as usize, || Ok(()), task).map(drop)
    }

    /// Measures a sample, and scales it to the whole rank.
    fn tally(&self) -> Result<Tally> {
        let (sum, bytes, plan) = (Mutex::new(Tally::default()), self.bytes(), self.plan);
        self.sample(SAMPLES, &|mut built| {
            let ([bytes, device_bytes], mut scratch) = (bytes(&built), Scratch::new());
            built.chunk.start(plan.outline.time_step)?;
            let step = |_| {
                let started = Instant::now();
                built.chunk.push(Level::new(), &plan.physics, (&plan.sources, 0.0), &mut scratch);
                started.elapsed().as_secs_f64()
            };
            let seconds = (0..TIMED_STEPS).map(step).fold(f64::INFINITY, f64::min);
            let mut sum = sum.lock().unpoisoned();
            sum.elements += built.elements as f64;
            sum.bytes += bytes as f64;
            sum.device_bytes += device_bytes as f64;
            sum.seconds += seconds;
            Ok(())
        })?;
        let sum = sum.into_inner().unpoisoned();
        let factor = self.elements() as f64 / sum.elements.max(1.0);
        Ok(Tally {
            bytes: 1.05 * factor * sum.bytes,
            device_bytes: factor * sum.device_bytes,
            seconds: factor * sum.seconds,
            ..sum
        })
    }

    /// The seconds of a step on a GPU, from a sample whose chunks are not linked.
    fn time_on(&self, gpu: &Gpu) -> Result<f64> {
        let (Self { plan, job, .. }, all) = (self, Mutex::new(Vec::new()));
        let room = job.memory.saturating_sub(self.memory(0)) / BUILD_BYTES;
        self.sample(room.clamp(1, SAMPLES), &|mut built| {
            built.chunk.start(plan.outline.time_step)?;
            all.lock().unpoisoned().push((Mutex::new(built.chunk), built.tiles, built.elements));
            Ok(())
        })?;
        let (chunks, tiles, elements): (Vec<_>, _, Vec<_>) =
            all.into_inner().unpoisoned().into_iter().collect();
        let (body, group) = (self.builder.body, &Group::new(None));
        let run = Collector { body, plan, chunks: &chunks, group, gain: 1.0 };
        let mut engine = OnGpu::new(gpu, &run, &Links::none(chunks.len()), tiles, job)?;
        let mut time = |steps: u64| {
            let started = Instant::now();
            (0..steps).try_for_each(|step| engine.step(step))?;
            gpu.wait().map(|()| started.elapsed().as_secs_f64() / steps as f64)
        };
        // A driver may compile at the first step.
        let rough = time(1).and_then(|_| time(TIMED_STEPS))?;
        // On a fast device, a few steps take less time than the wait for their end.
        let seconds = if rough < 1e-3 { time(100)? } else { rough };
        Ok(seconds * self.elements() as f64 / elements.iter().sum::<usize>().max(1) as f64)
    }

    fn greatest(&self, own: f64) -> f64 {
        self.group.all_gather(own).into_iter().fold(0.0, f64::max)
    }

    /// What loading and so many steps would take.
    pub fn estimate(&self, steps: u64) -> Result<Estimate> {
        let (started, tally) = (Instant::now(), self.group.agree(self.tally())?);
        let loading =
            started.elapsed().as_secs_f64() * self.elements() as f64 / tally.elements.max(1.0);
        let step = match self.gpu {
            Some(gpu) => self.group.agree(self.time_on(gpu))?,
            // A whole step also sums the shared nodes, and waits for memory that a sample has in its cache.
            None => 1.5 * tally.seconds / self.job.threads as f64,
        };
        Ok(Estimate {
            memory: self.greatest(self.memory(tally.bytes as u64) as f64) as u64,
            device_memory: self.gpu.map(|_| self.greatest(tally.device_bytes) as u64),
            seconds: self.greatest(loading + step * steps as f64),
        })
    }

    /// This rank's chunks, or none as soon as they are seen to pass the budget.
    fn build_own(&self) -> Result<Option<Vec<Built>>> {
        // No element takes less than its moduli and one node.
        if self.memory(40 * self.elements().saturating_sub(1 << 16)) > self.job.memory {
            return Ok(None);
        }
        let (taken, progress) = (AtomicU64::new(0), self.job.progress("load", self.stretches()));
        let (room, bytes, builder) =
            (self.job.memory - self.memory(0), self.bytes(), &self.builder);
        let has_room = || taken.load(Ordering::Relaxed) / 16 * 17 <= room;
        let mut all =
            Vec::from_iter(self.partition.own.clone().map(|stretch| (stretch, Vec::new())));
        parallel::for_each_of(
            self.job.threads,
            all.iter_mut(),
            || (),
            |(), (stretch, built)| {
                if has_room() {
                    *built = builder.build(cuts::codes(builder.body, *stretch)?)?;
                    taken.fetch_add(built.iter().map(|one| bytes(one)[0]).sum(), Ordering::Relaxed);
                }
                progress.add(1)
            },
        )?;
        Ok(has_room().then(|| all.into_iter().flat_map(|(_, built)| built).collect()))
    }

    /// This rank's chunks, unless those of any rank pass the budget.
    pub fn build_all(&self) -> Result<Vec<Built>> {
        let built = self.group.agree(self.build_own())?;
        let is_refused = self.group.all_gather(u8::from(built.is_none())).contains(&1);
        if let Some(built) = built.filter(|_| !is_refused) {
            return Ok(built);
        }
        let needed = self.memory(self.group.agree(self.tally())?.bytes as u64);
        let least =
            (self.greatest(needed as f64) as u64).max(self.job.memory + self.job.memory / 16);
        let (needed, budget) = (size(least), size(self.job.memory));
        let driver =
            if self.gpu.is_some() { ", of which the GPU's driver counts as 256 MiB" } else { "" };
        let cause =
            format!("this run needs about {needed}, and the memory budget is {budget}{driver}");
        Err(Error::limit(cause).with_hint(message![
            "try ",
            memory_option(least),
            ", more ranks, or a mesh for a lower ",
            option("fmax")
        ]))
    }
}
