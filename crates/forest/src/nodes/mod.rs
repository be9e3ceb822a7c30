//! Nodes of any degree, and the constraints on those that hang.
//!
//! Nodes lie in *entities*: vertices, and the insides of edges, faces and cells. A family has
//! 5×5×5 entities, which `lattice.rs` describes. Each entity belongs to one of the families that
//! share it, so prefix sums over families number all nodes (`numbering.rs`). A second walk then
//! looks up the ids that each family needs (`lookup.rs`).

pub(crate) mod constraints;
mod lattice;
mod lobatto;
mod lookup;
mod numbering;
pub(crate) mod table;
