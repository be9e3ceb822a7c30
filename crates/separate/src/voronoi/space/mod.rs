//! The surface between objects in space, from the owners of the points of a lattice.
//!
//! Each triangle lies in the four cells around an edge whose ends have different owners. A true border
//! crosses that edge, so the triangle is within a cell's diagonal of one.

mod borders;
mod contour;
mod crossing;
mod lattice;

pub use self::borders::{borders, owners};
pub use self::contour::BorderMesh;
