//! Triangle meshes that may be larger than memory: their measures, and their finishing for print.

mod colour;
mod finish;
#[cfg(any(test, feature = "fixtures"))]
pub mod fixtures;
mod measure;
mod runs;
mod surface;

pub use colour::colour;
pub use measure::{Measures, NOWHERE, union};
pub use runs::{Items, Run};
pub use surface::{Piece, Points, Surface, narrow, widen};
