//! The calls of `wgpu`.
//!
//! `wgpu` reports failures through callbacks. The first is kept, and every later call that can fail
//! returns it.

use std::cell::{Cell, RefCell};
use std::sync::{Arc, OnceLock};

use octweave_base::{Error, ErrorKind, Result};
use wgpu::{BufferUsages, DeviceType};

use crate::adapter::{Adapter, AdapterKind};

pub(crate) type Unopened = wgpu::Adapter;
pub(crate) type Buffer = wgpu::Buffer;
pub(crate) type Kernel = wgpu::ComputePipeline;
pub(crate) type Call = (Kernel, wgpu::BindGroup);

/// A call with its workgroups and its arguments.
type Dispatch = (Call, [u32; 2], Vec<u8>);

/// The most bytes that are on their way to the device or back.
const STAGING_BYTES: usize = 16 << 20;

/// The most dispatches in one submission. Systems reset a GPU that one submission holds for seconds.
const DISPATCHES: usize = 64;

/// The share of the memory that the driver offers beyond which a buffer is refused, in percent.
const MEMORY_SHARE: u8 = 95;

/// The adapters, the best first.
pub(crate) fn list() -> Result<Vec<(Adapter, Unopened)>> {
    let mut settings = wgpu::InstanceDescriptor::new_without_display_handle();
    settings.flags = wgpu::InstanceFlags::empty();
    settings.memory_budget_thresholds.for_resource_creation = Some(MEMORY_SHARE);
    let found = wgpu::Instance::new(settings).enumerate_adapters(wgpu::Backends::all());
    let mut all =
        Vec::from_iter(pollster::block_on(found).into_iter().map(|it| (describe(&it), it)));
    all.sort_by_key(|(adapter, _)| (adapter.lacks.is_some(), adapter.kind));
    Ok(all)
}

fn describe(adapter: &wgpu::Adapter) -> Adapter {
    let (info, limits) = (adapter.get_info(), adapter.limits());
    let needs = [
        (adapter.features().contains(wgpu::Features::IMMEDIATES), "push constants"),
        (limits.max_compute_workgroup_storage_size >= 16 << 10, "16 KiB of workgroup memory"),
        (limits.max_compute_invocations_per_workgroup >= 256, "workgroups of 256 threads"),
        (limits.max_storage_buffers_per_shader_stage >= 8, "8 storage buffers"),
    ];
    Adapter {
        name: info.name,
        kind: match info.device_type {
            DeviceType::DiscreteGpu => AdapterKind::Discrete,
            DeviceType::IntegratedGpu => AdapterKind::Integrated,
            DeviceType::VirtualGpu | DeviceType::Other => AdapterKind::Other,
            DeviceType::Cpu => AdapterKind::Software,
        },
        backend: info.backend.to_string(),
        driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
        // Kernels count bytes in 32 bits, and some drivers take those as signed.
        max_binding: (limits.max_storage_buffer_binding_size.min(limits.max_buffer_size))
            .min((1 << 31) - 256),
        lacks: needs.into_iter().find(|(has, _)| !has).map(|(_, what)| what.to_owned()),
    }
}

fn lost(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Io, format!("the GPU was lost ({cause})"))
}

/// An open device and its queue.
pub(crate) struct Driver {
    device: wgpu::Device,
    queue: wgpu::Queue,
    failure: Arc<OnceLock<Error>>,
    /// Those that have not been submitted.
    pending: RefCell<Vec<Dispatch>>,
    /// The bytes written since the last wait.
    staged: Cell<usize>,
}

