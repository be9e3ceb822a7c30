//! What lies between labelled objects: the tree that separates them, their contacts and clearances,
//! and their Voronoi regions.
//!
//! A **separating tree** is a quadtree or octree in which no leaf meets two objects, unless they
//! are in [`Contacts`]. [`top_down()`] builds the smallest, and [`sampled()`] builds one from
//! points, as [`GpuSampler`] does on a GPU.

mod children;
mod clearance;
mod contacts;
mod gpu;
mod limits;
mod lists;
mod overlaps;
mod relate;
mod root;
mod sampled;
mod top_down;
mod tree;
mod voronoi;
mod wedge;

pub use clearance::{Nearest, Pair, locate, min_clearance, nearest, pairs};
pub use contacts::Contacts;
pub use gpu::GpuSampler;
pub use overlaps::overlaps;
pub use relate::Relation;
pub use root::RootCell;
pub use sampled::sampled;
pub use top_down::{top_down, top_down_in_brief};
pub use tree::{Tree, TreeOptions, Unresolved, objects_in};
pub use voronoi::{
    BorderMesh, Clip, Region, RegionOptions, Ties, auto_precision, borders, default_clip,
    default_precision, owners, regions, remap, typical_size,
};
