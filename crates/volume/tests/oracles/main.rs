//! Seeded cases against slow, plain oracles.

mod arrays;
mod grid;
mod histogram;
mod minmax;
mod placement;
