//! The construct and balance steps.
//!
//! Each thread walks down the tree depth first and asks the rules which cells split, as in the
//! etree paper's auto-navigation. When it has a chunk of bricks, it balances that chunk on its own
//! and writes it to the spool. The rest of its walk goes back to the queue in two halves, so the
//! work stays even wherever the leaves turn out to be.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex};
use std::time::Instant;

use octweave_base::parallel::{Unpoisoned, on_threads};
use octweave_base::{ProgressCounter, Result};
use octweave_tree::{Balancer, Brick, CODE_END, Cell, Code, Key, merge_bricks};

use super::spool::{BrickSorter, BrickSpool, Page};
use super::state::Build;
use crate::refine::rule::{PendingCell, RuleSet, child_requests};

/// A piece of the walk: a stack of cells still to refine, with the first in Z-order on top, and the
/// key that follows the last.
struct Task {
    stack: Vec<PendingCell>,
    end: Key,
}

/// The tasks that wait for a thread, and the number being worked on.
#[derive(Default)]
struct TaskQueue {
    tasks: Vec<Task>,
    busy: usize,
    halted: bool,
}

/// The state that all threads share during the walk.
struct Construct<'a> {
    build: &'a Build<'a>,
    spool: &'a BrickSpool,
    /// The codes that this rank is to construct.
    range: &'a Range<Code>,
    queue: Mutex<TaskQueue>,
    changed: Condvar,
    /// Pages of bricks that lie within their own chunk. They never overlap.
    pages: Mutex<Vec<Page>>,
    sorter: Mutex<BrickSorter>,
    /// The cells that the rules have split so far.
    splits: AtomicU64,
    progress: &'a ProgressCounter,
}

/// One thread's balancer and buffers, reused for each chunk.
struct ChunkBuffers {
    balancer: Balancer,
    bricks: Vec<Brick>,
    bytes: Vec<u8>,
    balance_seconds: f64,
}

/// Writes this rank's share of the balanced tree to the spool. Returns the CPU seconds of the two
/// steps.
pub(crate) fn construct(
    build: &Build,
    spool: &mut BrickSpool,
    range: &Range<Code>,
    progress: &ProgressCounter,
) -> Result<[f64; 2]> {
    let first = Task { stack: vec![build.rule_set()?.first_request()], end: Key::END };
    let construct = Construct {
        queue: Mutex::new(TaskQueue { tasks: vec![first], ..TaskQueue::default() }),
        sorter: Mutex::new(BrickSorter::new(build.sizes.sorter_bricks)),
        changed: Condvar::new(),
        pages: Mutex::default(),
        splits: AtomicU64::new(0),
        build,
        spool,
        range,
        progress,
    };
    let halt = || construct.update(|queue| queue.halted = true);
    let seconds = on_threads(build.threads, halt, |thread| construct.work(thread))?;
    let (mut pages, sorter) =
        (construct.pages.into_inner().unpoisoned(), construct.sorter.into_inner().unpoisoned());
    pages.sort_unstable_by_key(|page| page.first);
    spool.sequences.push(pages);
    sorter.finish(spool)?;
    Ok([0, 1].map(|step| seconds.iter().map(|thread| thread[step]).sum()))
}

