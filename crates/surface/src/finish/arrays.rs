//! Filling, filtering and renumbering the arrays of vertices.

use octweave_base::parallel::for_each_of;
use octweave_base::{Job, Result};

/// Sets each item from its index, on all threads.
pub(crate) fn fill<T: Send>(
    items: &mut [T],
    job: &Job,
    set: impl Fn(usize, &mut T) + Sync,
) -> Result<()> {
    const PART: usize = 1 << 13;
    let task = |(): &mut (), (part, items): (usize, &mut [T])| {
        (part * PART..).zip(items).for_each(|(index, item)| set(index, item));
        Ok(())
    };
    for_each_of(job.threads, items.chunks_mut(PART).enumerate(), || (), task).map(drop)
}

/// Keeps the items whose index passes a test.
pub(super) fn retain<T>(items: &mut Vec<T>, is_kept: impl Fn(usize) -> bool) {
    let mut indices = 0..;
    items.retain(|_| indices.next().is_some_and(&is_kept));
    items.shrink_to_fit();
}

/// The new number of each of `count` items: how many before it are kept.
pub(super) fn renumbering(count: usize, is_kept: impl Fn(usize) -> bool) -> Vec<u32> {
    let mut kept = 0;
    let number = |index| {
        let number = kept;
        kept += u32::from(is_kept(index));
        number
    };
    (0..count).map(number).collect()
}
