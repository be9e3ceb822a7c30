//! The forest: a balanced tree in memory, which a solver adapts between its steps.
//!
//! `tree/` is the tree itself, which every rank holds whole. [`Forest`] adds the range of elements
//! that one rank owns. Each other module derives one thing from a forest for that range: a
//! [`Change`], [`Faces`], [`Nodes`], [`Ghosts`] or a database.

mod adapt;
mod change;
mod faces;
mod forest;
mod ghosts;
mod neighbours;
mod node_transfer;
mod nodes;
mod options;
mod ranks;
mod simd;
mod stored;
mod tree;

pub use change::{Change, Run};
pub use faces::table::Faces;
pub use forest::Forest;
pub use ghosts::Ghosts;
pub use neighbours::{Adjacency, Neighbours};
pub use nodes::constraints::Constraints;
pub use nodes::table::Nodes;
pub use options::ForestOptions;
pub use stored::{load, stored_faces};
pub use tree::runs::Fate;
