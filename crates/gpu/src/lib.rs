//! Compute kernels on a GPU. This is the only code that links to `wgpu`.
//!
//! Without the feature `gpu` it has the same types, but no [`Gpu`] can be opened. So the crates above
//! it compile the same way with the feature and without.

#[cfg(not(feature = "gpu"))]
mod absent;
mod adapter;
mod bandwidth;
mod device;
#[cfg(feature = "gpu")]
mod driver;
mod gpu;

#[cfg(not(feature = "gpu"))]
use absent as driver;
pub use adapter::{Adapter, AdapterKind};
pub use device::Device;
pub use gpu::{Binding, Buffer, Call, DRIVER_BYTES, Gpu, Kernel, WORKGROUP, adapters};
