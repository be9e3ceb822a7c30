//! The stored index: a volume in compressed bricks, with its min-max octree's leaves.
//! `docs/database.md` describes every byte.

mod codec;
mod header;
mod read;
mod write;

use std::ops::Range;

use octweave_volume::Description;

pub use self::read::StoredIndex;
pub use self::write::write_index;

/// The bytes of the leaves, or of a grid's coordinates, that go in one row.
const ARRAY_BYTES: usize = 1 << 18;

/// How a volume is cut into bricks, in memory order. They share no samples, and are numbered as
/// samples are.
#[derive(Clone, Copy)]
struct Bricks {
    samples: [usize; 3],
    size: [usize; 3],
    counts: [usize; 3],
}

impl Bricks {
    fn new(description: &Description, size: [usize; 3]) -> Self {
        let samples = description.stored_shape();
        Self { samples, size, counts: [0, 1, 2].map(|a| samples[a].div_ceil(size[a])) }
    }

    /// A brick's columns, rows and planes.
    fn span(&self, id: usize) -> [Range<usize>; 3] {
        let [across, down, _] = self.counts;
        let at = [id % across, id / across % down, id / across / down];
        [0, 1, 2].map(|a| at[a] * self.size[a]..self.samples[a].min((at[a] + 1) * self.size[a]))
    }
}
