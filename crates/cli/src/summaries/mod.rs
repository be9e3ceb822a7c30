//! The lines of summaries that several commands print.

mod mesh;
mod objects;
pub(crate) mod volume;
