//! The constants of the file format.

/// The format version of a database in one file.
pub const FORMAT_VERSION: u32 = 1;

/// The format version of a database in shards.
pub const SHARDED_VERSION: u32 = 2;

/// SQLite's application id for our files: "OCTW" in ASCII.
pub(crate) const APPLICATION_ID: u32 = 0x4f43_5457;

/// The row of the table `header` that has the description.
pub(crate) const DESCRIPTION_ROW: i64 = 1;

/// The row of that table in which a shard says which it is, and a manifest lists them.
pub(crate) const LABEL_ROW: i64 = 0;

/// SQLite's page size. Space at the end of a page that no row fits is wasted, so a page must hold
/// several rows.
pub(crate) const PAGE_SIZE: u64 = 8192;

/// The most leaves in any block.
pub const BLOCK_LEAVES: usize = 4096;

/// The most leaves that a writer puts in a block. Small blocks make a cold query quicker, since it
/// decodes one, but each costs a row in every table. Without fields a block is quick to decode and
/// small compared with a row's overhead, so it is made larger.
pub fn block_leaves(fields: usize) -> usize {
    if fields == 0 { BLOCK_LEAVES } else { BLOCK_LEAVES / 2 }
}
