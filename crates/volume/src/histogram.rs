//! How a volume's values are spread, to help choose an isovalue.

use std::collections::BTreeMap;

use octweave_base::{Job, Result, pages};

use crate::sample_type::{Sample, with_sample};
use crate::{Description, PlaneSource, Scaling};

/// The most bins.
const MAX_BINS: usize = 20;

/// The most values that count as labels.
const MAX_LABELS: usize = 128;

/// The values of a volume, after scaling.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Histogram {
    /// The least and greatest finite values, if there are any.
    pub range: Option<[f64; 2]>,
    /// The samples that are NaN.
    pub missing: u64,
    /// The samples that are infinite. They are in no bin.
    pub infinite: u64,
    /// The bins' borders, rising. A bin holds its lower border, and the last its upper one too.
    pub edges: Vec<f64>,
    /// The samples in each bin.
    pub counts: Vec<u64>,
    /// The number of samples of each finite value, if the values are few whole numbers, as the
    /// labels of a segmentation are.
    pub labels: Option<BTreeMap<i128, u64>>,
    /// The range exactly, for integers of 64 bits, which `range` may round.
    pub whole_range: Option<[i128; 2]>,
}

impl Histogram {
    /// Reads the samples once if they have 16 bits or fewer, and otherwise twice.
    pub fn of(description: &Description, source: &dyn PlaneSource, job: &Job) -> Result<Self> {
        with_sample!(description.kind, T => Self::of_type::<T>(description, source, job))
    }

    fn of_type<T: Sample>(
        description: &Description,
        source: &dyn PlaneSource,
        job: &Job,
    ) -> Result<Self> {
        let (mut found, scaling) =
            (Self { labels: Some(BTreeMap::new()), ..Self::default() }, description.scaling);
        let value = |sample: T| scaling.value(sample.to_f64());
        let is_whole = !T::IS_FLOAT && scaling.slope.abs() == 1.0;
        let is_wide = is_whole && size_of::<T>() == 8 && scaling == Scaling::NONE;
        if size_of::<T>() > 2 {
            scan(description, source, job, |part| {
                part.chunk_by(|a: &T, b| a == b).for_each(|run| {
                    found.observe(value(run[0]), is_wide.then(|| run[0].rank()), run.len() as u64)
                })
            })?;
            found.set_bins(is_whole);
            scan(description, source, job, |part| {
                part.iter().for_each(|x| found.add(value(*x), 1))
            })?;
            return Ok(found);
        }
        let mut table = vec![0u64; 1 << 16];
        scan::<T>(description, source, job, |part| match size_of::<T>() {
            1 => bytemuck::cast_slice::<T, u8>(part).iter().for_each(|x| table[*x as usize] += 1),
            _ => bytemuck::cast_slice::<T, u16>(part).iter().for_each(|x| table[*x as usize] += 1),
        })?;
        let sample = |bits: usize| match size_of::<T>() {
            1 => bytemuck::pod_read_unaligned(&[bits as u8]),
            _ => bytemuck::pod_read_unaligned(&(bits as u16).to_ne_bytes()),
        };
        let present = || table.iter().enumerate().filter(|(_, count)| **count > 0);
        present().for_each(|(bits, count)| found.observe(value(sample(bits)), None, *count));
        found.set_bins(is_whole);
        present().for_each(|(bits, count)| found.add(value(sample(bits)), *count));
        Ok(found)
    }

    /// Updates the range, the labels and the counts of missing and infinite samples. `exact` is
    /// the value of an integer of 64 bits.
    #[inline(always)]
    fn observe(&mut self, value: f64, exact: Option<i128>, count: u64) {
        if let Some(labels) = self.labels.as_mut().filter(|_| value.is_finite()) {
            *labels.entry(exact.unwrap_or((value as i64).into())).or_default() += count;
            if exact.is_none() && value as i64 as f64 != value || labels.len() > MAX_LABELS {
                self.labels = None;
            }
        }
        if let Some(exact) = exact {
            let [low, high] = self.whole_range.get_or_insert([exact; 2]);
            (*low, *high) = (exact.min(*low), exact.max(*high));
        }
        match &mut self.range {
            Some([low, high]) if (*low..=*high).contains(&value) => {}
            _ if value.is_nan() => self.missing += count,
            _ if value.is_infinite() => self.infinite += count,
            Some([low, high]) => (*low, *high) = (low.min(value), high.max(value)),
            None => self.range = Some([value; 2]),
        }
    }

    /// Sets the bins. For whole numbers their width is whole, so that each spans as many values.
    fn set_bins(&mut self, is_whole: bool) {
        let Some([low, high]) = self.range else { return };
        let bins = MAX_BINS as f64;
        self.edges = if is_whole {
            let width = ((high - low + 1.0) / bins).ceil();
            let last = ((high - low) / width) as usize + 1;
            (0..=last).map(|n| low + n as f64 * width).collect()
        } else {
            let inner = (0..MAX_BINS).map(|n| low + n as f64 * (high / bins - low / bins));
            inner.take_while(|edge| *edge < high).chain([high]).collect()
        };
        self.edges.dedup();
        self.edges.resize(self.edges.len().max(2), high);
        self.counts = vec![0; self.edges.len() - 1];
    }

    #[inline(always)]
    fn add(&mut self, value: f64, count: u64) {
        if let (true, [_, inner @ .., _]) = (value.is_finite(), &self.edges[..]) {
            self.counts[inner.partition_point(|edge| *edge <= value)] += count;
        }
    }
}

/// Calls `visit` on all samples, a few planes at a time.
fn scan<T: Sample>(
    description: &Description,
    source: &dyn PlaneSource,
    job: &Job,
    mut visit: impl FnMut(&[T]),
) -> Result<()> {
    let (plane, planes) = (description.plane_bytes(), description.stored_shape()[2]);
    let batch = ((1 << 18) / plane).clamp(1, planes);
    let held = job.reserve + source.least_memory() + description.placement.bytes();
    if held + (batch * plane) as u64 > job.memory {
        return Err(job.too_small(held + (batch * plane) as u64));
    }
    let mut buffer = pages::zeroed::<u64>((batch * plane).div_ceil(8))?;
    let (mut reader, progress) = (source.open()?, job.progress("read", planes as u64));
    for first in (0..planes).step_by(batch) {
        let count = batch.min(planes - first);
        let bytes = &mut bytemuck::cast_slice_mut(&mut buffer)[..count * plane];
        reader.read(bytes)?;
        visit(bytemuck::cast_slice(bytes));
        progress.add(count as u64)?;
    }
    Ok(())
}
