//! The ground as a surface. Label 1 is below it.

use octweave_base::vector::Vector;
use octweave_geometry::Bounds;
use octweave_volume::Axis;

use super::implicit::Field;
use crate::frame::Frame;

/// Heights on a grid, bilinear between its samples.
pub struct Ground {
    /// x and y.
    pub axes: [Axis; 2],
    /// With x fastest.
    pub heights: Vec<f64>,
}

impl Ground {
    fn height(&self, point: Vector) -> f64 {
        let [x, y] = [0, 1].map(|axis| self.axes[axis].locate(point[axis]));
        let row = |y: usize| {
            let row = &self.heights[y * self.axes[0].coordinates().len()..];
            row[x.sample] + (row[x.above()] - row[x.sample]) * x.share
        };
        row(y.sample) + (row(y.above()) - row(y.sample)) * y.share
    }
}

impl Field for (&Ground, Frame) {
    fn labels(&self, at: Vector) -> [u32; 2] {
        if self.excess(at, [1, 0]) >= 0.0 { [1, 0] } else { [0, 1] }
    }

    fn excess(&self, at: Vector, labels: [u32; 2]) -> f64 {
        let point = self.1.to_world(at);
        (self.0.height(point) - point[2]) * if labels[0] == 1 { 1.0 } else { -1.0 }
    }

    /// From 5 × 5 places on its top and on its bottom.
    fn is_mixed(&self, Bounds { min, max }: &Bounds<3>) -> bool {
        let label = |n: u32| {
            let shares = [n % 5, n / 5 % 5, n / 25 * 4].map(|step| f64::from(step) / 4.0);
            self.labels([0, 1, 2].map(|a| min[a] + (max[a] - min[a]) * shares[a]))[0]
        };
        let first = label(0);
        (1..50).rev().any(|n| label(n) != first)
    }
}
