//! The one-file database. `docs/database.md` describes every byte.

mod batch;
mod column;
mod cutter;
mod digest;
mod header;
mod index;
mod pack;
mod reader;
mod schema;
mod shape;
mod sqlite;
mod writer;

pub use batch::{Batch, Encoder};
pub use column::ColumnCodec;
pub use cutter::Cutter;
pub use digest::{Tally, Weights};
pub use header::{FORMAT_VERSION, Header};
pub use index::Block;
pub use reader::Store;
pub use schema::{Field, FieldType};
pub use writer::Writer;

/// The most leaves that a writer puts in a block. A cold query decodes one block, and each block
/// costs a row in every column.
pub const BLOCK_LEAVES: usize = 4096;
