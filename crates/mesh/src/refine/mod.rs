//! Rules that say which cells split, and shapes that make leaves void.

pub(crate) mod cell_list;
pub(crate) mod cuts;
mod facets;
pub(crate) mod rule;
mod shape_rule;
pub(crate) mod shapes;
mod shortlists;
