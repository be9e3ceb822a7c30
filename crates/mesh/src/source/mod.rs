//! Sources: what gives a mesh its values, and may refine it or leave voids in it.

pub(crate) mod computed;
pub(crate) mod inherit;
pub(crate) mod labels;
pub(crate) mod memory;
pub(crate) mod traits;
