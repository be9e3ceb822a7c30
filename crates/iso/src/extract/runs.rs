//! Divides layers among threads.

use std::ops::Range;

/// Cuts a range of layers into runs that get shorter. Long runs let a thread reuse the plane
/// between two layers, and short ones let all threads end together.
pub(super) fn shrinking_runs(
    mut all: Range<usize>,
    threads: usize,
) -> impl Iterator<Item = Range<usize>> {
    let least = (all.len() / threads).clamp(1, 4);
    std::iter::from_fn(move || {
        let start = all.start;
        all.start = all.end.min(start + (all.len() / (2 * threads - 1)).max(least));
        (start < all.start).then_some(start..all.start)
    })
}
