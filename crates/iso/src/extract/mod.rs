//! Extraction by marching cubes. It counts first and then writes in place, so that the result is
//! the same on any number of threads.
//!
//! A **layer** is the cells between two planes of samples. `extraction` takes layers through these
//! steps:
//!
//! ```text
//! signs, layer, caps   classify the samples, list the active cells, and count their output
//! emit, vertices       write vertices and triangles, by the table in `cases`
//! fixup                finish what depends on the vertices of other layers
//! ```

mod apart;
mod caps;
mod cases;
mod context;
mod emit;
mod extraction;
mod field;
mod fixup;
mod layer;
mod loops;
mod options;
mod pieces;
mod precision;
mod runs;
mod signs;
mod vertices;

pub use self::extraction::Extraction;
pub use self::options::{CrossingCounts, ExtractOptions};
pub(crate) use self::precision::needs_doubles;
