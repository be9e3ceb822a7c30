//! The least value of a trilinear field in each of 4×4×4 closed boxes.
//!
//! Between sample planes the field is linear along each axis, so its least value in a box lies
//! where the box's faces and the sample planes inside it cross. All such points are evaluated, one
//! axis at a time, with a vector lane for each of the four boxes along x.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x4};
use fearless_simd_macros::simd;
use octweave_base::Lanes;

use crate::grid::TILE;
use crate::indexing::positions;
use crate::interpolate::lerp;
use crate::{AxisPosition, TileReader};

/// For each axis, the five positions that bound four boxes in a row.
type Borders = [[AxisPosition; 5]; 3];

/// The most samples along an axis that are evaluated in one go.
const MAX_SPAN: usize = TILE + 1;

/// For a brick over more samples than this, searching the min-max octree is quicker.
const MAX_DIRECT_SAMPLES: usize = 1500;

/// Finds least values in a grid.
pub struct Minima<'a> {
    /// The grid.
    pub tiles: TileReader<'a>,
    /// For each sample row, as `[y][z]`, the field interpolated at four positions along x.
    rows: Box<[[[f64; 4]; MAX_SPAN]; MAX_SPAN]>,
}

impl<'a> Minima<'a> {
    /// Scratch space for one thread.
    pub fn new(tiles: TileReader<'a>) -> Self {
        Self { tiles, rows: Box::new([[[0.0; 4]; MAX_SPAN]; MAX_SPAN]) }
    }

    /// The least value in each box, as `[z][y]` with a lane for each x.
    ///
    /// A value is exact if it lies from `floor` up to `ceiling`. Otherwise it is only known to be
    /// below `floor`, or at least `ceiling`, like the true one. Boxes that are not `wanted` get any
    /// value.
    #[inline(always)]
    pub fn of_brick<S: Simd>(
        &mut self,
        simd: S,
        borders: &Borders,
        wanted: impl Fn([usize; 3]) -> bool,
        [floor, ceiling]: [f64; 2],
    ) -> [[f64x4<S>; 4]; 4] {
        let [x, y, z] = [0, 1, 2].lanes(|a| borders[a][4].above() - borders[a][0].sample + 1);
        if x.max(y).max(z) <= MAX_SPAN && x * y * z <= MAX_DIRECT_SAMPLES {
            return self.evaluate(simd, borders);
        }
        let mut all = [[f64x4::splat(simd, ceiling); 4]; 4];
        for at in positions([0; 3], [4; 3]).filter(|at| wanted(*at)) {
            let ends = [0, 1, 2].lanes(|a| [borders[a][at[a]], borders[a][at[a] + 1]]);
            all[at[2]][at[1]].as_mut_slice()[at[0]] = self.of_box(simd, &ends, [floor, ceiling]);
        }
        all
    }

    /// The same for one box, given its two ends on each axis.
    #[inline(always)]
    pub fn of_box<S: Simd>(
        &mut self,
        simd: S,
        ends: &[[AxisPosition; 2]; 3],
        [floor, mut least]: [f64; 2],
    ) -> f64 {
        self.search(simd, ends, self.tiles.grid.minmax.height(), [0; 3], floor, &mut least);
        least
    }

    /// Lowers `least` to the least value in the part of a box under one node of the octree.
    #[simd]
    fn search<S: Simd>(
        &mut self,
        simd: S,
        ends: &[[AxisPosition; 2]; 3],
        height: usize,
        node: [usize; 3],
        floor: f64,
        least: &mut f64,
    ) {
        let [lowest, highest] = self.tiles.grid.minmax.bounds::<f64>(height, node);
        if lowest >= *least || *least < floor {
            return;
        }
        let span = node.map(|i| [i, i + 1].map(|i| AxisPosition::at((i << height) * TILE)));
        if highest < floor
            || highest == lowest
            || (0..3).all(|a| ends[a][0] <= span[a][0] && span[a][1] <= ends[a][1])
        {
            *least = lowest;
        } else if height == 0 {
            let borders = [0, 1, 2].lanes(|a| {
                let low = if ends[a][0] < span[a][0] { span[a][0] } else { ends[a][0] };
                let high = if ends[a][1] > span[a][1] { span[a][1] } else { ends[a][1] };
                // Any cut into four will do. Sample planes add no rounding.
                let cut = |n: usize| match low.sample + n * (high.sample - low.sample) / 4 {
                    sample if sample == low.sample => low,
                    sample => AxisPosition::at(sample),
                };
                [low, cut(1), cut(2), cut(3), high]
            });
            for row in self.evaluate(simd, &borders).as_flattened() {
                *least = least.min(row.reduce_min());
            }
        } else {
            let [first, last] =
                [0, 1].lanes(|end| self.tiles.tile_of(ends.map(|axis| axis[end].sample)));
            let low = [0, 1, 2].lanes(|a| (first[a] >> (height - 1)).max(2 * node[a]));
            let high = [0, 1, 2].lanes(|a| (last[a] >> (height - 1)).min(2 * node[a] + 1) + 1);
            for child in positions(low, high) {
                self.search(simd, ends, height - 1, child, floor, least);
            }
        }
    }

