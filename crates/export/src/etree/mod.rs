//! Exports a database as a CMU etree.

mod pages;
mod write;

pub use self::write::write;
