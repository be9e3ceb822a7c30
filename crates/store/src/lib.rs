//! The one-file database. `docs/database.md` describes every byte.

mod batch;
mod codec;
mod cutter;
mod decoded;
mod edit;
mod fill;
mod format;
mod fresh;
mod header;
mod index;
mod pack;
mod query;
mod reader;
mod schema;
mod shape;
mod sqlite;
mod tally;
mod values;
mod volume;
mod writer;

pub use batch::{Batch, Encoder};
pub use codec::ColumnCodec;
pub use cutter::Cutter;
pub use decoded::Decoded;
pub use edit::Editor;
pub use format::{BLOCK_LEAVES, FORMAT_VERSION, block_leaves};
pub use fresh::{draft_for, replace_with};
pub use header::{Header, Layer};
pub use index::Block;
pub use query::{Cursor, Finder, Found, Hits, Record, Records, in_z_order, search_points};
pub use reader::{Hold, Store};
pub use schema::{Field, FieldType};
pub use tally::{Tally, Weights};
pub use values::{Column, Scalar, Value};
pub use volume::{Rows, VolumeStore, VolumeWriter};
pub use writer::Writer;
