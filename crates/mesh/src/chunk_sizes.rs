//! The sizes of the pieces that a build is cut into.

/// The sizes of the pieces that work is cut into. They never change a result.
#[derive(Clone, Copy, Debug)]
pub struct ChunkSizes {
    /// The bricks that are constructed and balanced together.
    pub chunk_bricks: usize,
    /// The bricks in a page of the spool.
    pub page_bricks: usize,
    /// The bricks that wait in memory for a sort, having fallen outside their chunk.
    pub sorter_bricks: usize,
    /// The memory that a part's own bricks may need in a local tree.
    pub part_bytes: u64,
    /// The leaves in a block.
    pub block_leaves: usize,
    /// The bytes of pages that stay in memory.
    pub resident_bytes: u64,
}
