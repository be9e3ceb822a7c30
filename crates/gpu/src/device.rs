//! The user's choice of what computes.

use std::str::FromStr;

use octweave_base::{Error, Result};

/// What computes. A GPU needs the cargo feature `gpu`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// The processor's cores.
    #[default]
    Cpu,
    /// The first adapter that is listed. The ranks on one machine take turns over those of its kind.
    Gpu,
    /// The adapter with this number in the list, counted from 0.
    Adapter(usize),
}

impl FromStr for Device {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "cpu" => Ok(Self::Cpu),
            "gpu" => Ok(Self::Gpu),
            other => (other.strip_prefix("gpu:").and_then(|number| number.parse().ok()))
                .map(Self::Adapter)
                .ok_or_else(|| {
                    Error::argument("the choices are cpu, gpu, and gpu:N for adapter N")
                }),
        }
    }
}
