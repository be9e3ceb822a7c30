//! What a source asks of the memory budget, and what it is given.

const MIB: u64 = 1 << 20;

/// The least for a source that caches blocks: a connection to its file, and some blocks.
const LEAST_CACHE: u64 = 12 * MIB;

/// The memory that a source needs, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct MemoryNeeds {
    /// Throughout the build, whatever the number of threads.
    pub shared: u64,
    /// For each thread.
    pub per_thread: u64,
    /// While it is loaded, before the threads start.
    pub loading: u64,
    /// To hold all its values, if it can do that. If not, it caches as much as it is given.
    pub resident: Option<u64>,
}

impl MemoryNeeds {
    /// The needs of a source that holds no values.
    pub const NONE: Self = Self { shared: 0, per_thread: 0, loading: 0, resident: Some(0) };

    /// The needs of a source that caches blocks from a file, and has an index of this size.
    pub fn cached(index: u64) -> Self {
        Self { shared: LEAST_CACHE + index, resident: None, ..Self::NONE }
    }
}

/// The share of the budget that goes to a source.
#[derive(Clone, Copy, Debug, Default)]
pub struct SourceBudget {
    /// Whether all its values may stay in memory.
    pub is_resident: bool,
    /// The bytes that it gets beyond its least.
    pub spare: u64,
    /// The threads that will read it.
    pub threads: u64,
    /// The bytes that loading it may use.
    pub loading: u64,
}

impl SourceBudget {
    /// The bytes of blocks to cache, for a source with [`MemoryNeeds::cached`].
    pub fn cache(&self) -> u64 {
        LEAST_CACHE / 2 + self.spare.min(256 * MIB)
    }
}
