//! The `devices` command.

use octweave_gpu::Gpu;
use serde::Serialize;

use super::common::Outcome;
use crate::{Adapter, Device, Result};

#[derive(Serialize)]
pub struct AdapterReport {
    /// How to ask for it.
    pub device: String,
    #[serde(flatten)]
    pub adapter: Adapter,
    /// The bytes that it reads and writes in a second.
    pub copy_bandwidth: Option<f64>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename = "devices")]
pub struct DevicesReport {
    pub adapters: Vec<AdapterReport>,
}

/// Lists the adapters. With `measure`, it times a copy on each that can be used.
pub fn devices(measure: bool) -> Result<Outcome<DevicesReport>> {
    let report = |(number, adapter): (usize, Adapter)| {
        let is_timed = measure && adapter.lacks.is_none();
        let gpu = Gpu::open(if is_timed { Device::Adapter(number) } else { Device::Cpu }, 0)?;
        let copy_bandwidth = gpu.map(|gpu| gpu.copy_bandwidth()).transpose()?;
        Ok(AdapterReport { device: format!("gpu:{number}"), adapter, copy_bandwidth })
    };
    let (found, absence) = match octweave_gpu::adapters() {
        Ok(found) => (found, format!("no GPU was found; {}", Adapter::ADVICE)),
        Err(cause) => (Vec::new(), cause.to_string().replace("\n ", ";")),
    };
    let warnings = Vec::from_iter(found.is_empty().then(|| absence.into()));
    let adapters = found.into_iter().enumerate().map(report).collect::<Result<_>>()?;
    Ok(Outcome { report: DevicesReport { adapters }, warnings })
}
