//! Groups a part's leaves into database blocks, and encodes each block with its field values.

use std::ops::Range;
use std::time::Instant;

use octweave_base::Result;
use octweave_store::{BlockCutter, Encoder};
use octweave_tree::{Code, Counts, FamilyNodes, LeafVisitor, LocalTree};

use super::gather::Deliver;
use super::state::Build;
use super::totals::Totals;
use crate::Sampler;

/// Blocks go to the writer at about this many bytes.
const BATCH_BYTES: usize = 512 << 10;

/// Collects leaves into blocks and encodes them, on one thread.
pub(crate) struct BlockEncoder<'a> {
    has_nodes: bool,
    cutter: BlockCutter,
    pub total: Counts,
    sampler: Option<Box<dyn Sampler + Send + 'a>>,
    columns: Vec<Vec<u32>>,
    encoder: Encoder,
    deliver: Deliver<'a>,
    /// A walk cannot be stopped, so an error waits here for its end.
    outcome: Result<()>,
    seconds: f64,
}

impl<'a> BlockEncoder<'a> {
    pub fn new(build: &'a Build, deliver: Deliver<'a>) -> Self {
        let (space, fields) = (octweave_tree::AddressSpace::new(build.domain), build.fields.len());
        let deepest = build.plan.deepest(build.domain);
        Self {
            has_nodes: build.has_nodes(),
            cutter: BlockCutter::new(space, build.sizes.block_leaves),
            total: Counts::default(),
            sampler: build.source.map(|source| source.sampler(build.domain, deepest)),
            columns: vec![Vec::new(); fields],
            encoder: Encoder::new(space, fields),
            outcome: Ok(()),
            seconds: 0.0,
            deliver,
        }
    }

    /// Delivers all blocks of a part.
    pub fn part(&mut self, local: &LocalTree, part: &Range<Code>) -> Result<()> {
        self.cutter.start(part.start);
        local.walk(part, self);
        self.close(Some(part.end));
        self.outcome.clone()
    }

    /// The totals of all its parts, given the CPU seconds that they took.
    pub fn totals(self, seconds: f64) -> Totals {
        self.sampler.inspect(|sampler| sampler.finish());
        Totals {
            counts: self.total,
            tally: self.encoder.tally,
            seconds: [seconds - self.seconds, self.seconds],
        }
    }

    /// Encodes a block: the last of a part, which ends at `end`, or else the best one so far.
    #[inline(never)]
    fn close(&mut self, end: Option<Code>) {
        let started = Instant::now();
        let encoded = self.cutter.cut(end, |range, runs, mut counts| {
            if !self.has_nodes {
                counts = Counts { elements: counts.elements, ..Counts::default() };
            }
            self.total += counts;
            self.outcome.clone()?;
            if let Some(sampler) = &mut self.sampler {
                sampler.sample(runs, &mut self.columns)?;
            }
            self.encoder.add(range, runs, counts, &self.columns);
            if end.is_some() || self.encoder.pending() >= BATCH_BYTES {
                self.encoder.send(end.is_some(), self.deliver)?;
            }
            Ok(())
        });
        self.outcome = encoded;
        self.seconds += started.elapsed().as_secs_f64();
    }
}

impl LeafVisitor for BlockEncoder<'_> {
    #[inline(always)]
    fn leaves(&mut self, family: &FamilyNodes, leaves: u8) {
        if self.cutter.push(family.run(leaves), family.counts(leaves)) {
            self.close(None);
        }
    }
}
