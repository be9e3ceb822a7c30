//! Settings for graphics drivers.

/// Keeps Mesa from looking for a desktop where there is none, which prints errors that mean nothing.
/// Call it before any thread is started.
#[allow(unsafe_code)]
pub fn quieten_gpu_drivers() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists that could be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
