//! A parallel loop whose results come in order.

use octweave_base::parallel::for_each_of;
use octweave_base::{Job, Result};

/// Runs `task` for each of `0..count` on all threads, and returns what it appends, in that order.
/// `step` names the work in the progress display.
pub fn gather<T: Send>(
    job: &Job,
    step: &'static str,
    count: usize,
    task: impl Fn(usize, &mut Vec<T>) -> Result<()> + Sync,
) -> Result<Vec<T>> {
    gather_with(job, (step, count), || (), |(), item, found| task(item, found))
}

/// The same, with a state for each thread.
pub fn gather_with<T: Send, S: Send>(
    job: &Job,
    (step, count): (&'static str, usize),
    state: impl Fn() -> S + Sync,
    task: impl Fn(&mut S, usize, &mut Vec<T>) -> Result<()> + Sync,
) -> Result<Vec<T>> {
    let size = (count / 32).clamp(32, 256);
    let progress = job.progress(step, count as u64);
    let mut batches: Vec<Vec<T>> = (0..count.div_ceil(size)).map(|_| Vec::new()).collect();
    let run = |state: &mut S, (batch, found): (usize, &mut Vec<T>)| {
        let mut items = batch * size..count.min((batch + 1) * size);
        progress.add(items.len() as u64)?;
        items.try_for_each(|item| task(state, item, found))
    };
    for_each_of(job.threads, batches.iter_mut().enumerate(), state, run)?;
    let mut all = Vec::with_capacity(batches.iter().map(Vec::len).sum());
    batches.into_iter().for_each(|batch| all.extend(batch));
    Ok(all)
}
