//! An open GPU: typed buffers, and kernels that run in the order of the calls.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use octweave_base::pages::zeroed;
use octweave_base::text::size;
use octweave_base::{Error, Result};

use crate::adapter::{Adapter, choose};
use crate::device::Device;
use crate::driver::{self, Driver};

/// The threads in a workgroup, as in `prelude.wgsl`.
pub const WORKGROUP: usize = 256;

/// The workgroups in a row of a dispatch, as there.
const ROW: usize = 256;

/// What is set aside of the machine's memory for a driver, its compiler and the transfers.
pub const DRIVER_BYTES: u64 = 256 << 20;

/// The adapters of this machine, the best first. There are none without a driver.
///
/// # Errors
/// If the library was built without the feature `gpu`.
pub fn adapters() -> Result<Vec<Adapter>> {
    Ok(driver::list()?.into_iter().map(|(adapter, _)| adapter).collect())
}

/// An array in the device's memory.
pub struct Buffer<T> {
    inner: driver::Buffer,
    count: usize,
    item: PhantomData<T>,
}

/// A buffer of any type, as a kernel takes it.
#[derive(Clone, Copy)]
pub struct Binding<'a>(&'a driver::Buffer);

impl<T> Buffer<T> {
    /// The number of its items.
    pub fn count(&self) -> usize {
        self.count
    }

    /// It as an argument of [`Gpu::bind`].
    pub fn binding(&self) -> Binding<'_> {
        Binding(&self.inner)
    }

    fn at(&self, item: usize) -> (&driver::Buffer, u64) {
        (&self.inner, (item * size_of::<T>()) as u64)
    }
}

/// A compiled shader.
pub struct Kernel(driver::Kernel);

/// A kernel with its buffers, which it keeps alive.
pub struct Call(driver::Call);

/// An open adapter. Once one call has failed, all later ones do.
pub struct Gpu {
    /// What it is.
    pub adapter: Adapter,
    driver: Driver,
}

impl Gpu {
    /// Opens the adapter that was asked for, if any was. `turn` is the rank's number on its machine.
    pub fn open(device: Device, turn: usize) -> Result<Option<Self>> {
        let number = match device {
            Device::Cpu => return Ok(None),
            Device::Gpu => None,
            Device::Adapter(number) => Some(number),
        };
        let (mut all, unopened): (Vec<_>, Vec<_>) = driver::list()?.into_iter().unzip();
        let place = choose(&all, number, turn)?;
        Driver::open(&unopened[place])
            .map(|driver| Some(Self { adapter: all.remove(place), driver }))
    }

    /// A buffer of zeros.
    pub fn zeroed<T: Pod>(&self, count: usize) -> Result<Buffer<T>> {
        // No buffer may be empty.
        let bytes = count.max(1) as u64 * size_of::<T>() as u64;
        if bytes > self.adapter.max_binding {
            let (needed, most) = (size(bytes), size(self.adapter.max_binding));
            return Err(Error::limit(format!(
                "a buffer of {needed} is needed, and the adapter allows {most}"
            )));
        }
        Ok(Buffer { inner: self.driver.allocate(bytes)?, count, item: PhantomData })
    }

    /// A buffer with these items.
    pub fn upload<T: Pod>(&self, items: &[T]) -> Result<Buffer<T>> {
        let buffer = self.zeroed(items.len())?;
        self.write(&buffer, 0, items).map(|()| buffer)
    }

    /// Replaces the items from `first` on.
    pub fn write<T: Pod>(&self, buffer: &Buffer<T>, first: usize, items: &[T]) -> Result<()> {
        self.driver.write(buffer.at(first), cast_slice(items))
    }

    /// Waits for all earlier calls, and brings back some items. With none, it does neither.
    pub fn read<T: Pod>(&self, buffer: &Buffer<T>, range: Range<usize>) -> Result<Vec<T>> {
        let mut items = zeroed(range.len())?;
        self.driver.read(buffer.at(range.start), cast_slice_mut(&mut items)).map(|()| items)
    }

    /// Copies the first `count` items of one buffer into another, from `first` on.
    pub fn copy<T>(&self, from: &Buffer<T>, count: usize, to: &Buffer<T>, first: usize) {
        self.driver.copy(&from.inner, to.at(first), from.at(count).1);
    }

    /// Compiles WGSL files that have one entry point among them, after `prelude.wgsl`. `constants` are the
    /// values of their overrides.
    pub fn compile(&self, files: &[&str], constants: &[(&str, f64)]) -> Result<Kernel> {
        let source = include_str!("prelude.wgsl").to_owned() + &files.concat();
        self.driver.compile(&source, constants).map(Kernel)
    }

    /// Gives a kernel its buffers, in the order of their bindings.
    pub fn bind(&self, kernel: &Kernel, buffers: &[Binding]) -> Call {
        Call(self.driver.bind(&kernel.0, &Vec::from_iter(buffers.iter().map(|buffer| buffer.0))))
    }

    /// Queues so many workgroups. `arguments` fill the kernel's immediate variable.
    pub fn run_groups(&self, call: &Call, workgroups: usize, arguments: &[u32]) {
        if workgroups > 0 {
            let grid = [workgroups.min(ROW), workgroups.div_ceil(ROW)];
            self.driver.dispatch(&call.0, grid.map(|count| count as u32), cast_slice(arguments));
        }
    }

    /// Queues a kernel on at least so many threads.
    pub fn run(&self, kernel: &Kernel, buffers: &[Binding], threads: usize, arguments: &[u32]) {
        self.run_groups(&self.bind(kernel, buffers), threads.div_ceil(WORKGROUP), arguments);
    }

    /// Waits for all earlier calls.
    pub fn wait(&self) -> Result<()> {
        self.driver.wait()
    }
}
