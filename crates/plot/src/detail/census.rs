//! The labels of a volume or of a mesh's field, each with its size and a place in it.

use std::collections::BTreeMap;

use octweave_base::text::grouped;
use octweave_base::vector::Vector;
use octweave_base::{Error, Job, Result};
use octweave_mesh::Voxels;
use octweave_store::{DecodedBlock, FieldType, Store, Value};
use octweave_volume::{Description, Sample, Scaling, with_sample};

/// The most labels. Their places in the list stay exact in single precision.
const MOST_LABELS: usize = 1 << 20;

/// One label.
#[derive(Clone, Copy)]
pub struct LabelTotal {
    /// Its number.
    pub label: i128,
    /// Its voxels or elements.
    pub count: u64,
    /// The middle of its longest run of them, which lies in it whatever its shape.
    pub place: Vector,
    longest: usize,
}

/// All labels, in rising order.
#[derive(Default)]
pub struct Census(pub Vec<LabelTotal>);

#[derive(Default)]
struct Counter(BTreeMap<i128, LabelTotal>);

impl Counter {
    #[inline]
    fn add(&mut self, label: i128, count: usize, place: impl FnOnce() -> Vector) -> Result<()> {
        let fresh = LabelTotal { label, count: 0, place: [0.0; 3], longest: 0 };
        let total = self.0.entry(label).or_insert(fresh);
        total.count += count as u64;
        if count > total.longest {
            (total.longest, total.place) = (count, place());
        }
        match self.0.len() > MOST_LABELS {
            true => {
                Err(Error::limit(format!("it has over {} labels", grouped(MOST_LABELS as u64))))
            }
            false => Ok(()),
        }
    }
}

/// A sample's label, exactly, unless its value is no whole number.
#[inline]
fn label_of<T: Sample>(sample: T, scaling: Scaling) -> Option<i128> {
    if !T::IS_FLOAT && scaling == Scaling::NONE {
        return Some(sample.rank());
    }
    let value = scaling.value(sample.to_f64());
    (value.fract() == 0.0).then_some(value as i128)
}

impl Census {
    /// The labels of a volume, without 0 and missing samples.
    pub fn of_volume(volume: &Description, voxels: &dyn Voxels, job: &Job) -> Result<Self> {
        let ([columns, rows, _], mut counter, mut number) =
            (volume.stored_shape(), Counter::default(), 0);
        voxels.scan(volume.shape.map(|count| 0..count), 0, job, &mut |planes| {
            with_sample!(volume.kind, T => for row in bytemuck::cast_slice::<u8, T>(planes).chunks(columns) {
                let mut column = 0;
                for run in row.chunk_by(|a, b| a == b) {
                    let middle = [column + run.len() / 2, number % rows, number / rows];
                    let place = || volume.placement.point(volume.shape, volume.reorder(middle));
                    match label_of(run[0], volume.scaling) {
                        Some(0) => {}
                        Some(label) => counter.add(label, run.len(), place)?,
                        None if run[0].is_missing() => {}
                        None => return Err(Error::input("labels are whole numbers, and it has others")),
                    }
                    column += run.len();
                }
                number += 1;
            });
            Ok(())
        })?;
        Ok(Self(counter.0.into_values().collect()))
    }

    /// The values of a store's first field, which holds integers.
    pub fn of_mesh(store: &Store, job: &Job) -> Result<Self> {
        let (header, mut counter, mut block) =
            (store.header(), Counter::default(), DecodedBlock::default());
        let (kind, progress) =
            (header.fields[0].kind(), job.progress("labels", store.blocks(None)));
        for number in 0..store.blocks(None) {
            block.read(store, &store.block(None, number)?)?;
            let (values, mut row) = (Vec::from_iter(block.columns[0].chunks(kind.words())), 0);
            for run in values.chunk_by(|a, b| a == b) {
                let middle = || block.cells().nth(row + run.len() / 2).unwrap_or_default();
                if let Value::Int(label) = kind.value(run[0]) {
                    counter.add(label, run.len(), || {
                        header.domain.point(middle().octant(), [0.5; 3])
                    })?;
                }
                row += run.len();
            }
            progress.add(1)?;
        }
        Ok(Self(counter.0.into_values().collect()))
    }

    /// A label's place in the list, or NaN.
    #[inline]
    pub fn place(&self, label: Option<i128>) -> f64 {
        let found = label.and_then(|own| self.0.binary_search_by_key(&own, |one| one.label).ok());
        found.map_or(f64::NAN, |place| place as f64)
    }

    /// The same for the bytes of a volume's sample.
    #[inline]
    pub fn place_of_sample(&self, volume: &Description, bytes: &[u8]) -> f64 {
        self.place(with_sample!(volume.kind, T => label_of(bytemuck::pod_read_unaligned::<T>(bytes), volume.scaling)))
    }

    /// The same for the words of an element's value.
    #[inline]
    pub fn place_of_words(&self, kind: FieldType, words: &[u32]) -> f64 {
        self.place(if let Value::Int(label) = kind.value(words) { Some(label) } else { None })
    }
}
