//! How a stored volume is divided into database rows.

use std::ops::Range;

use octweave_volume::Description;

/// The most samples along a brick's edge.
pub(super) const BRICK: usize = 32;

/// The number of bricks that a thread packs before it takes its turn to write.
pub(super) const BRICKS_PER_TASK: usize = 8;

/// The bytes of an array (the leaves, or a grid's coordinates) that go in one database row.
pub(super) const ARRAY_BYTES: usize = 1 << 18;

/// How a volume is cut into bricks, with axes in memory order. Bricks share no samples, and are
/// numbered with the first axis fastest.
#[derive(Clone, Copy)]
pub(super) struct BrickGrid {
    /// The volume's shape.
    pub samples: [usize; 3],
    /// A whole brick's shape.
    pub size: [usize; 3],
    /// The number of bricks along each axis.
    pub counts: [usize; 3],
}

impl BrickGrid {
    pub fn new(description: &Description, size: [usize; 3]) -> Self {
        let samples = description.stored_shape();
        Self { samples, size, counts: [0, 1, 2].map(|a| samples[a].div_ceil(size[a])) }
    }

    /// A brick's columns, rows and planes.
    pub fn span(&self, id: usize) -> [Range<usize>; 3] {
        let [across, down, _] = self.counts;
        let at = [id % across, id / across % down, id / across / down];
        [0, 1, 2].map(|a| at[a] * self.size[a]..self.samples[a].min((at[a] + 1) * self.size[a]))
    }
}
