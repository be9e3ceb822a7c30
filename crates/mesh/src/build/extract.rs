//! The extract step: lists each part's leaves, counts their nodes, and passes them on as blocks.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use octweave_base::{Result, parallel};
use octweave_tree::{
    Brick, Cell, Code, Counts, FamilyNodes, LeafVisitor, LocalTree, bits, merge_bricks,
};

use super::blocks::BlockEncoder;
use super::gather::Deliver;
use super::spool::BrickSpool;
use super::state::Build;
use super::totals::Totals;
use crate::VoidTest;
use crate::refine::cuts::Cuts;

/// A part has at most this many split cells, so that it takes some tens of milliseconds.
const PART_SPLITS: u64 = 400_000;

/// Cuts a rank's range into parts that fit a thread's memory, by the weight of the balanced tree.
pub(crate) fn parts(build: &Build, spool: &BrickSpool, range: &Range<Code>) -> Vec<Range<Code>> {
    let pages = spool.pages_in(range);
    // A small tree still gives each thread several.
    let all: u64 = pages.iter().map(|page| u64::from(page.splits)).sum();
    let most_splits = (all / 32).clamp(4096, PART_SPLITS);
    let (mut parts, mut start, mut splits, mut bytes) = (Vec::new(), range.start, 0, 0);
    for page in pages {
        if (splits >= most_splits || bytes >= build.sizes.part_bytes) && page.first.code() > start {
            parts.push(start..page.first.code());
            (start, splits, bytes) = (page.first.code(), 0, 0);
        }
        splits += u64::from(page.splits);
        bytes += u64::from(page.bytes);
    }
    parts.extend(Some(start..range.end).filter(|last| !last.is_empty()));
    parts
}

/// Loads one part at a time from the spool into a local tree.
struct PartLoader<'a> {
    local: LocalTree,
    bricks: Vec<Brick>,
    void_test: Option<Box<dyn VoidTest + Send + 'a>>,
    cuts: Cuts<'a>,
}

impl<'a> PartLoader<'a> {
    fn new(build: &'a Build, spool: &BrickSpool) -> Self {
        let void_test = build.source.and_then(|source| source.void_test(build.domain));
        let cuts = Cuts::new(&build.plan.cuts, build.domain);
        Self { local: LocalTree::new(spool.space), bricks: Vec::new(), void_test, cuts }
    }

    fn load(
        &mut self,
        build: &Build,
        spool: &BrickSpool,
        part: &Range<Code>,
    ) -> Result<&LocalTree> {
        self.bricks.clear();
        spool.fetch(part, &mut self.bricks, |_| Ok(()))?;
        merge_bricks(&mut self.bricks);
        let (has_voids, mut outcome) = (self.void_test.is_some() || build.plan.has_voids(), Ok(()));
        let mut is_void = |leaf: Cell| {
            let is_gap = self
                .void_test
                .as_mut()
                .filter(|_| outcome.is_ok())
                .map_or(Ok(false), |void_test| void_test.is_void(leaf));
            is_gap.map_err(|error| outcome = Err(error)).unwrap_or(true)
                || build.plan.void.as_ref().is_some_and(|is_void| is_void(leaf.octant()))
        };
        let mut void = |parent: Cell, leaves: u8| {
            let gaps: u8 =
                bits::each(leaves).map(|c| u8::from(is_void(parent.child(c))) << c).sum();
            gaps | self.cuts.voids(parent, leaves & !gaps)
        };
        self.local.load_bricks(&self.bricks, has_voids.then_some(&mut void));
        outcome.map(|()| &self.local)
    }
}

/// Encodes the parts on all threads, and delivers their blocks.
pub(crate) fn store(
    build: &Build,
    spool: &BrickSpool,
    parts: &[Range<Code>],
    deliver: Deliver,
) -> Result<Totals> {
    let (progress, elements) = (build.job.progress("store", parts.len() as u64), AtomicU64::new(0));
    let state = || Ok((PartLoader::new(build, spool), BlockEncoder::new(build, deliver), 0.0));
    let workers = parallel::for_each(
        build.threads,
        parts.len(),
        state,
        |(loader, blocks, seconds), part| {
            let (started, before) = (Instant::now(), blocks.total.elements);
            blocks.part(loader.load(build, spool, &parts[part])?, &parts[part])?;
            *seconds += started.elapsed().as_secs_f64();
            let added = blocks.total.elements - before;
            build.validate_elements(elements.fetch_add(added, Ordering::Relaxed) + added)?;
            progress.add(1)
        },
    )?;
    let totals = workers.into_iter().map(|(_, blocks, seconds)| blocks.totals(seconds));
    Ok(totals.fold(Totals::new(build.fields.len()), Totals::merge))
}

/// Counts the parts' elements and nodes, and nothing more.
pub(crate) fn count(build: &Build, spool: &BrickSpool, parts: &[Range<Code>]) -> Result<Totals> {
    let progress = build.job.progress("count", parts.len() as u64);
    let fresh = || Totals { seconds: [1.0, 0.0], ..Totals::new(build.fields.len()) };
    let state = || {
        Ok((
            PartLoader::new(build, spool),
            DryRunCounter { totals: fresh(), dimension: build.domain.dimension() as u32 },
        ))
    };
    let workers =
        parallel::for_each(build.threads, parts.len(), state, |(loader, census), part| {
            loader.load(build, spool, &parts[part])?.walk(&parts[part], census);
            build.validate_elements(census.totals.counts.elements)?;
            progress.add(1)
        })?;
    Ok(workers.into_iter().map(|(_, census)| census.totals).fold(fresh(), Totals::merge))
}

/// Counts elements and nodes without storing them.
struct DryRunCounter {
    totals: Totals,
    dimension: u32,
}

impl DryRunCounter {
    #[inline(always)]
    fn add(&mut self, level: i32, counts: Counts) {
        self.totals.counts += counts;
        self.totals.tally.levels[level as usize % 32] += counts.elements;
    }
}

impl LeafVisitor for DryRunCounter {
    #[inline(always)]
    fn leaves(&mut self, family: &FamilyNodes, leaves: u8) {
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
