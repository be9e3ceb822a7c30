//! Extract and store: each part's leaves and node counts, cut into blocks.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use octweave_base::{Result, parallel};
use octweave_store::{Encoder, Tally};
use octweave_tree::{
    Brick, Cell, Code, Counts, Family, Run, Space, Visitor, Window, bits, merge_bricks,
};

use crate::Quality;
use crate::build::Build;
use crate::fields::Sampler;
use crate::gather::Deliver;
use crate::shelf::Shelf;

/// Blocks go to the writer at about this many bytes.
const BATCH_BYTES: usize = 512 << 10;

/// A part has at most this many split cells, so that it takes some tens of milliseconds.
const PART_SPLITS: u64 = 400_000;

/// What some parts came to.
#[derive(Default)]
pub(crate) struct Totals {
    pub counts: Counts,
    pub tally: Tally,
    pub quality: Quality,
    /// The CPU seconds of extracting, and of storing.
    pub seconds: [f64; 2],
}

impl Totals {
    pub fn new(fields: usize) -> Self {
        Self { tally: Tally::new(fields), ..Self::default() }
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.counts += other.counts;
        self.tally.merge(&other.tally);
        self.quality.merge(other.quality);
        self.seconds = [0, 1].map(|step| self.seconds[step] + other.seconds[step]);
        self
    }
}

/// Cuts a rank's range into parts that fit a thread's memory, by the weight of the balanced tree.
pub(crate) fn parts(build: &Build, shelf: &Shelf, range: &Range<Code>) -> Vec<Range<Code>> {
    let pages = shelf.pages_in(range);
    // A small tree still gives each thread several.
    let all: u64 = pages.iter().map(|page| u64::from(page.splits)).sum();
    let most_splits = (all / 32).clamp(4096, PART_SPLITS);
    let (mut parts, mut start, mut splits, mut bytes) = (Vec::new(), range.start, 0, 0);
    for page in pages {
        if (splits >= most_splits || bytes >= build.grain.part_bytes) && page.first.code() > start {
            parts.push(start..page.first.code());
            (start, splits, bytes) = (page.first.code(), 0, 0);
        }
        splits += u64::from(page.splits);
        bytes += u64::from(page.bytes);
    }
    parts.extend(Some(start..range.end).filter(|last| !last.is_empty()));
    parts
}

/// Loads parts from the shelf, one after another.
struct PartWindow {
    window: Window,
    bricks: Vec<Brick>,
}

impl PartWindow {
    fn new(shelf: &Shelf) -> Self {
        Self { window: Window::new(shelf.space), bricks: Vec::new() }
    }

    fn load(&mut self, build: &Build, shelf: &Shelf, part: &Range<Code>) -> Result<&Window> {
        self.bricks.clear();
        shelf.fetch(part, &mut self.bricks, |_| Ok(()))?;
        merge_bricks(&mut self.bricks);
        let mut void = build.plan.void.as_ref().map(|is_void| {
            |parent: Cell, leaves: u8| {
                bits::each(leaves).map(|c| u8::from(is_void(parent.child(c).octant())) << c).sum()
            }
        });
        self.window.load_bricks(&self.bricks, void.as_mut().map(|void| void as _));
        Ok(&self.window)
    }
}

/// Encodes the parts on all threads, and delivers their blocks.
pub(crate) fn store(
    build: &Build,
    shelf: &Shelf,
    parts: &[Range<Code>],
    deliver: Deliver,
) -> Result<Totals> {
    let (meter, elements) = (build.job.meter("store", parts.len() as u64), AtomicU64::new(0));
    let state = || Ok((PartWindow::new(shelf), Blocks::new(build, deliver), 0.0));
    let workers = parallel::for_each(
        build.threads,
        parts.len(),
        state,
        |(loader, blocks, seconds), part| {
            let (started, before) = (Instant::now(), blocks.total.elements);
            blocks.part(loader.load(build, shelf, &parts[part])?, &parts[part])?;
            *seconds += started.elapsed().as_secs_f64();
            let added = blocks.total.elements - before;
            build.admit_elements(elements.fetch_add(added, Ordering::Relaxed) + added)?;
            meter.add(1)
        },
    )?;
    let totals = workers.into_iter().map(|(_, blocks, seconds)| Totals {
        counts: blocks.total,
        quality: blocks.sampler.map(|sampler| sampler.quality()).unwrap_or_default(),
        tally: blocks.encoder.tally,
        seconds: [seconds - blocks.seconds, blocks.seconds],
    });
    Ok(totals.fold(Totals::new(build.fields.len()), Totals::merge))
}

