//! The topological relation of two filled objects, such as overlapping or containing.

mod evidence;
mod relation;
mod segments;
mod triangles;

pub use self::relation::Relation;
pub(crate) use self::relation::{point_inside_other, relate};
