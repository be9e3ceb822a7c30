//! The inputs that all steps of an extraction share, and how they address samples.

use fearless_simd::Level;
use octweave_base::pages::prefetch;
use octweave_volume::{Description, offset, positions};

use super::cases::CaseTable;
use super::field::SlabField;

/// A sample's column `i` and row `j` within a plane: `j << column_bits | i`.
pub(super) type PackedPosition = u32;

/// One threshold on one slab. Columns, rows and planes are in memory order.
pub(super) struct SlabContext<'a> {
    pub description: &'a Description,
    /// The slab's samples.
    pub bytes: &'a [u8],
    pub field: &'a dyn SlabField,
    pub cases: &'static CaseTable,
    pub level: Level,
    /// The shape of the whole volume.
    pub shape: [usize; 3],
    /// The slab's first plane.
    pub first: usize,
    /// Whether the grid is left-handed in the world, so that triangles must be flipped.
    pub is_mirrored: bool,
    /// Whether to make caps.
    pub close: bool,
}

/// The sample at a corner of the cell at `at`.
#[inline(always)]
pub(super) fn corner_of([i, j, k]: [usize; 3], corner: u8) -> [usize; 3] {
    let corner = usize::from(corner);
    [i + (corner & 1), j + (corner >> 1 & 1), k + (corner >> 2)]
}

impl SlabContext<'_> {
    /// The number of low bits of a [`PackedPosition`] that hold the column.
    #[inline(always)]
    pub fn column_bits(&self) -> u32 {
        self.shape[0].next_power_of_two().trailing_zeros()
    }

    #[inline(always)]
    pub fn pack(&self, i: usize, j: usize) -> PackedPosition {
        (j << self.column_bits() | i) as PackedPosition
    }

    #[inline(always)]
    pub fn unpack(&self, position: PackedPosition, plane: usize) -> [usize; 3] {
        let bits = self.column_bits();
        [(position & ((1 << bits) - 1)) as usize, (position >> bits) as usize, plane]
    }

    /// The field at a sample.
    #[inline(always)]
    pub fn at(&self, [i, j, k]: [usize; 3]) -> f64 {
        self.field.at(offset(self.shape, [i, j, k - self.first]))
    }

    /// Starts to bring these samples of a plane into the cache.
    #[inline(always)]
    pub fn fetch_ahead(&self, packed: &[PackedPosition], plane: usize) {
        let size = self.description.kind.size();
        for position in packed {
            prefetch(
                self.bytes,
                size * offset(self.shape, self.unpack(*position, plane - self.first)),
            );
        }
    }

    /// Whether some cell without NaN has both these samples as corners. They are equal or
    /// neighbours.
    pub fn is_in_a_cell(&self, low: [usize; 3], high: [usize; 3]) -> bool {
        let end = [0, 1, 2].map(|a| (low[a] + 1).min(self.shape[a] - 1));
        positions(high.map(|n| n.saturating_sub(1)), end)
            .any(|cell| (0..8).all(|corner| !self.at(corner_of(cell, corner)).is_nan()))
    }
}
