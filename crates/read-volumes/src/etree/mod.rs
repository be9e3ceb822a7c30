//! The CMU etree file, version 1: one B+-tree from locational codes to fixed-size payloads.
//!
//! Its root spans 2^31 ticks (cells of the finest level) a side, and its keys are Morton codes with
//! x lowest, as ours are.

pub mod format;
mod import;
mod metadata;
mod read;
pub mod schema;

pub use self::import::import;
pub use self::metadata::Extent;
pub use self::read::Etree;
