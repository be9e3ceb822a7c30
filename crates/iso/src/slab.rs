//! The part of a volume that is in memory.

use std::ops::Range;

use octweave_base::{Job, Result};
use octweave_volume::{Description, Leaves, MinMax, with_sample};

use crate::Threshold;

/// Consecutive planes of a volume. Planes, rows and columns are in memory order: see
/// [`Description::reorder`].
#[derive(Clone)]
pub struct Slab<'a> {
    /// The whole volume.
    pub description: &'a Description,
    /// The layers of cells to work on. Layer `k` lies between planes `k` and `k + 1`.
    pub layers: Range<usize>,
    /// The planes in memory: those of the layers and one more on each side, as far as the volume
    /// goes.
    pub planes: Range<usize>,
    /// Their samples. With an index, only those within one step of an active leaf need be valid.
    pub bytes: &'a [u8],
    /// A min-max octree that covers the planes.
    pub index: Option<Index<'a>>,
}

impl Slab<'_> {
    /// Whether its first plane is wholly inside a threshold.
    pub fn starts_inside(&self, threshold: Threshold) -> bool {
        let plane = &self.bytes[..self.description.plane_bytes()];
        with_sample!(self.description.kind, T => {
            let inside = threshold.inside_range::<T>(self.description.scaling);
            bytemuck::cast_slice(plane).iter().all(|sample| inside.holds(*sample))
        })
    }

    /// Builds a min-max octree of these planes alone.
    pub fn tree(&self, job: &Job) -> Result<MinMax> {
        let [width, height, _] = self.description.stored_shape();
        let shape = [width, height, self.planes.len()];
        let mut leaves = Leaves::new(self.description.kind, shape, Leaves::DEFAULT)?;
        leaves.add(0, self.bytes, job.threads, &job.progress("index", self.bytes.len() as u64))?;
        Ok(leaves.finish(job.threads)?.0)
    }
}

/// A min-max octree and its offset, since it may have been built for a larger or smaller part of
/// the volume.
#[derive(Clone, Copy)]
pub struct Index<'a> {
    /// The tree.
    pub tree: &'a MinMax,
    /// What to add to a sample's column, row and plane to get its indices in the tree.
    pub shift: [isize; 3],
}
