//! A velocity model: what to read, and what it must satisfy.

use octweave_volume::{Axis, Samples};

use super::reading::Reading;
use super::void_policy::VoidPolicy;
use super::waves::WaveSettings;
use crate::Derivation;

/// One property of a model, in SI units.
pub struct Variable {
    /// Its name, in lower case. `vs` and `vp` are the wave speeds.
    pub name: String,
    /// Whether the elements keep it as a field.
    pub stored: bool,
    /// Its samples.
    pub samples: Box<dyn Samples>,
}

/// A rectilinear model, and the waves that its mesh must resolve.
pub struct Model {
    /// x east, y north and z up, in metres.
    pub axes: [Axis; 3],
    /// The properties, one of them `vs`. The stored ones are in the fields' order.
    pub variables: Vec<Variable>,
    /// The fields that follow the stored variables.
    pub derivation: Derivation,
    /// The waves to resolve.
    pub settings: WaveSettings,
    /// What becomes of gaps, water and air.
    pub void_policy: VoidPolicy,
    /// How its file was understood.
    pub reading: Reading,
}
