//! Takes the steps on a GPU. `docs/guides/gpu.md` describes the method.
//!
//! The chunks stay on the host as they are, for checkpoints and results. [`layout`] turns each into tables
//! for the kernels, and [`segment`] packs those into buffers that one binding can hold.

mod engine;
mod footprint;
mod histories;
mod kernels;
mod layout;
mod mail;
mod segment;
mod tables;

pub(super) use engine::OnGpu;
pub(super) use footprint::Footprint;
