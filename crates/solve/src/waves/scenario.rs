//! What the user asks of a simulation.

use std::str::FromStr;

use octweave_base::{Error, Result, message, option};
use octweave_gpu::Device;

use crate::columns::Input;

/// What the domain's sides and bottom do to waves. The top is always free.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sides {
    /// Dashpots take up what arrives.
    #[default]
    Absorbing,
    /// They are free of traction, and reflect everything.
    Free,
}

impl FromStr for Sides {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "absorbing" => Ok(Self::Absorbing),
            "free" => Ok(Self::Free),
            _ => Err(Error::argument("expected absorbing or free")),
        }
    }
}

/// A simulation's inputs and options. Times are in seconds.
#[derive(Clone, Debug)]
#[allow(
    missing_docs,
    reason = "a field is the option of its name, which docs/guides/waves.md describes"
)]
pub struct Scenario {
    pub sources: Input,
    pub stations: Option<Input>,
    pub duration: f64,
    pub sigma: Option<f64>,
    pub attenuation: bool,
    pub reference_frequency: Option<f64>,
    pub sides: Sides,
    pub map_step: Option<f64>,
    pub snapshots: Option<f64>,
    /// In minutes.
    pub checkpoint: Option<f64>,
    pub resume: bool,
    pub device: Device,
}

impl Scenario {
    /// One without stations, and with the defaults.
    pub fn new(sources: Input, duration: f64) -> Self {
        Self {
            sources,
            stations: None,
            duration,
            sigma: None,
            attenuation: true,
            reference_frequency: None,
            sides: Sides::default(),
            map_step: None,
            snapshots: None,
            checkpoint: None,
            resume: false,
            device: Device::Cpu,
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        for (name, value) in [
            ("duration", Some(self.duration)),
            ("sigma", self.sigma),
            ("reference_frequency", self.reference_frequency),
            ("map_step", self.map_step),
            ("snapshots", self.snapshots),
            ("checkpoint", self.checkpoint),
        ] {
            if let Some(value) = value.filter(|value| !(*value > 0.0 && value.is_finite())) {
                return Err(Error::argument(message![
                    option(name),
                    format!(" must be a finite number above zero, not {value}")
                ]));
            }
        }
        Ok(())
    }
}
