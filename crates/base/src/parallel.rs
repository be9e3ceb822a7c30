//! Scoped worker threads. The calling thread is one of them, so `threads` is the true count.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Condvar, LockResult, Mutex, PoisonError};

use crate::{Error, ErrorKind, Result};

/// Takes a lock's guard even after another thread's panic, which is already on its way up.
pub trait Unpoisoned<T> {
    /// The guard.
    fn unpoisoned(self) -> T;
}

impl<T> Unpoisoned<T> for LockResult<T> {
    fn unpoisoned(self) -> T {
        self.unwrap_or_else(PoisonError::into_inner)
    }
}

/// Runs `work` once on each thread, passing 0 on the calling one. A worker that fails or panics
/// calls `halt`, which must make the others return. Of several errors, a cause beats a
/// cancellation.
pub fn on_threads<T: Send>(
    threads: usize,
    halt: impl Fn() + Sync,
    work: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let results: Vec<_> = (0..threads.max(1)).map(|_| Mutex::new(None)).collect();
    spawn_and_join(threads, &halt, &|thread| {
        *results[thread].lock().unpoisoned() = Some(work(thread)?);
        Ok(())
    })?;
    Ok(results.into_iter().filter_map(|result| result.into_inner().unpoisoned()).collect())
}

/// The body of [`on_threads`]. It is not generic, so that starting threads is compiled only once.
fn spawn_and_join(
    threads: usize,
    halt: &(dyn Fn() + Sync),
    work: &(dyn Fn(usize) -> Result<()> + Sync),
) -> Result<()> {
    struct Guard<'a>(Option<&'a dyn Fn()>);
    impl Drop for Guard<'_> {
        fn drop(&mut self) {
            self.0.inspect(|halt| halt());
        }
    }
    let run = |thread| {
        let mut guard = Guard(Some(halt));
        work(thread).inspect(|()| guard.0 = None)
    };
    let results = std::thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let others: Vec<_> = (1..threads)
            .map_while(|n| std::thread::Builder::new().spawn_scoped(scope, move || run(n)).ok())
            .collect();
        let mut results = vec![run(0)];
        for other in others {
            results.push(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    let errors = results.into_iter().filter_map(Result::err);
    errors.min_by_key(|error| error.kind() == ErrorKind::Cancelled).map_or(Ok(()), Err)
}

/// Runs tasks `0..count`, handed out in order. Each thread has a state; all are returned.
pub fn for_each<S: Send>(
    threads: usize,
    count: usize,
    state: impl Fn() -> Result<S> + Sync,
    task: impl Fn(&mut S, usize) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    in_turns(threads, count, state, |state, turn| task(state, turn.task))
}

/// Like [`for_each`], with an item for each task, such as the slice that it fills.
pub fn for_each_of<S: Send, I: ExactSizeIterator + Send>(
    threads: usize,
    items: I,
    state: impl Fn() -> S + Sync,
    task: impl Fn(&mut S, I::Item) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let (count, items) = (items.len(), Mutex::new(items));
    for_each(
        threads,
        count,
        || Ok(state()),
        |state, _| {
            let item = items.lock().unpoisoned().next();
            item.map_or(Ok(()), |item| task(state, item))
        },
    )
}

/// Like [`for_each`], for tasks whose last step must happen in order: see [`Turn::take`].
pub fn in_turns<S: Send>(
    threads: usize,
    count: usize,
    state: impl Fn() -> Result<S> + Sync,
    task: impl Fn(&mut S, Turn) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let next = AtomicUsize::new(0);
    let line = Line::default();
    let halt = || {
        let _lock = line.serving.lock().unpoisoned();
        line.halted.store(true, Ordering::Relaxed);
        line.moved.notify_all();
    };
    on_threads(threads.min(count).max(1), halt, |_| {
        let mut state = state()?;
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            if index >= count || line.halted.load(Ordering::Relaxed) {
                return Ok(state);
            }
            task(&mut state, Turn { task: index, line: &line })?;
        }
    })
}

#[derive(Default)]
struct Line {
    serving: Mutex<usize>,
    moved: Condvar,
    halted: AtomicBool,
}

/// A task's place in line.
pub struct Turn<'a> {
    /// The task's number.
    pub task: usize,
    line: &'a Line,
}

impl Turn<'_> {
    /// Runs `step` after every earlier task has run its own. If one task takes its turn, all must.
    pub fn take(self, step: impl FnOnce() -> Result<()>) -> Result<()> {
        let halted = || self.line.halted.load(Ordering::Relaxed);
        let serving = self.line.serving.lock().unpoisoned();
        let mut serving =
            self.line.moved.wait_while(serving, |now| *now != self.task && !halted()).unpoisoned();
        if halted() {
            return Err(Error::new(ErrorKind::Cancelled, "another thread failed"));
        }
        step()?;
        *serving += 1;
        self.line.moved.notify_all();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn turns_come_in_order() {
        let seen = Mutex::new(Vec::new());
        let task = |_: &mut (), turn: Turn| {
            let task = turn.task;
            turn.take(|| {
                seen.lock().unwrap().push(task);
                Ok(())
            })
        };
        in_turns(5, 200, || Ok(()), task).unwrap();
        assert_eq!(*seen.lock().unwrap(), (0..200).collect::<Vec<_>>());
    }

    #[test]
    fn a_failure_frees_the_waiting_and_is_the_error() {
        let task = |_: &mut (), turn: Turn| match turn.task {
            7 => Err(Error::input("seven")),
            _ => turn.take(|| Ok(())),
        };
        assert_eq!(in_turns(4, 100, || Ok(()), task).unwrap_err().to_string(), "seven");
    }
}
