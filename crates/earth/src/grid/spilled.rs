//! Arrays of numbers that move to a temporary file when they grow large.

use std::sync::Arc;

use octweave_base::{Extent, Job, Result, Spill};
use octweave_volume::{ReadBox, Samples, positions};

/// A small array never touches the disk.
const RESIDENT: u64 = 1 << 20;

/// Numbers, pushed in order.
#[derive(Clone)]
pub(crate) struct SpilledArray(Arc<Spill>);

impl SpilledArray {
    pub fn new(job: &Job) -> Self {
        Self(Arc::new(job.spill(RESIDENT)))
    }

    /// Keeps numbers, and returns the place of the first.
    pub fn push(&self, numbers: &[f64]) -> Result<usize> {
        Ok(self.0.push(bytemuck::cast_slice(numbers))? as usize / 8)
    }

    /// Appends to `out` numbers that were pushed together.
    pub fn read(
        &self,
        first: usize,
        count: usize,
        bytes: &mut Vec<u8>,
        out: &mut Vec<f64>,
    ) -> Result<()> {
        self.0.read(Extent { offset: 8 * first as u64, length: 8 * count as u32 }, bytes)?;
        out.extend(bytes.as_chunks().0.iter().map(|number| f64::from_ne_bytes(*number)));
        Ok(())
    }

    /// The array whose row along x at `y` and `z` starts at `row(y, z)`.
    pub fn array(
        &self,
        row: impl Fn(usize, usize) -> usize + Send + Sync + 'static,
    ) -> Box<dyn Samples> {
        Box::new(SpilledRows(self.clone(), row))
    }
}

/// A 3D array whose rows lie in a [`SpilledArray`], at offsets that a function gives.
struct SpilledRows<F>(SpilledArray, F);

impl<F: Fn(usize, usize) -> usize + Send + Sync> Samples for SpilledRows<F> {
    fn open(&self, _: u64) -> Result<ReadBox<'_>> {
        let mut bytes = Vec::new();
        Ok(Box::new(move |[xs, ys, zs], out| {
            out.clear();
            positions([0, ys.start, zs.start], [1, ys.end, zs.end]).try_for_each(|[_, y, z]| {
                self.0.read(self.1(y, z) + xs.start, xs.len(), &mut bytes, out)
            })
        }))
    }
}
