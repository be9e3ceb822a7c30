//! The sizes and names that the reader and the writer of etrees share.

/// Where the B-tree's header starts.
pub const BTREE_HEADER: usize = 273;
/// Where the headers end, and the schema starts.
pub const HEADERS: usize = 306;

/// The bytes before a page's entries.
pub const PAGE_HEADER: usize = 25;
/// The bytes of a key.
pub const KEY: usize = 13;

/// In a key's first byte, the flag of a leaf.
pub const LEAF: u8 = 0x80;

/// The key in a database's metadata that keeps an imported etree's metadata.
pub const METADATA_KEY: &str = "etree";

/// The field that holds the payload of an etree without a schema.
pub(super) const PAYLOAD: &str = "payload";
