//! The faces between elements, and those on the boundary.

mod list;
pub(crate) mod table;
