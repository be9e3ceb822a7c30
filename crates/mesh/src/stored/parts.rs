//! Works through a stored tree in parts. A part is a run of consecutive blocks, loaded with its
//! halo: the blocks that touch it.

use std::collections::BTreeMap;
use std::ops::Range;

use octweave_base::parallel::{self, Turn};
use octweave_base::{Error, Job, Result};
use octweave_store::{BLOCK_LEAVES, Block, DecodedBlock, Store};
use octweave_tree::{CodeRanges, HaloSide, Key, LocalTree};

/// The most blocks in a part. Larger parts have less halo, and fall out of the processor's cache.
const PART_BLOCKS: u64 = 1024;

/// The least memory for a thread: enough for one block and two rings of neighbours.
const WORKER: u64 = 16 << 20;

/// As many threads as the budget has room for at `worker` bytes each after `shared` bytes, and the
/// memory for each.
pub(crate) fn fit(store: &Store, job: &Job, shared: u64, worker: u64) -> Result<(usize, u64)> {
    let fixed = job.reserve + store.index_bytes() + shared;
    if job.memory < fixed + worker {
        return Err(job.too_small(fixed + worker));
    }
    let threads = (job.threads as u64).min((job.memory - fixed) / worker);
    Ok((threads as usize, (job.memory - fixed) / threads))
}

/// Fails unless the budget has room for one part.
pub(crate) fn check_budget(store: &Store, job: &Job, pace: TaskSize) -> Result<()> {
    fit(store, job, 0, WORKER + 3 * store.header().block_bytes() + pace.scratch).map(drop)
}

/// A stored tree's blocks, numbered in Z-order.
pub(crate) type Blocks = BTreeMap<u64, Block>;

/// Some of those numbers, as ranges in order.
#[derive(Clone)]
pub struct BlockNumbers {
    /// Each range's first number, and its first place among all the numbers.
    starts: Vec<[u64; 2]>,
    count: u64,
}

impl BlockNumbers {
    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    /// The number at a place.
    pub(crate) fn get(&self, place: u64) -> u64 {
        let [number, first] = self.starts[self.starts.partition_point(|at| at[1] <= place) - 1];
        number + place - first
    }
}

impl FromIterator<Range<u64>> for BlockNumbers {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        let mut all = Self { starts: Vec::new(), count: 0 };
        for range in ranges {
            all.starts.push([range.start, all.count]);
            all.count += range.end - range.start;
        }
        all
    }
}

impl From<Range<u64>> for BlockNumbers {
    fn from(range: Range<u64>) -> Self {
        Self::from_iter(Some(range))
    }
}

/// These blocks, and those that touch them on the given sides.
pub(crate) fn with_halo(store: &Store, blocks: &Blocks, reach: HaloSide) -> Result<Blocks> {
    let region = CodeRanges::new(store.space(), blocks.values().map(|block| block.range.clone()));
    /// The blocks found, and the last one looked up, which the next cell is likely to be in.
    struct Search(Blocks, Block);
    let pending = |search: &mut Search, key: Key| {
        let codes = key.codes();
        if !search.1.range.contains(&codes.start) {
            search.1 = store.block_at(None, codes.start)?;
        }
        let is_known =
            codes.end <= search.1.range.end && search.0.contains_key(&search.1.numbers.start);
        Ok::<_, Error>(!is_known && !region.contains(key))
    };
    let visit = |search: &mut Search, key: Key| {
        let is_in_one = key.codes().end <= search.1.range.end;
        if is_in_one {
            search.0.insert(search.1.numbers.start, search.1.clone());
        }
        Ok(!is_in_one)
    };
    let mut search = Search(blocks.clone(), Block::default());
    region.visit_near(reach, &mut search, pending, visit)?;
    Ok(search.0)
}

/// The blocks that one thread has loaded, as a local tree.
pub(crate) struct Part {
    pub local: LocalTree,
    reader: DecodedBlock,
}

