//! The constants of the file format.

/// The version of the file format that this code writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;

/// "OCTW".
pub(crate) const APPLICATION_ID: u32 = 0x4f43_5457;

/// The row of the table `header` that has the description.
pub(crate) const DESCRIPTION_ROW: i64 = 1;

/// Rows do not share out a page's last bytes, so a page must hold several of them.
pub(crate) const PAGE_SIZE: u64 = 8192;

/// The most leaves in any block.
pub const BLOCK_LEAVES: usize = 4096;

/// The most leaves that a writer puts in a block. A cold query decodes one block, and each block
/// costs a row in every column. A shape alone is quick to decode and small beside its row.
pub fn block_leaves(fields: usize) -> usize {
    if fields == 0 { BLOCK_LEAVES } else { BLOCK_LEAVES / 2 }
}
