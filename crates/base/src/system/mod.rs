//! Everything that differs between operating systems. No other module may name one.

mod drivers;
mod files;
mod locks;
mod memory;
mod processors;
mod signals;

pub use drivers::quieten_gpu_drivers;
pub use files::{DISK_FULL, FileId, NOT_FOUND, file_id, read_at, swap_names, write_at};
pub use locks::{LOCKLESS_VFS, has_locks};
pub use memory::{ask_for_huge_pages, default_budget, release_startup_pages};
pub use processors::machine_cores;
pub use signals::survive_file_size_limit;
