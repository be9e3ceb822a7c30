//! Inputs on small integer lattices, where touching and degenerate cases are common.

use std::array::from_fn;

use fastrand::Rng;
use octweave_geometry::{Facet, Point};

/// A point with whole coordinates from `-size` to `size`.
pub fn point<const D: usize>(random: &mut Rng, size: i32) -> Point<D> {
    from_fn(|_| random.i32(-size..=size).into())
}

/// A facet with such corners. One in five repeats a corner.
pub fn facet<const D: usize>(random: &mut Rng, size: i32) -> Facet<D> {
    let mut facet: Facet<D> = from_fn(|_| point(random, size));
    if random.usize(..5) == 0 {
        facet[0] = facet[D - 1];
    }
    facet
}
