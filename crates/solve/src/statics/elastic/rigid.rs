//! Takes from each piece the rigid motions that sliding ends leave free.

use crate::statics::model::Model;
use crate::statics::sharing::add_up;

/// Leaves each piece with no mean shift across an axis, and no mean turn about it. All ranks call.
pub(super) fn remove_sliding(model: &Model, axis: usize, displacement: &mut [f64]) {
    let (Model { specimen, pieces, piece_of, .. }, [a, b]) =
        (model, [(axis + 1) % 3, (axis + 2) % 3]);
    // A place across the axis, from the piece's own corner.
    let across = |position: [u32; 3], piece: usize| {
        let [at, origin] =
            [position, pieces[piece].position].map(|position| specimen.offset(position));
        [at[a] - origin[a], at[b] - origin[b]]
    };
    // Each piece's integrals of 1, of the place, of its square, of the displacement, and of that one's moment.
    let mut sums = vec![[0.0; 7]; pieces.len()];
    for (element, piece) in piece_of.iter().map(|piece| *piece as usize).enumerate() {
        for (corner, node) in specimen.grid.corners[element].iter().enumerate() {
            let ([x, y], u) = (
                across(specimen.corner(element, corner), piece),
                specimen.grid.nodes.value::<3>(displacement, *node),
            );
            let terms = [1.0, x, y, x * x + y * y, u[a], u[b], x * u[b] - y * u[a]];
            (0..7).for_each(|n| sums[piece][n] += specimen.volume(element) * terms[n]);
        }
    }
    let (sums, mut is_done) =
        (add_up(specimen.group(), sums.as_flattened()), vec![false; specimen.positions.len()]);
    for (element, piece) in piece_of.iter().map(|piece| *piece as usize).enumerate() {
        let [_, x, y, square, u, v, moment] =
            std::array::from_fn(|n| sums[7 * piece + n] / sums[7 * piece]);
        let turn = (moment - (x * v - y * u)) / (square - x * x - y * y);
        for node in specimen
            .grid
            .anchors_of(element)
            .filter(|node| !std::mem::replace(&mut is_done[*node], true))
        {
            let at = across(specimen.positions[node], piece);
            displacement[3 * node + a] -= u - turn * (at[1] - y);
            displacement[3 * node + b] -= v + turn * (at[0] - x);
        }
    }
}
