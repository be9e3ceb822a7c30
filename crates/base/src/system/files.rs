//! Reads and writes at an offset, the identity of a file, swapping names, and error numbers.

use std::fs::File;
use std::io;
use std::path::Path;

/// The system's error number for a missing file.
pub const NOT_FOUND: i32 = 2;
/// The system's error number for a full disk.
pub const DISK_FULL: i32 = if cfg!(windows) { 112 } else { 28 };

/// Tells a file from another that later takes its name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct FileId(u64, u64);

/// The identity of the file that a path names now, found without opening it.
pub fn file_id(path: &Path) -> Option<FileId> {
    path.metadata().ok().map(|metadata| platform::id(&metadata))
}

/// Writes all the bytes at an offset. Threads may share the file.
pub fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    platform::write_at(file, offset, bytes)
}

/// Fills `bytes` from an offset. Threads may share the file.
pub fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    platform::read_at(file, offset, bytes)
}

#[cfg(unix)]
mod platform {
    use std::fs::{File, Metadata};
    use std::io;
    use std::os::unix::fs::{FileExt, MetadataExt};

    pub fn id(metadata: &Metadata) -> super::FileId {
        super::FileId(metadata.dev(), metadata.ino())
    }

    pub fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
        file.write_all_at(bytes, offset)
    }

    pub fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        file.read_exact_at(bytes, offset)
    }
}

#[cfg(windows)]
mod platform {
    use std::fs::{File, Metadata};
    use std::io;
    use std::os::windows::fs::{FileExt, MetadataExt};

    /// Stable Rust has no file index here, so the time of creation stands in for one.
    pub fn id(metadata: &Metadata) -> super::FileId {
        super::FileId(0, metadata.creation_time())
    }

    pub fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
        in_steps(bytes.len(), io::ErrorKind::WriteZero, |done| {
            file.seek_write(&bytes[done..], offset + done as u64)
        })
    }

    pub fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        in_steps(bytes.len(), io::ErrorKind::UnexpectedEof, |done| {
            file.seek_read(&mut bytes[done..], offset + done as u64)
        })
    }

    /// Repeats a call that may move only some of the bytes. It is an error if it moves none.
    fn in_steps(
        length: usize,
        stalled: io::ErrorKind,
        mut step: impl FnMut(usize) -> io::Result<usize>,
    ) -> io::Result<()> {
        let mut done = 0;
        while done < length {
            done += Some(step(done)?).filter(|moved| *moved > 0).ok_or(stalled)?;
        }
        Ok(())
    }
}

/// Swaps two names in one step, and returns whether it did. Not every file system can.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub fn swap_names(a: &Path, b: &Path) -> bool {
    use std::ffi::CString;
    use std::os::unix::ffi::OsStrExt;

    let [Ok(a), Ok(b)] = [a, b].map(|path| CString::new(path.as_os_str().as_bytes())) else {
        return false;
    };
    let here = libc::AT_FDCWD;
    // SAFETY: both strings end in a zero, and outlive the call.
    unsafe {
        libc::syscall(
            libc::SYS_renameat2,
            here,
            a.as_ptr(),
            here,
            b.as_ptr(),
            libc::RENAME_EXCHANGE,
        ) == 0
    }
}

/// Does nothing, and says so: this is only written for Linux.
#[cfg(not(target_os = "linux"))]
pub fn swap_names(_: &Path, _: &Path) -> bool {
    false
}
