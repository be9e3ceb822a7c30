//! Threads that stay for many short rounds of tasks, such as the steps of a simulation.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex};

use crate::parallel::Unpoisoned;

/// What the threads share. `R` tells them what a round is for.
struct Board<R> {
    notice: Mutex<Notice<R>>,
    /// The next task of the round.
    next: AtomicUsize,
    posted: Condvar,
    finished: Condvar,
}

struct Notice<R> {
    /// The round that threads may still join, and its number of tasks.
    open: Option<(R, usize)>,
    /// The number of rounds so far.
    rounds: u64,
    /// The threads that have joined the round and not yet left it.
    busy: usize,
    /// Whether there will be no more rounds, because the leader is done or a thread has panicked.
    is_closed: bool,
}

/// Runs a function when it is dropped, so also in a panic.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

impl<R: Copy> Board<R> {
    fn take_tasks(&self, count: usize, task: impl FnMut(usize)) {
        let tickets = std::iter::repeat_with(|| self.next.fetch_add(1, Ordering::Relaxed));
        tickets.take_while(|index| *index < count).for_each(task);
    }

    /// Joins rounds until the board is closed.
    fn follow(&self, mut task: impl FnMut(R, usize)) {
        let mut seen = 0;
        loop {
            let is_idle =
                |n: &mut Notice<R>| !n.is_closed && (n.rounds == seen || n.open.is_none());
            let mut notice =
                self.posted.wait_while(self.notice.lock().unpoisoned(), is_idle).unpoisoned();
            let Some((round, count)) = notice.open.filter(|_| !notice.is_closed) else { return };
            (seen, notice.busy) = (notice.rounds, notice.busy + 1);
            drop(notice);
            let _leave = Finally(|| {
                let mut notice = self.notice.lock().unpoisoned();
                notice.busy -= 1;
                notice.is_closed |= std::thread::panicking();
                self.finished.notify_one();
            });
            self.take_tasks(count, |index| task(round, index));
        }
    }

    /// Posts a round, works on it, and returns when all its tasks are done.
    fn lead(&self, round: R, count: usize, task: impl FnMut(usize)) {
        let mut notice = self.notice.lock().unpoisoned();
        self.next.store(0, Ordering::Relaxed);
        (notice.open, notice.rounds) = (Some((round, count)), notice.rounds + 1);
        drop(notice);
        self.posted.notify_all();
        self.take_tasks(count, task);
        let mut notice = self.notice.lock().unpoisoned();
        notice.open = None;
        let notice = self.finished.wait_while(notice, |notice| notice.busy > 0).unpoisoned();
        assert!(!notice.is_closed, "another thread has panicked");
    }
}

/// Calls `leader` on this thread, with a function that runs one round: `task` for each index below a
/// count, on all threads. Each thread has its own state.
pub fn in_rounds<R: Copy + Send, S, T>(
    threads: usize,
    state: impl Fn() -> S + Sync,
    task: impl Fn(&mut S, R, usize) + Sync,
    leader: impl FnOnce(&mut dyn FnMut(R, usize)) -> T,
) -> T {
    let board = Board {
        notice: Mutex::new(Notice { open: None, rounds: 0, busy: 0, is_closed: false }),
        next: AtomicUsize::new(0),
        posted: Condvar::new(),
        finished: Condvar::new(),
    };
    std::thread::scope(|scope| {
        let _close = Finally(|| {
            board.notice.lock().unpoisoned().is_closed = true;
            board.posted.notify_all();
        });
        for _ in 1..threads {
            // If the system refuses a thread, the others do its share.
            let follow = || {
                let mut own = state();
                board.follow(|round, index| task(&mut own, round, index));
            };
            std::thread::Builder::new().spawn_scoped(scope, follow).ok();
        }
        let mut own = state();
        leader(&mut |round, count| board.lead(round, count, |index| task(&mut own, round, index)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_round_ends_before_the_next_begins() {
        let counts: Vec<_> = (0..37).map(|_| AtomicUsize::new(0)).collect();
        let task = |_: &mut (), round: usize, index: usize| {
            assert_eq!(counts[index].fetch_add(1, Ordering::Relaxed), round);
        };
        in_rounds(
            4,
            || (),
            task,
            |run| {
                for round in 0..500 {
                    run(round, counts.len());
                    assert!(counts.iter().all(|count| count.load(Ordering::Relaxed) == round + 1));
                }
            },
        );
    }

    #[test]
    #[should_panic]
    fn a_panic_in_a_task_reaches_the_leader() {
        in_rounds(3, || (), |_, (), index| assert_ne!(index, 900), |run| run((), 1000));
    }
}
