//! The method of [`sampled`](crate::sampled()) on a GPU. `docs/guides/gpu.md` describes it.

mod kernels;
mod points;
mod rounds;
mod scene;

pub use rounds::GpuSampler;
