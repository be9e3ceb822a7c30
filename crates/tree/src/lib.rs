//! The tree engine: octants, bit bricks, balance, nodes and connectivity. It does no I/O.
//!
//! A quadtree is an octree whose third index is always 0, so one engine serves both.
//!
//! A tree takes three forms. [`Brick`]s say which cells are split, and are what construct and
//! balance work on. [`Run`]s list its leaves in Z-order, and are what the store keeps. A
//! [`LocalTree`], made from either, holds one part and its halo so that neighbours can be found.

mod balance;
pub mod bits;
mod brick;
mod cell;
mod connect;
mod counts;
mod domain;
mod lattice;
mod locate;
mod nodes;
mod numbering;
mod reach;
mod run;
mod space;
mod verify;
mod window;

pub use balance::{Balance, Balancer};
pub use brick::{Brick, merge_bricks};
pub use cell::{CODE_END, Cell, Code, Key, Octant};
pub use connect::{Tables, Wanted};
pub use counts::Counts;
pub use domain::Domain;
pub use locate::{Locator, WorldBox};
pub use nodes::{Family, Visitor};
pub use numbering::Numbering;
pub use reach::{Reach, Region};
pub use run::Run;
pub use space::Space;
pub use window::LocalTree;
