//! Work on a mesh that is already in a database: checks, nodes, faces and sets.

pub(crate) mod axes;
pub(crate) mod boundary;
pub(crate) mod check;
pub(crate) mod connectivity;
pub(crate) mod named_sets;
pub(crate) mod node_table;
pub(crate) mod parts;
pub(crate) mod pieces;
pub(crate) mod scan;
pub(crate) mod sets;
pub(crate) mod sweep;
