//! Storage without file locks, such as Lustre mounted without `flock`.

use std::path::Path;

/// The name of SQLite's file layer that takes no locks.
pub const LOCKLESS_VFS: &str = if cfg!(windows) { "win32-none" } else { "unix-none" };

/// Whether files in a folder can be locked. It tries a new file, since closing any handle to an
/// existing one would drop this process's locks on it. Where none can be made, the answer is yes.
#[cfg(unix)]
#[allow(unsafe_code)]
pub fn has_locks(folder: &Path) -> bool {
    use std::os::fd::AsRawFd;

    let Ok(file) = tempfile::tempfile_in(folder) else { return true };
    // SAFETY: zeros are a valid `flock`, which then covers the whole file. The descriptor is open,
    // and the call only reads the structure.
    unsafe {
        let mut lock: libc::flock = std::mem::zeroed();
        lock.l_type = libc::F_RDLCK as _;
        libc::fcntl(file.as_raw_fd(), libc::F_SETLK, &raw const lock) == 0
    }
}

/// Windows always has locks.
#[cfg(not(unix))]
pub fn has_locks(_: &Path) -> bool {
    true
}
