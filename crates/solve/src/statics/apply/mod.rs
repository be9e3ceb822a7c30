//! The stiffness of a grid, applied without a matrix.
//!
//! The nodes are cut into *blocks*. A block has every element that touches its nodes, so it finds their
//! forces alone, and no thread adds to another's. Its elements go eight at a time, one in each SIMD lane.

mod blocks;
mod element;
mod kernel;
mod operator;
mod weights;

pub(super) use element::{Physics, to_modes};
pub(super) use operator::{Operator, Workers};
pub(super) use weights::Weights;
