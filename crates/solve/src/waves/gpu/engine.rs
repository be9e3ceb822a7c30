//! Loads a rank's chunks onto its GPU, and queues the kernels of each step.

use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::text::size;
use octweave_base::{Error, ErrorKind, Job, Result, message, option};
use octweave_gpu::{Buffer, Gpu};

use super::kernels::Kernels;
use super::layout::Layout;
use super::mail::{Addresses, Mail};
use super::segment::{Common, Counts, Segment};
use crate::operator::links::Links;
use crate::operator::tiles::Tile;
use crate::waves::march::Engine;
use crate::waves::motion::Collector;

/// The most steps that are queued before the host looks at their results.
const LONGEST_STRIDE: usize = 1024;

/// The most bytes of traces that wait on the device.
const TRACE_BYTES: u64 = 16 << 20;

pub(crate) struct OnGpu<'a> {
    gpu: &'a Gpu,
    run: &'a Collector<'a>,
    segments: Vec<Segment<'a>>,
    mail: Mail,
    has_blown_up: Buffer<u32>,
    /// The rows of traces that have been queued, and the most that there is room for.
    rows: [usize; 2],
    /// The bytes that this rank's kernels read and write in a step.
    pub traffic: u64,
}

/// Groups chunks into as few segments as a binding allows. Returns each one's counts and chunks.
fn pack(run: &Collector, layouts: &[Layout], rows: usize, binding: u64) -> Vec<(Counts, usize)> {
    let mut segments: Vec<(Counts, usize)> = Vec::new();
    for (layout, chunk) in layouts.iter().zip(run.chunks) {
        let chunk = chunk.lock().unpoisoned();
        let fits = |counts: Counts| counts.buffers(rows).iter().all(|bytes| *bytes <= binding);
        match segments.last_mut() {
            Some((counts, members)) if fits(counts.with(layout, &chunk)) => {
                (*counts, *members) = (counts.with(layout, &chunk), *members + 1);
            }
            _ => segments.push((Counts::default().with(layout, &chunk), 1)),
        }
    }
    segments
}

impl<'a> OnGpu<'a> {
    /// Allocates all that the run needs, so that one which does not fit is refused before its first step.
    pub fn new(
        gpu: &'a Gpu,
        run: &'a Collector<'a>,
        links: &Links,
        tiles: Vec<Vec<Tile>>,
        job: &Job,
    ) -> Result<Self> {
        let shared = run.chunks.iter().map(|chunk| {
            let chunk = chunk.lock().unpoisoned();
            chunk.nodes.len() - chunk.first_shared
        });
        let addresses = Addresses::new(links, shared);
        let mut layouts = Vec::from_iter(tiles.iter().map(|_| Layout::default()));
        let progress = job.progress("tile", tiles.len() as u64);
        let tasks = layouts.iter_mut().zip(tiles).enumerate();
        parallel::for_each_of(
            job.threads,
            tasks,
            || (),
            |(), (number, (layout, tiles))| {
                let chunk = run.chunks[number].lock().unpoisoned();
                *layout = Layout::new(&chunk, &tiles, run.plan, &addresses.of_chunk(links, number));
                progress.add(1)
            },
        )?;
        let binding = gpu.adapter.max_binding;
        let row_bytes = 24 * run.plan.outline.stations.len().max(1) as u64;
        let rows = ((TRACE_BYTES.min(binding) / row_bytes) as usize).clamp(1, LONGEST_STRIDE);
        let (packed, mail_bytes) =
            (pack(run, &layouts, rows, binding), 12 * addresses.count() as u64);
        let bytes =
            mail_bytes + packed.iter().flat_map(|(counts, _)| counts.buffers(rows)).sum::<u64>();
        let traffic =
            2 * mail_bytes + packed.iter().map(|(counts, _)| counts.traffic()).sum::<u64>();
        let kernels = Kernels::new(gpu, run.plan, &run.body.frame.axes)?;
        let load = || {
            let (mail, has_blown_up) = (Mail::new(gpu, &kernels.post, addresses)?, gpu.zeroed(1)?);
            let common =
                Common { kernels: &kernels, mail: &mail, has_blown_up: &has_blown_up, rows };
            let mut members = run.chunks.iter().zip(layouts).enumerate();
            let segment =
                |(counts, count)| Segment::new(gpu, &common, counts, members.by_ref().take(count));
            let segments = packed.into_iter().map(segment).collect::<Result<_>>()?;
            gpu.wait()?;
            Ok(Self { gpu, run, segments, mail, has_blown_up, rows: [0, rows], traffic })
        };
        load().map_err(|error: Error| match error.kind() {
            ErrorKind::Limit => error
                .at(format_args!("this run needs {} on {}", size(bytes), gpu.adapter.name))
                .with_hint(message![
                    "try more ranks, each with its own GPU; a mesh for a lower ",
                    option("fmax"),
                    "; or ",
                    option("device").word("cpu")
                ]),
            _ => error,
        })
    }

    fn fetch_traces(&mut self) -> Result<()> {
        let rows = std::mem::take(&mut self.rows[0]);
        self.segments.iter().try_for_each(|segment| segment.fetch_traces(rows))
    }
}

impl Engine for OnGpu<'_> {
    fn longest_stride(&self) -> u64 {
        LONGEST_STRIDE as u64
    }

    fn step(&mut self, step: u64) -> Result<()> {
        let (gpu, [row, room]) = (self.gpu, self.rows);
        for Segment { passes, .. } in &self.segments {
            passes.loads.run(gpu, step as usize);
            passes.tiles.run(gpu, 0);
            passes.posts.run(gpu, 0);
        }
        let exchanged = self.mail.exchange(gpu, self.run.group);
        for segment in &self.segments {
            segment.passes.borders.run(gpu, 0);
            segment.passes.stations.run(gpu, row * segment.stations());
            if self.run.plan.samples_map(step) {
                segment.passes.peaks.run(gpu, 0);
            }
        }
        self.rows[0] += 1;
        exchanged.and(if row + 1 == room { self.fetch_traces() } else { Ok(()) })
    }

    fn has_blown_up(&mut self) -> Result<bool> {
        Ok(self.gpu.read(&self.has_blown_up, 0..1)? != [0])
    }

    fn ground_changes(&mut self) -> Result<Vec<[f32; 3]>> {
        Ok(self.segments.iter().map(Segment::ground_changes).collect::<Result<Vec<_>>>()?.concat())
    }

    fn fetch_records(&mut self) -> Result<()> {
        self.fetch_traces()?;
        self.segments.iter().try_for_each(Segment::fetch_peaks)
    }

    fn fetch_motion(&mut self) -> Result<()> {
        self.segments.iter().try_for_each(Segment::fetch_motion)
    }
}
