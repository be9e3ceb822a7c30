//! Chooses between single and double precision for a surface's vertices.

use octweave_base::vector::{length, sub};
use octweave_volume::{Description, Placement, positions, steps};

use super::vertices::MARGIN;

/// Whether two vertices near one sample could round to the same `f32`.
pub(crate) fn needs_doubles(description: &Description) -> bool {
    let (placement, shape) = (&description.placement, description.shape);
    let reach =
        |points: [[f64; 3]; 2]| points.as_flattened().iter().fold(0.0, |most, x| x.abs().max(most));
    let is_lost = |edge: f64, reach: f64| {
        let step = (reach * f64::from(f32::EPSILON)).max(f32::MIN_POSITIVE.into());
        2.0 * step > edge * MARGIN || reach > f32::MAX.into()
    };
    let shortest = |axis: usize| match placement {
        Placement::Regular(map) => length(steps(map)[axis]),
        Placement::Rectilinear(map, axes) => {
            let gaps = axes[axis].windows(2).map(|pair| (pair[1] - pair[0]).abs());
            length(steps(map)[axis]) * gaps.fold(f64::INFINITY, f64::min)
        }
        Placement::Curvilinear(_) => f64::INFINITY,
    };
    let has_lost_edge = |at: [usize; 3]| {
        (0..3).filter(|axis| at[*axis] + 1 < shape[*axis]).any(|axis| {
            let ends = [placement.point(shape, at), placement.between(shape, at, axis, 1.0)];
            ends[0] != ends[1] && is_lost(length(sub(ends[1], ends[0])), reach(ends))
        })
    };
    match placement {
        Placement::Curvilinear(_) => positions([0; 3], shape).any(has_lost_edge),
        _ => (0..3).any(|axis| is_lost(shortest(axis), reach(placement.bounds(shape)))),
    }
}
