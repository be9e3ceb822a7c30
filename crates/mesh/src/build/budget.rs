//! How the memory budget is spent. `docs/guides/scale.md` has the reasons for these figures.

use octweave_base::{Job, Result};
use octweave_store::{Block, block_leaves};

use super::spool::Page;
use crate::{ChunkSizes, MemoryNeeds, SourceBudget};

const MIB: u64 = 1 << 20;

/// What one thread needs for its part, its local tree and its batch.
const WORKER: u64 = 8 * MIB;

/// The least for the list of pages and the database's index, and for bricks awaiting a sort.
const LEAST_INDEX: u64 = 6 * MIB;
const LEAST_SORTER: u64 = 2 * MIB;

/// The memory budget, divided among the threads, the source and the tree.
pub(crate) struct Budget {
    pub threads: usize,
    pub source: SourceBudget,
    /// What the threads and the source leave for the tree.
    tree: u64,
}

impl Budget {
    /// Fits as many threads as there is room for, and fails if there is none for one.
    pub fn new(job: &Job, needs: MemoryNeeds) -> Result<Self> {
        let worker = WORKER + needs.per_thread;
        let fixed = (job.reserve + LEAST_INDEX + LEAST_SORTER).saturating_add(needs.shared);
        let least = fixed.saturating_add(worker.max(needs.loading.saturating_mul(2)));
        let Some(extra) = job.memory.checked_sub(least) else { return Err(job.too_small(least)) };
        let threads = (job.threads as u64).min(1 + extra / worker);
        let spare = job.memory - fixed - threads * worker;
        let resident = needs.resident.filter(|bytes| *bytes <= (spare / 2).min(extra / 2));
        let source = SourceBudget {
            is_resident: resident.is_some(),
            spare: resident.unwrap_or(spare / 2),
            threads,
            loading: ((job.memory - fixed - resident.unwrap_or(0)) / 2).max(2 * needs.loading),
        };
        Ok(Self { threads: threads as usize, source, tree: spare - source.spare })
    }

    /// The sizes of pieces for a tree of about this many bricks, shared among ranks of which one
    /// or all are writers.
    pub fn sizes(
        &self,
        job: &Job,
        bricks: f64,
        [ranks, writers]: [usize; 2],
        fields: usize,
    ) -> Result<ChunkSizes> {
        const MOST_PAGE_BRICKS: f64 = 4096.0;
        // Balance adds bricks, and a chunk's last page is short.
        let page_list =
            |page_bricks: f64| 2.0 * bricks / ranks as f64 / page_bricks * size_of::<Page>() as f64;
        // A writer lists its groups of blocks, one for some thousands of bricks. Rank 0 also gets
        // the others' lists, at some 16 bytes a group, and copies them twice.
        let joined = if writers > 1 { 48 } else { 0 };
        let group_list = bricks / 2048.0 * (size_of::<Block>() / writers + joined) as f64;
        let index = (LEAST_INDEX + self.tree / 4) as f64 - group_list;
        if page_list(MOST_PAGE_BRICKS) > index {
            // Added memory goes to threads first. Then the tree gets half, and the lists a quarter of that.
            let idle = (job.threads - self.threads) as u64 * 2 * WORKER;
            return Err(
                job.too_small(job.memory + idle + 8 * (page_list(MOST_PAGE_BRICKS) - index) as u64)
            );
        }
        let sorter_bytes = LEAST_SORTER + (self.tree / 8).min(64 * MIB);
        Ok(ChunkSizes {
            chunk_bricks: 8192,
            page_bricks: (2.0 * page_list(1.0) / index).clamp(128.0, MOST_PAGE_BRICKS) as usize,
            // Sorting them takes as much again.
            sorter_bricks: sorter_bytes as usize / (2 * size_of::<octweave_tree::Brick>()),
            part_bytes: 3 * MIB / 2,
            block_leaves: block_leaves(fields),
            resident_bytes: self.tree / 2,
        })
    }
}
