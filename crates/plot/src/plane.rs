//! The plane that a picture shows.

use octweave_base::vector::Vector;

/// A plane perpendicular to one of the world's axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SlicePlane {
    /// That axis: 0, 1 or 2.
    pub normal: usize,
    /// The plane's coordinate on it.
    pub at: f64,
}

impl SlicePlane {
    /// The world's axes that run to the right and upward in the picture.
    pub fn axes(self) -> [usize; 2] {
        [[1, 2], [0, 2], [0, 1]][self.normal]
    }

    /// The world point with these coordinates along [`Self::axes`].
    #[inline]
    pub(crate) fn point(self, [right, up]: [f64; 2]) -> Vector {
        let (mut point, [a, b]) = ([self.at; 3], self.axes());
        (point[a], point[b]) = (right, up);
        point
    }
}
