//! Seismic waves on a stored mesh.

mod options;
mod pictures;
mod results;
mod run;

pub use options::Waves;
pub use results::{Seismogram, Shaking, WaveEstimate};
pub(crate) use run::Finished;