impl Driver {
    pub fn open(adapter: &Unopened) -> Result<Self> {
        let request = adapter.request_device(&wgpu::DeviceDescriptor {
            required_features: wgpu::Features::IMMEDIATES,
            required_limits: adapter.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        });
        let (device, queue) = pollster::block_on(request).map_err(|cause| {
            Error::new(ErrorKind::Io, format!("the GPU cannot be opened ({cause})"))
        })?;
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => Error::limit("the GPU's memory is full"),
                _ => Error::new(ErrorKind::Io, format!("the GPU refused a command: {error}")),
            });
        }));
        device.set_device_lost_callback(move |_, cause| {
            on_loss.get_or_init(|| lost(cause));
        });
        Ok(Self { device, queue, failure, pending: RefCell::default(), staged: Cell::new(0) })
    }

    fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |error| Err(error.clone()))
    }

    fn buffer(&self, size: u64, usage: BufferUsages) -> Result<Buffer> {
        let settings =
            wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        let buffer = self.device.create_buffer(&settings);
        self.check().map(|()| buffer)
    }

    pub fn allocate(&self, bytes: u64) -> Result<Buffer> {
        self.buffer(bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST)
    }

    pub fn compile(&self, source: &str, constants: &[(&str, f64)]) -> Result<Kernel> {
        let module = self.device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: None,
            source: wgpu::ShaderSource::Wgsl(source.into()),
        });
        let kernel = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &module,
            entry_point: None,
            compilation_options: wgpu::PipelineCompilationOptions {
                constants,
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        });
        self.check().map(|()| kernel)
    }

    pub fn bind(&self, kernel: &Kernel, buffers: &[&Buffer]) -> Call {
        let entries = (0..).zip(buffers).map(|(binding, buffer)| wgpu::BindGroupEntry {
            binding,
            resource: buffer.as_entire_binding(),
        });
        let group = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &kernel.get_bind_group_layout(0),
            entries: &Vec::from_iter(entries),
        });
        (kernel.clone(), group)
    }

    pub fn dispatch(&self, call: &Call, workgroups: [u32; 2], arguments: &[u8]) {
        self.pending.borrow_mut().push((call.clone(), workgroups, arguments.to_vec()));
        if self.pending.borrow().len() == DISPATCHES {
            self.submit(|_| ());
        }
    }

    /// Submits the pending dispatches, and after them what `more` records.
    fn submit(&self, more: impl FnOnce(&mut wgpu::CommandEncoder)) {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for ((kernel, group), [x, y], arguments) in self.pending.take() {
            pass.set_pipeline(&kernel);
            pass.set_bind_group(0, &group, &[]);
            pass.set_immediates(0, &arguments);
            pass.dispatch_workgroups(x, y, 1);
        }
        drop(pass);
        more(&mut encoder);
        self.queue.submit([encoder.finish()]);
    }

    pub fn copy(&self, from: &Buffer, (to, offset): (&Buffer, u64), bytes: u64) {
        self.submit(|encoder| encoder.copy_buffer_to_buffer(from, 0, to, offset, bytes));
    }

    pub fn write(&self, (buffer, offset): (&Buffer, u64), bytes: &[u8]) -> Result<()> {
        // The queue puts writes before whatever is submitted next.
        if !self.pending.borrow().is_empty() {
            self.submit(|_| ());
        }
        for (offset, piece) in (offset..).step_by(STAGING_BYTES).zip(bytes.chunks(STAGING_BYTES)) {
            if self.staged.get() + piece.len() > STAGING_BYTES {
                self.wait()?;
            }
            self.queue.write_buffer(buffer, offset, piece);
            self.staged.update(|staged| staged + piece.len());
        }
        self.check()
    }

    pub fn read(&self, (buffer, offset): (&Buffer, u64), bytes: &mut [u8]) -> Result<()> {
        for (offset, piece) in
            (offset..).step_by(STAGING_BYTES).zip(bytes.chunks_mut(STAGING_BYTES))
        {
            let size = piece.len() as u64;
            let staging = self.buffer(size, BufferUsages::MAP_READ | BufferUsages::COPY_DST)?;
            self.submit(|encoder| encoder.copy_buffer_to_buffer(buffer, offset, &staging, 0, size));
            // If the mapping fails, so does the request for its range.
            staging.map_async(wgpu::MapMode::Read, .., drop);
            self.poll()?;
            piece.copy_from_slice(&staging.get_mapped_range(..).map_err(lost)?);
        }
        Ok(())
    }

    pub fn wait(&self) -> Result<()> {
        self.submit(|_| ());
        self.poll()
    }

    fn poll(&self) -> Result<()> {
        self.staged.set(0);
        // `wgpu::Device::poll` would panic on a lost device.
        let core = self.device.as_core().expect("all native back ends are built on wgpu-core");
        let polled = core.poll(wgpu::wgt::PollType::wait_indefinitely());
        self.check().and(polled.map(drop).map_err(lost))
    }
}
