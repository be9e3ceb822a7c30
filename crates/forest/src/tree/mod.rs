//! The tree of a forest, and the ways through it. Nothing here knows of ranks or fields.

pub(crate) mod build;
pub(crate) mod families;
pub(crate) mod finder;
pub(crate) mod refine;
pub(crate) mod roots;
pub(crate) mod runs;
pub(crate) mod walk;
pub(crate) mod window;
