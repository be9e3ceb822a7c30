//! Stored trees: opening, querying, editing and exporting them.

pub(crate) mod export;
pub(crate) mod export_options;
mod fit_source;
pub(crate) mod handle;
pub(crate) mod queries;
pub(crate) mod summary;
pub(crate) mod transaction;
