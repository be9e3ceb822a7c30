//! The CMU etree file, version 1: one B+-tree from locational codes to fixed-size payloads.
//!
//! Its root spans 2^31 ticks a side and its keys are Morton codes with x lowest, as ours are.

mod export;
mod import;
mod material;
mod metadata;
mod read;
mod schema;
mod write;

pub use export::write;
pub use import::import;
pub use material::material;
pub use metadata::Extent;
pub use read::Etree;

/// Where the B-tree's header starts, and where the schema does.
const BTREE_HEADER: usize = 273;
const HEADERS: usize = 306;

/// The bytes before a page's entries, and those of a key.
const PAGE_HEADER: usize = 25;
const KEY: usize = 13;

/// In a key's first byte, the flag of a leaf.
const LEAF: u8 = 0x80;

/// The key of our metadata under which an etree's own is kept.
const METADATA_KEY: &str = "etree";

/// The field that holds the payload of an etree without a schema.
const PAYLOAD: &str = "payload";
