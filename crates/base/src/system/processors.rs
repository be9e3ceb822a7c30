//! How many cores the machine has.

/// The machine's cores, even those that this process is not bound to. Only Linux tells.
pub fn machine_cores() -> Option<usize> {
    let text = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    Some(text.lines().filter(|line| line.starts_with("processor")).count())
}
