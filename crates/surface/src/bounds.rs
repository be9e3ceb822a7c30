//! Bounding boxes, as their least and greatest corners.

use octweave_base::vector::Vector;

/// The empty bounding box: the identity of [`union`].
pub const EMPTY_BOUNDS: [Vector; 2] = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];

/// The bounding box of two boxes, each given by its least and greatest corner.
#[inline(always)]
pub fn union(mut all: [Vector; 2], [low, high]: [Vector; 2]) -> [Vector; 2] {
    for axis in 0..3 {
        all[0][axis] = all[0][axis].min(low[axis]);
        all[1][axis] = all[1][axis].max(high[axis]);
    }
    all
}
