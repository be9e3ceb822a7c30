//! Gives each label a small number, so that all further work is the same for any type of sample.

use std::sync::Mutex;

use octweave_base::parallel::Unpoisoned;
use octweave_base::text::{grouped, rounded};
use octweave_base::{Error, Job, Result, message, option};
use octweave_volume::{Description, Sample, Scaling, with_sample};
use rustc_hash::FxHashMap;

use super::Selection;

/// A thread forgets the samples that it has seen when they are this many.
const CACHED: usize = 1 << 15;

/// The labels so far, in the order in which the threads have met them. The first is 0.
pub(super) struct Palette<'a> {
    description: &'a Description,
    selection: &'a Selection,
    job: &'a Job,
    /// How many fit in the budget.
    most: usize,
    labels: Mutex<(Vec<i128>, FxHashMap<i128, u32>)>,
}

/// What one thread knows of the labels.
#[derive(Default)]
pub(super) struct Known {
    /// The number for a sample's bits.
    pub numbers: FxHashMap<u64, u32>,
    pub labels: Vec<i128>,
    pub voxels: Vec<u64>,
}

impl<'a> Palette<'a> {
    /// `room` is the memory that the labels may take.
    pub fn new(
        description: &'a Description,
        selection: &'a Selection,
        room: u64,
        job: &'a Job,
    ) -> Self {
        let most = (room / Self::label_bytes(job)).min(u32::MAX.into()) as usize;
        Self {
            description,
            selection,
            job,
            most,
            labels: Mutex::new((vec![0], FxHashMap::from_iter([(0, 0)]))),
        }
    }

    fn label_bytes(job: &Job) -> u64 {
        80 + 32 * job.threads as u64
    }

    /// The label that a sample stands for. NaN is 0.
    fn label<T: Sample>(&self, bits: u64) -> Result<i128> {
        let (sample, scaling) = (
            bytemuck::pod_read_unaligned::<T>(&bits.to_le_bytes()[..size_of::<T>()]),
            self.description.scaling,
        );
        match scaling.value(sample.to_f64()) {
            _ if !T::IS_FLOAT && scaling == Scaling::NONE => Ok(sample.rank()),
            value if value.is_nan() => Ok(0),
            value if value.fract() == 0.0 && value.abs() < 2f64.powi(63) => Ok(value as i128),
            value => Err(Error::input(format!("the value {} is no label", rounded(value, 9)))
                .with_hint(message!["for a grey image, give ", option("value")])),
        }
    }

    #[cold]
    fn learn(&self, bits: u64, known: &mut Known) -> Result<u32> {
        let label =
            self.selection.apply(with_sample!(self.description.kind, T => self.label::<T>(bits))?);
        let (labels, numbers) = &mut *self.labels.lock().unpoisoned();
        let number = *numbers.entry(label).or_insert(labels.len() as u32);
        labels.extend((number as usize == labels.len()).then_some(label));
        if labels.len() > self.most {
            let error = self.job.too_small(4 * self.job.memory);
            return Err(error.at(format_args!("with over {} labels", grouped(self.most as u64))));
        }
        known.labels.extend(&labels[known.labels.len()..]);
        known.voxels.resize(labels.len(), 0);
        if known.numbers.len() >= CACHED {
            known.numbers.clear();
        }
        known.numbers.insert(bits, number);
        Ok(number)
    }

    /// The number of a sample's label.
    #[inline(always)]
    pub fn number(&self, bits: u64, known: &mut Known) -> Result<u32> {
        known.numbers.get(&bits).copied().map_or_else(|| self.learn(bits, known), Ok)
    }

    /// Each number's label.
    pub fn finish(self) -> Vec<i128> {
        self.labels.into_inner().unpoisoned().0
    }
}