impl Construct<'_> {
    fn update(&self, change: impl FnOnce(&mut TaskQueue)) {
        change(&mut self.queue.lock().unpoisoned());
        self.changed.notify_all();
    }

    fn next_task(&self) -> Option<Task> {
        let must_wait =
            |queue: &mut TaskQueue| queue.tasks.is_empty() && queue.busy > 0 && !queue.halted;
        let mut queue =
            self.changed.wait_while(self.queue.lock().unpoisoned(), must_wait).unpoisoned();
        let task = queue.tasks.pop().filter(|_| !queue.halted)?;
        queue.busy += 1;
        Some(task)
    }

    fn work(&self, thread: usize) -> Result<[f64; 2]> {
        let balancer = Balancer::new(self.spool.space, self.build.plan.balance);
        let mut worker =
            ChunkBuffers { balancer, bricks: Vec::new(), bytes: Vec::new(), balance_seconds: 0.0 };
        let (mut rule_set, started) = (self.build.rule_set()?, Instant::now());
        if thread == 0 {
            self.add_listed_cells(&mut worker)?;
        }
        let mut seconds = started.elapsed().as_secs_f64();
        while let Some(task) = self.next_task() {
            let started = Instant::now();
            let own = self.navigate(task, &mut rule_set, &mut worker.balancer)?;
            self.put_in_spool(&mut worker, own)?;
            seconds += started.elapsed().as_secs_f64();
        }
        Ok([seconds - worker.balance_seconds, worker.balance_seconds])
    }

    /// Fills one chunk, queues the rest of the task, and returns the keys that the chunk covers.
    fn navigate(
        &self,
        mut task: Task,
        rule_set: &mut RuleSet,
        balancer: &mut Balancer,
    ) -> Result<Range<Key>> {
        let space = self.spool.space;
        let top_key = |stack: &[PendingCell]| stack.last().map(|(cell, _)| space.key(*cell));
        let start = top_key(&task.stack).unwrap_or(task.end);
        let is_all_ours = self.range.start <= start.code()
            && (task.end.code() < self.range.end || self.range.end == CODE_END);
        let (mut asked, mut splits, started) = (0, 0, Instant::now());
        while let Some(request @ (cell, _)) = task.stack.pop() {
            let codes = if is_all_ours { self.range.clone() } else { space.key(cell).codes() };
            if codes.start < self.range.end && self.range.start < codes.end {
                let flags = rule_set.ask(request);
                if flags.split != 0 {
                    balancer.add(cell, flags.split);
                    task.stack.extend(child_requests(cell, flags.deeper).rev());
                }
                if cell.level >= -2 && self.range.contains(&codes.start) {
                    splits += u64::from(flags.split.count_ones());
                }
                asked += 1;
            }
            // A slow rule gets shorter chunks, so that it is shared out and can be cancelled.
            let is_late = || asked % 64 == 0 && started.elapsed().as_millis() > 100;
            if balancer.bricks() >= self.build.sizes.chunk_bricks || is_late() {
                break;
            }
        }
        rule_set.check()?;
        self.progress.add(asked)?;
        self.build.validate_splits(self.splits.fetch_add(splits, Ordering::Relaxed) + splits)?;
        let end = top_key(&task.stack).unwrap_or(task.end);
        // The largest cells lie at the bottom of the stack, and hold most of the work.
        let largest =
            task.stack.iter().take_while(|(cell, _)| cell.level == task.stack[0].0.level).count();
        let early = task.stack.split_off(largest.div_ceil(2));
        let early = Task { stack: early, end: top_key(&task.stack).unwrap_or(task.end) };
        self.update(|queue| {
            queue.tasks.extend([task, early].into_iter().filter(|task| !task.stack.is_empty()));
            queue.busy -= 1;
        });
        Ok(start..end)
    }

    /// Every rank reads the whole of each list, and takes its turn at the cells.
    fn add_listed_cells(&self, worker: &mut ChunkBuffers) -> Result<()> {
        const TURN: u64 = 4096;
        let Build { plan, domain, comm, sizes, .. } = self.build;
        let (deepest, mut seen) = (i32::from(plan.deepest(domain)), 0);
        let nothing = Key::TOP..Key::TOP;
        for list in &plan.cells {
            list.for_each(&mut |octant| {
                domain.validate(octant)?;
                if (seen / TURN) as usize % comm.size() == comm.rank() {
                    let cell = Cell::from(octant);
                    worker.balancer.add_cell(cell.ancestor((cell.level - deepest).max(0)));
                }
                // Scattered cells grow eightfold in balance.
                if 2 * worker.balancer.bricks() >= sizes.chunk_bricks {
                    self.put_in_spool(worker, nothing.clone())?;
                }
                seen += 1;
                if seen % TURN == 0 { self.progress.add(0) } else { Ok(()) }
            })?;
        }
        self.put_in_spool(worker, nothing)
    }

    /// Balances a chunk and writes it to the spool.
    fn put_in_spool(&self, worker: &mut ChunkBuffers, own: Range<Key>) -> Result<()> {
        let (bricks, started) = (&mut worker.bricks, Instant::now());
        bricks.clear();
        worker.balancer.finish(bricks);
        merge_bricks(bricks);
        let [start, end] =
            [own.start, own.end].map(|key| bricks.partition_point(|brick| brick.key < key));
        let pages = self.spool.put(&bricks[start..end], &mut worker.bytes)?;
        self.pages.lock().unpoisoned().extend(pages);
        bricks.drain(start..end);
        self.sorter.lock().unpoisoned().add(self.spool, bricks)?;
        worker.balance_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }
}
