//! Everything that differs between operating systems. No other module may name one.

mod files;
mod memory;
mod processors;

pub use files::{DISK_FULL, FileId, NOT_FOUND, file_id, read_at, write_at};
pub use memory::{ask_for_huge_pages, default_budget};
pub use processors::machine_cores;
