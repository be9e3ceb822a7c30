//! The stored index: a volume in compressed bricks, with its min-max octree's leaves.
//! `docs/reference/database.md` describes every byte.

mod bricks;
mod check;
mod codec;
mod header;
mod read;
mod write;

pub use self::read::StoredIndex;
pub use self::write::write_index;
