//! Signals that would end the process before it could clean up.

/// Makes a write past `ulimit -f` fail with an error. By default it kills the process.
#[allow(unsafe_code)]
pub fn survive_file_size_limit() {
    // SAFETY: ignoring a signal runs no code of ours.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}
