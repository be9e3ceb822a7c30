//! Element count, voxel count and volume of each label.

use std::collections::BTreeMap;

use octweave_base::Result;
use octweave_base::bytes::Cursor;
use octweave_comm::Communicator;

/// With more labels than this, none are listed.
const MOST_LABELS: usize = 20_000;

/// The memory that their counts take.
pub(super) const BYTES: u64 = 128 * MOST_LABELS as u64;

/// The elements, voxels and volume that one label has in a mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LabelCount {
    /// The label.
    pub label: i64,
    /// The elements that have it.
    pub elements: u64,
    /// Their volume in voxels.
    pub voxels: f64,
    /// Their volume in the world.
    pub volume: f64,
}

/// The pieces that were left out in order to keep only the largest connected one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dropped {
    /// The pieces that shared no face with it.
    pub pieces: u64,
    /// Their voxels.
    pub voxels: u64,
}

/// The label counts of a mesh made from an image.
#[derive(Clone, Debug)]
pub struct LabelReport {
    /// The labels, rising, unless they are too many or it was a dry run.
    pub counts: Option<Vec<LabelCount>>,
    /// What was left out, if that was asked for.
    pub dropped: Option<Dropped>,
    /// The grey value from which voxels have label 1.
    pub threshold: Option<f64>,
    /// The level at which a cell is a voxel.
    pub voxel_level: u8,
}

/// Running counts of elements and voxels, keyed by a label's bits. It takes no new labels once it
/// is past the limit.
#[derive(Default)]
pub(super) struct LabelTally(BTreeMap<u32, (u64, f64)>);

impl LabelTally {
    pub fn add(&mut self, label: u32, elements: u64, voxels: f64) {
        if self.0.len() <= MOST_LABELS {
            let sums = self.0.entry(label).or_default();
            *sums = (sums.0 + elements, sums.1 + voxels);
        }
    }

    /// The counts of all ranks, given a voxel's volume.
    pub fn over(
        &self,
        comm: &dyn Communicator,
        is_unsigned: bool,
        voxel: f64,
    ) -> Result<Option<Vec<LabelCount>>> {
        let rows =
            self.0.iter().flat_map(|(label, sums)| [(*label).into(), sums.0, sums.1.to_bits()]);
        let mut all = Self::default();
        for message in comm.all_gather(&rows.flat_map(u64::to_le_bytes).collect::<Vec<_>>()) {
            let mut cursor = Cursor(&message);
            while !cursor.0.is_empty() {
                let mut next = || cursor.array().map(u64::from_le_bytes);
                all.add(next()? as u32, next()?, f64::from_bits(next()?));
            }
        }
        let count = |(bits, (elements, voxels)): (u32, (u64, f64))| {
            let label = if is_unsigned { bits.into() } else { bits.cast_signed().into() };
            LabelCount { label, elements, voxels, volume: voxels * voxel }
        };
        let mut counts: Vec<_> = all.0.into_iter().map(count).collect();
        counts.sort_by_key(|count| count.label);
        Ok((counts.len() <= MOST_LABELS).then_some(counts))
    }
}
