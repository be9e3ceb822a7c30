//! The database: one file, or a folder of shards. `docs/reference/database.md` describes every byte.
//!
//! The leaves are cut along the Z-order into *blocks*. A block has one SQLite row for its *shape*
//! (which cells are split) and one for each field. The index gathers blocks into *groups*. Values
//! are held as 32-bit *words*, and the words of one field in one block are a *column*.

mod batch;
mod calibration;
mod codec;
mod cutter;
mod decoded;
mod description;
mod directory;
mod draft;
mod edit;
mod fill;
mod format;
mod header;
mod index;
mod pack;
mod pool;
mod query;
mod reader;
mod schema;
mod shape;
mod shards;
mod sqlite;
mod tally;
mod values;
mod volume;
mod writer;

pub use batch::{Batch, Encoder};
pub use calibration::Calibration;
pub use codec::ColumnCodec;
pub use cutter::BlockCutter;
pub use decoded::DecodedBlock;
pub use draft::{draft_for, refuse_other_format, replace_with};
pub use edit::Editor;
pub use format::{BLOCK_LEAVES, FORMAT_VERSION, SHARDED_VERSION, block_leaves};
pub use header::{Header, Layer};
pub use index::Block;
pub use query::{Cursor, Finder, Found, Ground, Hits, Record, Records, in_z_order, search_points};
pub use reader::{ReadLock, Store};
pub use schema::{Field, FieldType};
pub use shards::folder::{is_sharded, protect_shards};
pub use shards::write::{ShardWriter, ShardsDraft};
pub use tally::{ChecksumWeights, Tally};
pub use values::{Column, Scalar, Value};
pub use volume::{Rows, VolumeStore, VolumeWriter};
pub use writer::Writer;
