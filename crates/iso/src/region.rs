//! Converts a box in world coordinates to ranges of sample indices.

use std::ops::Range;

use octweave_base::text::rounded;
use octweave_base::vector::{Vector, dot, dual, sub};
use octweave_base::{Error, Result};
use octweave_volume::{Description, Placement, apply, positions, steps};

/// The index ranges of the samples within a closed box. For a rotated or curved grid, this is the
/// smallest block of the grid that contains them all.
pub fn samples_in(description: &Description, region: [Vector; 2]) -> Result<[Range<usize>; 3]> {
    samples_within(description, region, 2)
}

/// Like [`samples_in`], for work that needs `least` samples along each axis: 2 for a cell.
pub fn samples_within(
    description: &Description,
    [min, max]: [Vector; 2],
    least: usize,
) -> Result<[Range<usize>; 3]> {
    if (0..3).any(|axis| min[axis].is_nan() || max[axis].is_nan() || min[axis] > max[axis]) {
        return Err(Error::argument("a box is its least x, y and z, then its greatest"));
    }
    let (placement, shape) = (&description.placement, description.shape);
    let [low, high] = placement.bounds(shape);
    // A sample on a face counts, however its position was rounded.
    let slack = [0, 1, 2].map(|a| 1e-9 * (high[a] - low[a]));
    let min = [0, 1, 2].map(|a| min[a].max(low[a]) - slack[a]);
    let max = [0, 1, 2].map(|a| max[a].min(high[a]) + slack[a]);
    let mut block = [[usize::MAX, 0]; 3];
    let mut take =
        |axis: usize, n: usize| block[axis] = [block[axis][0].min(n), block[axis][1].max(n + 1)];
    match placement {
        _ if (0..3).any(|a| min[a] > max[a]) => {}
        Placement::Curvilinear(points) => {
            let is_within = |point: &Vector| (0..3).all(|a| (min[a]..=max[a]).contains(&point[a]));
            for (at, _) in
                positions([0; 3], shape).zip(points.iter()).filter(|(_, point)| is_within(point))
            {
                (0..3).for_each(|axis| take(axis, at[axis]));
            }
        }
        Placement::Regular(map) | Placement::Rectilinear(map, _) => {
            for (axis, across) in dual(&steps(map)).into_iter().enumerate() {
                let corners =
                    positions([0; 3], [2; 3]).map(|side| [0, 1, 2].map(|a| [min, max][side[a]][a]));
                let along = corners.map(|corner| dot(across, sub(corner, apply(map, [0.0; 3]))));
                let [from, to] = along
                    .fold([f64::INFINITY, f64::NEG_INFINITY], |[a, b], x| [a.min(x), b.max(x)]);
                let coordinate = |n: usize| match placement {
                    Placement::Rectilinear(_, axes) => axes[axis][n],
                    _ => n as f64,
                };
                (0..shape[axis])
                    .filter(|n| (from..=to).contains(&coordinate(*n)))
                    .for_each(|n| take(axis, n));
            }
        }
    }
    let block = block.map(|[start, end]| start..end);
    if block.iter().all(|range| range.len() >= least) {
        return Ok(block);
    }
    let reach = [0, 1, 2].map(|a| {
        format!("{} {} to {}", ["x", "y", "z"][a], rounded(low[a], 9), rounded(high[a], 9))
    });
    let what = if least > 1 { "whole cell" } else { "sample" };
    Err(Error::input(format!("the box holds no {what} of the volume")).with_hint(format!(
        "it is in world coordinates, where the volume spans {}",
        reach.join(", ")
    )))
}
