//! What the ranks of a forest say to each other.

pub(crate) mod copies;
pub(crate) mod cuts;
