//! Elastic waves: lumped mass and central differences, in single precision.

mod attenuation;
mod budget;
mod build;
mod checkpoint;
mod chunk;
mod couples;
mod cpu;
mod doubts;
mod frames;
mod gpu;
mod history;
mod map;
mod march;
mod motion;
mod placing;
mod plan;
mod read;
mod receivers;
mod scenario;
mod simulation;
mod sources;
mod spots;
mod survey;

pub use budget::Estimate;
pub use checkpoint::{CHECKPOINT_FOLDER, is_checkpoint_file};
pub use frames::Frames;
pub use map::MapGrid;
pub use motion::{Motion, Seismogram};
pub use plan::Outline;
pub use read::read_either;
pub use read::stations::Station;
pub use scenario::{Scenario, Sides};
pub use simulation::{Cost, Simulation};
pub use sources::{Date, Event};
