//! Verifies a stored index against its own samples.

use octweave_base::{Error, Job, Result};
use octweave_volume::{Description, with_sample};

use super::read::StoredIndex;
use crate::{Samples, SlabReader};

impl StoredIndex {
    /// Verifies every row, and that the leaves and the range are those of the samples.
    pub fn check(&self, job: &Job) -> Result<()> {
        let (tree, least) =
            (self.tree(job)?, |all: &Description| SlabReader::tree_bytes(all, self.leaf));
        let slab_reader = SlabReader::new(
            &self.description,
            Samples::StoredIndex(self),
            Some(&tree),
            None,
            least,
            job,
        )?;
        let (found, range) = slab_reader.index(self.leaf, job)?;
        // Compare numbers and not bytes: whether a bound is 0 or -0 depends on how the planes were
        // read.
        let is_same = with_sample!(self.description.kind, T => {
            bytemuck::cast_slice::<u8, T>(found.leaves()) == bytemuck::cast_slice::<u8, T>(tree.leaves())
        });
        match is_same && range == self.range {
            true => Ok(()),
            false => Err(Error::damaged("the min-max octree does not fit the samples")
                .in_file(&self.store.path)),
        }
    }
}