/// Counts the parts' elements and nodes, and nothing more.
pub(crate) fn count(build: &Build, shelf: &Shelf, parts: &[Range<Code>]) -> Result<Totals> {
    let meter = build.job.meter("count", parts.len() as u64);
    let fresh = || Totals { seconds: [1.0, 0.0], ..Totals::new(build.fields.len()) };
    let state = || {
        Ok((
            PartWindow::new(shelf),
            Census { totals: fresh(), dimension: build.domain.dimension() as u32 },
        ))
    };
    let workers =
        parallel::for_each(build.threads, parts.len(), state, |(loader, census), part| {
            loader.load(build, shelf, &parts[part])?.walk(&parts[part], census);
            build.admit_elements(census.totals.counts.elements)?;
            meter.add(1)
        })?;
    Ok(workers.into_iter().map(|(_, census)| census.totals).fold(fresh(), Totals::merge))
}

struct Census {
    totals: Totals,
    dimension: u32,
}

impl Census {
    #[inline(always)]
    fn add(&mut self, level: i32, counts: Counts) {
        self.totals.counts += counts;
        self.totals.tally.levels[level as usize % 32] += counts.elements;
    }
}

impl Visitor for Census {
    #[inline(always)]
    fn leaves(&mut self, family: &Family, leaves: u8) {
        self.add(family.cell.level + 1, family.counts(leaves));
    }

    #[inline(always)]
    fn uniform(&mut self, cell: Cell, height: u32) -> bool {
        let elements = 1 << (self.dimension * height);
        self.add(
            cell.level + height as i32,
            Counts { elements, nodes: elements, ..Counts::default() },
        );
        true
    }
}

/// Collects leaves until they fill a block.
struct Blocks<'a> {
    space: Space,
    has_nodes: bool,
    block_leaves: usize,
    runs: Vec<Run>,
    /// The open block: where it starts, and what it holds.
    start: Code,
    leaves: usize,
    counts: Counts,
    total: Counts,
    sampler: Option<Sampler<'a>>,
    columns: Vec<Vec<u32>>,
    encoder: Encoder,
    deliver: Deliver<'a>,
    /// A walk cannot be stopped, so an error waits here for its end.
    outcome: Result<()>,
    seconds: f64,
}

impl<'a> Blocks<'a> {
    fn new(build: &'a Build, deliver: Deliver<'a>) -> Self {
        let (space, fields) = (Space::new(build.domain), build.fields.len());
        Self {
            has_nodes: build.has_nodes(),
            block_leaves: build.grain.block_leaves,
            runs: Vec::new(),
            start: 0,
            leaves: 0,
            counts: Counts::default(),
            total: Counts::default(),
            sampler: build
                .model
                .map(|model| Sampler::new(model, build.domain, build.plan.deepest(build.domain))),
            columns: vec![Vec::new(); fields],
            encoder: Encoder::new(space, fields),
            outcome: Ok(()),
            seconds: 0.0,
            space,
            deliver,
        }
    }

    fn part(&mut self, window: &Window, part: &Range<Code>) -> Result<()> {
        self.start = part.start;
        window.walk(part, self);
        self.close(part.end, true);
        self.outcome.clone()
    }

    /// Ends the open block at `end`.
    #[inline(never)]
    fn close(&mut self, end: Code, is_last: bool) {
        let (started, counts) = (Instant::now(), std::mem::take(&mut self.counts));
        let counts = if self.has_nodes {
            counts
        } else {
            Counts { elements: counts.elements, ..Counts::default() }
        };
        if self.outcome.is_ok() {
            self.outcome = self.encode(self.start..end, counts, is_last);
        }
        self.total += counts;
        self.runs.clear();
        (self.start, self.leaves) = (end, 0);
        self.seconds += started.elapsed().as_secs_f64();
    }

    fn encode(&mut self, range: Range<Code>, counts: Counts, is_last: bool) -> Result<()> {
        if let Some(sampler) = &mut self.sampler {
            sampler.sample(&self.runs, &mut self.columns)?;
        }
        self.encoder.add(&range, &self.runs, counts, &self.columns);
        if is_last || self.encoder.pending() >= BATCH_BYTES {
            self.encoder.send(is_last, self.deliver)?;
        }
        Ok(())
    }
}

impl Visitor for Blocks<'_> {
    #[inline(always)]
    fn leaves(&mut self, family: &Family, leaves: u8) {
        let (run, count) = (family.run(leaves), leaves.count_ones() as usize);
        if self.leaves + count > self.block_leaves && self.leaves > 0 {
            self.close(self.space.key(run.first()).code(), false);
        }
        self.runs.push(run);
        self.leaves += count;
        self.counts += family.counts(leaves);
    }
}
