//! Trilinear interpolation.
//!
//! Every path interpolates along x, then y, then z, as `a + t * (b - a)` with no fused
//! multiply-add. Values are therefore the same to the bit on every instruction set.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x4};

use crate::grid::TILE;
use crate::tiles::TileId;
use crate::{AxisPosition, Grid, TileReader};

#[inline(always)]
pub(crate) fn lerp<S: Simd>(a: f64x4<S>, b: f64x4<S>, share: f64x4<S>) -> f64x4<S> {
    a + share * (b - a)
}

/// One axis's part of the address of a position. The three parts add up, so each can be worked out
/// once and used for many points, in any grid of the same shape.
#[derive(Clone, Copy, Debug, Default)]
pub struct Address {
    tile: TileId,
    /// The offset in the tile of the sample below, and the step from it to the one above.
    below: u32,
    step: u32,
    share: f64,
}

impl Address {
    #[inline(always)]
    pub(crate) fn is_in_cell_of(&self, other: &Self) -> bool {
        (self.tile.number == other.tile.number) & (self.below == other.below)
    }
}

impl Grid {
    /// The address of a place along an axis.
    pub fn address(&self, axis: usize, place: AxisPosition) -> Address {
        let tile = (place.sample / TILE).min(self.tile_counts[axis] - 1);
        let stride = self.tile_shape[..axis].iter().product::<usize>();
        let is_last = place.sample + 1 == self.shape[axis];
        Address {
            tile: self.tile_id(axis, tile),
            below: ((place.sample - tile * TILE) * stride) as u32,
            step: if is_last { 0 } else { stride as u32 },
            share: place.share,
        }
    }
}

impl TileReader<'_> {
    /// The corners of the cell at an address, x fastest.
    #[inline(always)]
    fn cell(&mut self, x: &Address, y: &Address, z: &Address) -> [f64; 8] {
        let first = (x.below + y.below + z.below) as usize;
        let (dx, dy, dz) = (x.step as usize, y.step as usize, z.step as usize);
        let v = &self.tile(x.tile + y.tile + z.tile)[first..=first + dx + dy + dz];
        [v[0], v[dx], v[dy], v[dx + dy], v[dz], v[dx + dz], v[dy + dz], v[dx + dy + dz]]
    }

    /// The corners of the cells of 2×2 points in x and y, with a lane for each point.
    #[inline(always)]
    pub(crate) fn corner_lanes<S: Simd>(
        &mut self,
        simd: S,
        x: &[Address; 2],
        y: &[Address; 2],
        z: &Address,
    ) -> [f64x4<S>; 8] {
        let (first, mut c) = (self.cell(&x[0], &y[0], z), [f64x4::splat(simd, 0.0); 8]);
        // In a mesh finer than its model, most families lie in one cell.
        if x[0].is_in_cell_of(&x[1]) & y[0].is_in_cell_of(&y[1]) {
            for corner in 0..8 {
                c[corner] = f64x4::splat(simd, first[corner]);
            }
        } else {
            let rest = [
                self.cell(&x[1], &y[0], z),
                self.cell(&x[0], &y[1], z),
                self.cell(&x[1], &y[1], z),
            ];
            for corner in 0..8 {
                c[corner] = f64x4::load_array(
                    simd,
                    [first[corner], rest[0][corner], rest[1][corner], rest[2][corner]],
                );
            }
        }
        c
    }

    /// The values at those points, on the sample planes below and above `z`.
    #[inline(always)]
    fn planes<S: Simd>(
        &mut self,
        simd: S,
        x: &[Address; 2],
        y: &[Address; 2],
        z: &Address,
    ) -> [f64x4<S>; 2] {
        let along_x = f64x4::load_array(simd, [x[0].share, x[1].share, x[0].share, x[1].share]);
        let along_y = f64x4::load_array(simd, [y[0].share, y[0].share, y[1].share, y[1].share]);
        let c = self.corner_lanes(simd, x, y, z);
        [
            lerp(lerp(c[0], c[1], along_x), lerp(c[2], c[3], along_x), along_y),
            lerp(lerp(c[4], c[5], along_x), lerp(c[6], c[7], along_x), along_y),
        ]
    }

    /// The values at 2×2×2 points, given two addresses on each axis: the four at the lower z, x
    /// fastest, then the four at the upper.
    #[inline(always)]
    pub fn family<S: Simd>(&mut self, simd: S, [x, y, z]: [&[Address; 2]; 3]) -> [f64x4<S>; 2] {
        let low = self.planes(simd, x, y, &z[0]);
        let high = if z[0].is_in_cell_of(&z[1]) { low } else { self.planes(simd, x, y, &z[1]) };
        [
            lerp(low[0], low[1], f64x4::splat(simd, z[0].share)),
            lerp(high[0], high[1], f64x4::splat(simd, z[1].share)),
        ]
    }
}
