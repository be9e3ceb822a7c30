//! The planes in which a surface is capped, so that smoothing can leave the caps flat.

use octweave_base::vector::{Vector, dot, sub};

/// The plane of one of the volume's six faces.
#[derive(Clone, Copy)]
pub(crate) struct CapPlane {
    pub point: Vector,
    /// The gradient of the grid coordinate across the face: a dot product with it is a distance in
    /// cells.
    pub across: Vector,
}

impl CapPlane {
    pub fn holds(&self, point: Vector) -> bool {
        // Vertices off the face are at least 1/1024 of a cell from it.
        dot(sub(point, self.point), self.across).abs() < 1.0 / 2048.0
    }
}
