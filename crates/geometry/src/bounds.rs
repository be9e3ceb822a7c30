//! Closed, axis-aligned bounding boxes.

use crate::{Facet, Point};

/// The points from `min` to `max`, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds<const D: usize> {
    /// The least coordinates.
    pub min: Point<D>,
    /// The greatest.
    pub max: Point<D>,
}

/// `min` without the handling of NaN, which takes several instructions.
#[inline(always)]
pub(crate) fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// The same for `max`.
#[inline(always)]
pub(crate) fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

impl<const D: usize> Bounds<D> {
    /// No points.
    pub const EMPTY: Self = Self { min: [f64::INFINITY; D], max: [f64::NEG_INFINITY; D] };

    /// One point.
    #[inline(always)]
    pub fn at(point: Point<D>) -> Self {
        Self { min: point, max: point }
    }

    /// The least box around a facet.
    #[inline(always)]
    pub fn of(facet: &Facet<D>) -> Self {
        let mut all = Self::at(facet[0]);
        for corner in &facet[1..] {
            all = all.union(&Self::at(*corner));
        }
        all
    }

    /// The least box around both.
    #[inline(always)]
    pub fn union(mut self, other: &Self) -> Self {
        for axis in 0..D {
            self.min[axis] = lesser(self.min[axis], other.min[axis]);
            self.max[axis] = greater(self.max[axis], other.max[axis]);
        }
        self
    }

    /// With a margin on every side.
    #[inline(always)]
    pub fn widened(self, margin: f64) -> Self {
        Self { min: self.min.map(|x| x - margin), max: self.max.map(|x| x + margin) }
    }

    /// Whether they share a point.
    #[inline(always)]
    pub fn meets(&self, other: &Self) -> bool {
        let mut all = true;
        for axis in 0..D {
            all &= (self.min[axis] <= other.max[axis]) & (other.min[axis] <= self.max[axis]);
        }
        all
    }

    /// Whether it contains the other.
    #[inline(always)]
    pub fn holds(&self, other: &Self) -> bool {
        (0..D).all(|axis| self.min[axis] <= other.min[axis] && other.max[axis] <= self.max[axis])
    }

    /// The square of the distance between them.
    #[inline(always)]
    pub fn squared_gap(&self, other: &Self) -> f64 {
        let mut sum = 0.0;
        for axis in 0..D {
            let gap = greater(
                0.0,
                greater(self.min[axis] - other.max[axis], other.min[axis] - self.max[axis]),
            );
            sum += gap * gap;
        }
        sum
    }

    /// The axis of its longest edge, and that length.
    #[inline(always)]
    pub fn longest(&self) -> (usize, f64) {
        let edges = (0..D).map(|axis| (axis, self.max[axis] - self.min[axis]));
        edges.fold((0, f64::NEG_INFINITY), |most, edge| if edge.1 > most.1 { edge } else { most })
    }
}
