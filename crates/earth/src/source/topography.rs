//! The height of the ground.

use octweave_volume::{Axis, Samples};

/// The height of the ground, bilinear between samples.
pub struct Topography {
    /// x and y in metres, and two samples along z that have no meaning.
    pub axes: [Axis; 3],
    /// The heights, the same in both planes.
    pub samples: Box<dyn Samples>,
    /// Whether the model's z counts from the ground.
    pub lifts_model: bool,
}
