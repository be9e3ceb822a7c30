//! The walls between labels: one sheet whose triangles each have a label on both sides.

mod batches;
mod decimate;
mod manifold;
mod own;
mod restore;
mod shared;
mod table;

pub use self::manifold::MAY_PINCH;
pub use self::shared::Walls;
pub use self::table::LabelMeasures;
