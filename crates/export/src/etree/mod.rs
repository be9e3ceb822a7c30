//! A database into an etree.

mod pages;
mod write;

pub use self::write::write;