    /// The exact least values of all 64 boxes, which span at most [`MAX_SPAN`] samples on each
    /// axis.
    #[simd]
    fn evaluate<S: Simd>(&mut self, simd: S, borders: &Borders) -> [[f64x4<S>; 4]; 4] {
        let [x, y, z] = borders;
        let low = [0, 1, 2].lanes(|a| borders[a][0].sample);
        let high = [0, 1, 2].lanes(|a| borders[a][4].above());
        let (rows, planes) = (high[1] - low[1] + 1, (high[2] - low[2] + 1).min(MAX_SPAN));
        let view = self.tiles.view(low, high);
        let mut least = [[f64x4::splat(simd, f64::INFINITY); 4]; 4];
        let mut column = [f64x4::splat(simd, 0.0); MAX_SPAN];
        let inside = (0..4).map(|lane| x[lane + 1].sample - x[lane].sample).max().unwrap_or(0);
        // Each lane takes its lower border, then its sample planes, then its upper border.
        for step in 0..inside + 2 {
            let places = [0, 1, 2, 3].lanes(|lane| match x[lane].sample + step {
                _ if step == 0 => x[lane],
                sample if sample <= x[lane + 1].sample => AxisPosition::at(sample),
                _ => x[lane + 1],
            });
            let shares = f64x4::load_array(simd, places.lanes(|place| place.share));
            let (below, above) =
                (places.lanes(|p| p.sample - low[0]), places.lanes(|p| p.above() - low[0]));
            for plane in 0..planes {
                for row in 0..rows {
                    let values = &view.values[row * view.strides[0] + plane * view.strides[1]..];
                    let a = f64x4::load_array(simd, below.lanes(|at| values[at]));
                    let b = f64x4::load_array(simd, above.lanes(|at| values[at]));
                    self.rows[row][plane] = lerp(a, b, shares).to_array();
                }
            }
            for cell in 0..5 {
                // A border counts for the boxes on both its sides, a sample plane for its own.
                let last = y[(cell + 1).min(4)].sample;
                for sample in y[cell].sample..last + 1 {
                    let is_border = sample == y[cell].sample;
                    let place = if is_border { y[cell] } else { AxisPosition::at(sample) };
                    let (a, b) =
                        (&self.rows[place.sample - low[1]], &self.rows[place.above() - low[1]]);
                    for plane in 0..planes {
                        let (a, b) =
                            (f64x4::load_array(simd, a[plane]), f64x4::load_array(simd, b[plane]));
                        column[plane] = lerp(a, b, f64x4::splat(simd, place.share));
                    }
                    let found = along_z(simd, &column, z);
                    let (own, other) =
                        (cell.min(3), cell.saturating_sub(usize::from(is_border)).min(3));
                    for layer in 0..4 {
                        least[layer][own] = least[layer][own].min(found[layer]);
                        least[layer][other] = least[layer][other].min(found[layer]);
                    }
                }
            }
        }
        least
    }
}

/// The least values of a column of samples between each two borders.
#[inline(always)]
fn along_z<S: Simd>(
    simd: S,
    column: &[f64x4<S>; MAX_SPAN],
    borders: &[AxisPosition; 5],
) -> [f64x4<S>; 4] {
    let first = borders[0].sample;
    let mut at = [column[0]; 5];
    for (value, place) in at.iter_mut().zip(borders) {
        *value = lerp(
            column[place.sample - first],
            column[place.above() - first],
            f64x4::splat(simd, place.share),
        );
    }
    let mut least = [at[0].min(at[1]), at[1].min(at[2]), at[2].min(at[3]), at[3].min(at[4])];
    for layer in 0..4 {
        for sample in borders[layer].sample..borders[layer + 1].sample {
            least[layer] = least[layer].min(column[sample + 1 - first]);
        }
    }
    least
}
