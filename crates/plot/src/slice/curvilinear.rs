//! Finds the samples of a curvilinear grid under a slice's pixels.

use octweave_base::vector::{Vector, dot, dual, sub};
use octweave_base::{Job, Result};
use octweave_volume::{offset, positions};

use super::values::{PixelSamples, Slice};

/// A cell is six tetrahedra, one for each order in which a path along its edges takes the axes.
const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// Marks a pixel that is outside the grid.
const NONE: [u32; 3] = [u32::MAX; 3];

/// The nearest corner of the cell under each pixel, for the pixels that are within the grid.
pub(super) fn picks(
    slice: &Slice,
    shape: [usize; 3],
    points: &[Vector],
    job: &Job,
) -> Result<PixelSamples> {
    let Slice { plane, frame, .. } = *slice;
    let mut picks = Vec::from_iter((0..slice.values.len() as u32).map(|pixel| (NONE, pixel)));
    let (cells, progress) =
        (shape.map(|n| n - 1), job.progress("slice", (shape[1] * shape[2]) as u64));
    for (cell, order) in positions([0; 3], cells).flat_map(|cell| ORDERS.map(|order| (cell, order)))
    {
        if cell[0] == 0 && order == ORDERS[0] {
            progress.add(1)?;
        }
        let corners = [0, 1, 2, 3].map(|steps| {
            let mut at = cell;
            order[..steps].iter().for_each(|axis| at[*axis] += 1);
            points[offset(shape, at)]
        });
        let heights = corners.map(|corner| corner[plane.normal] - plane.at);
        if heights.iter().all(|h| *h > 0.0) || heights.iter().all(|h| *h < 0.0) {
            continue;
        }
        let places = corners.map(|corner| frame.place(plane.axes().map(|axis| corner[axis])));
        let [columns, rows] = [0, 1].map(|side| {
            let along = places.map(|place| place[side]);
            let [low, high] =
                [f64::min, f64::max].map(|pick| along.into_iter().fold(along[0], pick));
            low as usize..(high.ceil() as usize).min(frame.size[side] as usize)
        });
        // The rows of this matrix give a point's coordinates along the path's three edges. Within
        // the tetrahedron, 1 ≥ a ≥ b ≥ c ≥ 0.
        let inverse = dual(&[0, 1, 2].map(|edge| sub(corners[edge + 1], corners[edge])));
        for (column, row) in rows.flat_map(|row| columns.clone().map(move |column| (column, row))) {
            let offset = sub(plane.point(frame.centre(column, row)), corners[0]);
            let fractions @ [a, b, c] = inverse.map(|across| dot(across, offset));
            if [1.0 - a, a - b, b - c, c].iter().all(|weight| *weight >= -1e-9) {
                let mut at = cell.map(|n| n as u32);
                (0..3).for_each(|edge| at[order[edge]] += u32::from(fractions[edge] >= 0.5));
                picks[row * frame.size[0] as usize + column].0 = at;
            }
        }
    }
    picks.retain(|(at, _)| *at != NONE);
    Ok(picks)
}
