//! The matrix-free elastic operator: gather, apply, scatter.
//!
//! The mesh is cut along the Z-order into *chunks*. Each has its own copy of every node that it uses,
//! so it finds its forces alone; [`links`] then adds up the copies of the nodes that chunks share.
//! Within a chunk, elements are grouped into small dense *patches*, and eight patches form a *batch*,
//! one in each SIMD lane. Hanging nodes are not stored: a patch interpolates them from its own nodes.
//! A GPU takes the same chunks in [`tiles`].

pub(crate) mod batches;
pub(crate) mod cuts;
pub(crate) mod element;
pub(crate) mod families;
pub(crate) mod kernel;
pub(crate) mod lanes;
pub(crate) mod links;
pub(crate) mod nodes;
pub(crate) mod patches;
pub(crate) mod tiles;
