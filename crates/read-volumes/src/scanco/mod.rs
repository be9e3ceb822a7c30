//! Scanco's ISQ and AIM files. Values stay in the scanner's own units.

mod header;
mod packed;

pub(crate) use header::{is_scanco, open};
