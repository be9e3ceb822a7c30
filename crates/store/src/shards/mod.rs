//! Format 2: a folder with a file for each rank's blocks, and a manifest that joins them.

pub(crate) mod folder;
pub(crate) mod merge;
pub(crate) mod read;
pub(crate) mod write;
