//! Threads for the many short loops of an iteration. They stay awake from one loop to the next.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use octweave_base::parallel::Unpoisoned;
use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// The numbers of a vector that a thread takes at a time. It fixes the order of every sum.
pub(super) const PIECE: usize = 3 << 12;

/// How often the calling thread yields while the others finish, before it sleeps.
const SPINS: usize = 2000;

pub(super) struct Team {
    /// The threads beside the calling one. If the system refuses them, that one does all the work.
    pool: Option<ThreadPool>,
}

impl Team {
    pub fn new(threads: usize) -> Self {
        let others =
            (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads - 1).build());
        Self { pool: others.and_then(Result::ok) }
    }

    pub fn threads(&self) -> usize {
        1 + self.pool.as_ref().map_or(0, ThreadPool::current_num_threads)
    }

    /// Runs `work` on at most so many threads, each with its number.
    fn on_threads(&self, most: usize, work: &(dyn Fn(usize) + Sync)) {
        let Some(pool) = self.pool.as_ref().filter(|_| most > 1) else { return work(0) };
        let busy = &AtomicUsize::new(most.min(self.threads()) - 1);
        pool.in_place_scope(|scope| {
            for thread in 1..most.min(self.threads()) {
                scope.spawn(move |_| {
                    work(thread);
                    busy.fetch_sub(1, Ordering::Relaxed);
                });
            }
            work(0);
            let waits = (0..SPINS).take_while(|_| busy.load(Ordering::Relaxed) > 0);
            waits.for_each(|_| std::thread::yield_now());
        });
    }

    /// Passes each item to `task`, with the number of the thread.
    pub fn each<I: ExactSizeIterator + Send>(
        &self,
        items: I,
        task: impl Fn(usize, I::Item) + Sync,
    ) {
        let (count, items) = (items.len(), Mutex::new(items));
        let next = || items.lock().unpoisoned().next();
        self.on_threads(count, &|thread| {
            std::iter::from_fn(next).for_each(|item| task(thread, item))
        });
    }

    /// What `task` gives for each item, in order.
    pub fn map<I: ExactSizeIterator + Send, R: Default + Send>(
        &self,
        items: I,
        task: impl Fn(I::Item) -> R + Sync,
    ) -> Vec<R> {
        let mut results = Vec::from_iter((0..items.len()).map(|_| R::default()));
        self.each(items.zip(&mut results), |_, (item, result)| *result = task(item));
        results
    }

    /// Calls `task` on the pieces of some vectors that it changes, and of others of the same length.
    pub fn update<A: Send, B: Sync, const M: usize, const N: usize>(
        &self,
        changed: [&mut [A]; M],
        read: [&[B]; N],
        task: impl Fn([&mut [A]; M], [&[B]; N]) + Sync,
    ) {
        let (count, mut pieces) =
            (changed[0].len().div_ceil(PIECE), changed.map(|all| all.chunks_mut(PIECE)));
        let items = (0..count)
            .map(|piece| (piece, pieces.each_mut().map(|it| it.next().unwrap_or_default())));
        self.each(items, |_, (piece, changed)| {
            let length = changed[0].len();
            task(changed, read.map(|all| &all[piece * PIECE..][..length]));
        });
    }

    /// The dot product.
    pub fn dot<A: Copy + Into<f64> + Sync, B: Copy + Into<f64> + Sync>(
        &self,
        a: &[A],
        b: &[B],
    ) -> f64 {
        let sums = self.map(a.chunks(PIECE).zip(b.chunks(PIECE)), |(a, b)| {
            let ((a, a_rest), (b, b_rest), mut sums) =
                (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
            for (a, b) in a.iter().zip(b) {
                (0..8).for_each(|n| sums[n] += a[n].into() * b[n].into());
            }
            let rest = a_rest.iter().zip(b_rest).map(|(a, b)| (*a).into() * (*b).into());
            sums.into_iter().chain(rest).sum::<f64>()
        });
        sums.iter().sum()
    }
}