impl Part {
    pub fn new(store: &Store) -> Self {
        Self { local: LocalTree::new(store.space()), reader: DecodedBlock::default() }
    }

    /// Puts these blocks, and no others, in the local tree.
    pub fn load(&mut self, store: &Store, blocks: &Blocks) -> Result<()> {
        self.load_with(blocks, |reader, block| reader.read_shape(store, block))
    }

    /// The same, for a caller that also wants some of what it reads. `read` reads at least the shape.
    pub fn load_with(
        &mut self,
        blocks: &Blocks,
        mut read: impl FnMut(&mut DecodedBlock, &Block) -> Result<()>,
    ) -> Result<()> {
        self.local.clear();
        for block in blocks.values() {
            read(&mut self.reader, block)?;
            self.local.add_runs(&self.reader.runs);
        }
        Ok(())
    }
}

/// The sides on which a job needs neighbouring blocks, and its memory for each cell.
pub(crate) struct Halo {
    /// The sides on which it needs neighbours, if any.
    pub reach: Option<HaloSide>,
    /// The memory that it takes for each split cell in the part and its halo.
    pub family_bytes: u64,
}

/// Calls `work` with each part's own blocks, and with those and their halo on the given sides. A
/// part is halved until its blocks and halo fit a thread's memory.
pub(crate) fn for_each<S: Send>(
    store: &Store,
    job: &Job,
    step: &'static str,
    blocks: impl Into<BlockNumbers>,
    halo: Halo,
    state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, &mut Part, &Blocks, &Blocks) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let pace = TaskSize { blocks: PART_BLOCKS, scratch: 0 };
    in_turns(store, job, (step, blocks), (halo, pace), state, work, |_, _| Ok(()))
}

/// The most blocks in a task, and the memory that its output takes.
pub(crate) struct TaskSize {
    pub blocks: u64,
    pub scratch: u64,
}

/// Like [`for_each`]. A task's parts come in Z-order, and then `end` may take its turn.
pub(crate) fn in_turns<S: Send>(
    store: &Store,
    job: &Job,
    (step, blocks): (&'static str, impl Into<BlockNumbers>),
    (Halo { reach, family_bytes }, pace): (Halo, TaskSize),
    state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, &mut Part, &Blocks, &Blocks) -> Result<()> + Sync,
    end: impl Fn(&mut S, Turn) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let blocks = blocks.into();
    let count = blocks.count();
    let fields = 3 * store.header().block_bytes() + pace.scratch;
    let (threads, memory) = fit(store, job, 0, WORKER + fields)?;
    let families = BLOCK_LEAVES as u64 / ((1 << store.header().domain.dimension()) - 1);
    // Output buffers take a few MiB.
    let most = (memory - fields - (4 << 20)) / (families * family_bytes);
    let size = (most / 3).min(count / (4 * threads as u64)).clamp(1, pace.blocks);
    let (progress, _lock) = (job.progress(step, count), store.hold_for(threads)?);
    let task = |(state, part): &mut (S, Part), turn: Turn| {
        let first = turn.task as u64 * size;
        let numbers = (first..(first + size).min(count)).map(|place| blocks.get(place));
        let own = numbers.map(|number| Ok((number, store.block(None, number)?)));
        let mut pending = vec![own.collect::<Result<Blocks>>()?];
        while let Some(mut own) = pending.pop() {
            let near = reach.map_or_else(|| Ok(own.clone()), |to| with_halo(store, &own, to))?;
            match own.keys().nth(own.len() / 2).copied() {
                Some(middle) if near.len() as u64 > most && own.len() > 1 => {
                    pending.extend([own.split_off(&middle), own])
                }
                _ => {
                    work(state, part, &own, &near)?;
                    progress.add(own.len() as u64)?;
                }
            }
        }
        end(state, turn)
    };
    let tasks = count.div_ceil(size) as usize;
    let states = parallel::in_turns(threads, tasks, || Ok((state(), Part::new(store))), task)?;
    Ok(states.into_iter().map(|(state, _)| state).collect())
}
