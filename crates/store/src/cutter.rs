//! Decides where blocks end.

use std::ops::Range;

use octweave_tree::{AddressSpace, Code, Counts, Run};

/// Collects runs, and ends each block at the border of the largest cell in its second half.
///
/// A range of the Z-order that is cut at arbitrary leaves has a ragged surface. Cut at large cells
/// it is one box or a few, with half as many neighbouring blocks to fetch for a halo.
pub struct BlockCutter {
    space: AddressSpace,
    max_leaves: usize,
    start: Code,
    runs: Vec<Run>,
    pending: Totals,
    /// The best cut so far: the level of the largest cell that starts there, and the totals before.
    best: (i32, Totals),
}

/// The totals of some consecutive runs.
#[derive(Clone, Copy, Default)]
struct Totals {
    runs: usize,
    leaves: usize,
    counts: Counts,
}

impl BlockCutter {
    /// Makes blocks of at most this many leaves, or of one run.
    pub fn new(space: AddressSpace, max_leaves: usize) -> Self {
        Self {
            space,
            max_leaves,
            start: 0,
            runs: Vec::new(),
            pending: Totals::default(),
            best: (i32::MAX, Totals::default()),
        }
    }

    /// Starts a sequence of blocks at this code.
    pub fn start(&mut self, code: Code) {
        debug_assert!(self.runs.is_empty());
        self.start = code;
    }

    /// Adds the next run. Returns whether a block must now be [cut](Self::cut).
    #[inline(always)]
    pub fn push(&mut self, run: Run, counts: Counts) -> bool {
        let leaves = self.pending.leaves + run.leaves.count_ones() as usize;
        if 2 * leaves > self.max_leaves && self.pending.runs > 0 {
            let first = run.first();
            let level = first.level
                - (first.index[0] | first.index[1] | first.index[2]).trailing_zeros() as i32;
            if level <= self.best.0 {
                self.best = (level, self.pending);
            }
        }
        self.runs.push(run);
        (self.pending.runs, self.pending.leaves) = (self.runs.len(), leaves);
        self.pending.counts += counts;
        leaves > self.max_leaves && self.pending.runs > 1
    }

    /// Passes one block's range, runs and counts to `block`. Given the sequence's `end`, the block
    /// takes all pending runs; otherwise it takes those before the best cut.
    pub fn cut<T>(
        &mut self,
        end: Option<Code>,
        block: impl FnOnce(&Range<Code>, &[Run], Counts) -> T,
    ) -> T {
        let taken = if end.is_some() { self.pending } else { self.best.1 };
        let end = end.unwrap_or_else(|| self.space.key(self.runs[taken.runs].first()).code());
        let result = block(&(self.start..end), &self.runs[..taken.runs], taken.counts);
        self.runs.drain(..taken.runs);
        self.pending = Totals {
            runs: self.runs.len(),
            leaves: self.pending.leaves - taken.leaves,
            counts: self.pending.counts - taken.counts,
        };
        (self.start, self.best.0) = (end, i32::MAX);
        result
    }
}
