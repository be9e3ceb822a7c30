//! The memory budget of the diagram in the plane.

use octweave_base::{Job, Result, message, option};

/// Keeps the steps in the plane within the memory budget.
pub struct MemoryBudget<'a> {
    pub job: &'a Job,
    /// The bytes that the scene and the clip hold.
    pub taken: u64,
}

impl MemoryBudget<'_> {
    /// An upper bound on any step's memory for each of its segments.
    const SEGMENT_BYTES: u64 = 1200;

    /// Fails if a step on this many segments would not fit.
    pub fn validate(&self, segments: usize) -> Result<()> {
        let least = self.job.reserve + self.taken + Self::SEGMENT_BYTES * segments as u64;
        match least > self.job.memory {
            true => Err(self.job.too_small(least).with_hint(message![
                "the Voronoi regions do not fit; try more ",
                option("memory"),
                " or a coarser ",
                option("precision")
            ])),
            false => Ok(()),
        }
    }
}
