//! Decides where blocks end.

use std::ops::Range;

use octweave_tree::{Code, Counts, Run, Space};

/// Collects runs, and ends each block at the border of the largest cell in its second half.
///
/// A stretch of the Z-order cut at random is two ragged heaps. Cut at large cells it is a box or a
/// few, with half as many neighbours to fetch for a halo.
pub struct Cutter {
    space: Space,
    most: usize,
    start: Code,
    runs: Vec<Run>,
    held: Held,
    /// The best end so far: the level of the largest cell that starts there, and what lies before.
    best: (i32, Held),
}

#[derive(Clone, Copy, Default)]
struct Held {
    runs: usize,
    leaves: usize,
    counts: Counts,
}

impl Cutter {
    /// Makes blocks of at most this many leaves, or of one run.
    pub fn new(space: Space, most: usize) -> Self {
        Self {
            space,
            most,
            start: 0,
            runs: Vec::new(),
            held: Held::default(),
            best: (i32::MAX, Held::default()),
        }
    }

    /// Starts a stretch of blocks at this code.
    pub fn start(&mut self, code: Code) {
        debug_assert!(self.runs.is_empty());
        self.start = code;
    }

    /// Adds the next run. Returns whether a block must now be [cut](Self::cut).
    #[inline(always)]
    pub fn push(&mut self, run: Run, counts: Counts) -> bool {
        let leaves = self.held.leaves + run.leaves.count_ones() as usize;
        if 2 * leaves > self.most && self.held.runs > 0 {
            let first = run.first();
            let level = first.level
                - (first.index[0] | first.index[1] | first.index[2]).trailing_zeros() as i32;
            if level <= self.best.0 {
                self.best = (level, self.held);
            }
        }
        self.runs.push(run);
        (self.held.runs, self.held.leaves) = (self.runs.len(), leaves);
        self.held.counts += counts;
        leaves > self.most && self.held.runs > 1
    }

    /// Passes on a block's range, runs and counts: all that is held if the stretch has an `end`,
    /// and otherwise what lies before the best end.
    pub fn cut<T>(
        &mut self,
        end: Option<Code>,
        block: impl FnOnce(&Range<Code>, &[Run], Counts) -> T,
    ) -> T {
        let taken = if end.is_some() { self.held } else { self.best.1 };
        let end = end.unwrap_or_else(|| self.space.key(self.runs[taken.runs].first()).code());
        let result = block(&(self.start..end), &self.runs[..taken.runs], taken.counts);
        self.runs.drain(..taken.runs);
        self.held = Held {
            runs: self.runs.len(),
            leaves: self.held.leaves - taken.leaves,
            counts: self.held.counts - taken.counts,
        };
        (self.start, self.best.0) = (end, i32::MAX);
        result
    }
}
