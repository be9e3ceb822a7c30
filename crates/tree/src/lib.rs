//! The tree engine: octants, bit bricks, balance, nodes and connectivity. It does no I/O.
//!
//! A quadtree is an octree whose third index is always 0, so one engine serves both.
//!
//! A tree takes three forms. [`Brick`]s say which cells are split, and are what construct and
//! balance work on. [`Run`]s list its leaves in Z-order, and are what the store keeps. A
//! [`LocalTree`], made from either, holds one part and its halo so that neighbours can be found.
//!
//! Some words are used throughout:
//!
//! - A *family* is the children of one cell. A `u8` mask has a bit for each child.
//! - An *element* is a leaf that belongs to the mesh. Any other leaf is *void*.
//! - The *halo* of a range of the Z-order is the cells that touch it: its ghost layer.
//! - A *set of axes* is a bit mask: 1 for x, 2 for y, 4 for z.

mod balance;
pub mod bits;
mod brick;
mod cell;
mod connect;
mod counts;
mod domain;
mod halo;
mod lattice;
mod local_tree;
mod locate;
mod nodes;
mod numbering;
mod run;
mod space;
mod verify;

pub use balance::{Balance, Balancer};
pub use brick::{Brick, merge_bricks};
pub use cell::{CODE_END, Cell, Code, Key, Octant};
pub use connect::{MeshTables, Wanted};
pub use counts::Counts;
pub use domain::Domain;
pub use halo::{CodeRanges, HaloSide};
pub use local_tree::LocalTree;
pub use locate::{Locator, WorldBox};
pub use nodes::{FamilyNodes, LeafVisitor};
pub use numbering::Numbering;
pub use run::Run;
pub use space::AddressSpace;
