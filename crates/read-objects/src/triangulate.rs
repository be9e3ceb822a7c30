//! Triangulates a polygonal face by ear clipping.

use octweave_base::Result;
use octweave_base::vector::{Vector, add, cross, sub};
use octweave_geometry::{Bounds, orient2};

use crate::point_tree::PointTree;

/// The most steps in the search for one ear.
const MAX_SEARCH: usize = 1 << 27;

/// Projects a face along the axis nearest its normal, so that it runs anticlockwise.
pub(crate) fn flatten(face: impl Iterator<Item = Vector> + Clone) -> Vec<[f64; 2]> {
    let first = face.clone().next().unwrap_or_default();
    let sides = face.clone().zip(face.clone().skip(1));
    let normal = sides.fold([0.0; 3], |sum, (a, b)| add(sum, cross(sub(a, first), sub(b, first))));
    let axis = (0..3).max_by(|a, b| normal[*a].abs().total_cmp(&normal[*b].abs())).unwrap_or(2);
    face.map(|point| [point[(axis + 1) % 3], point[(axis + 2) % 3] * normal[axis].signum()])
        .collect()
}

/// Triangulates a polygon by clipping one ear after another. A convex one becomes a fan about its
/// first corner. `emit` gets each triangle, and the steps that finding it took.
pub(crate) fn clip_ears(
    points: &[[f64; 2]],
    mut emit: impl FnMut([usize; 3], usize) -> Result<()>,
) -> Result<()> {
    let count = points.len();
    let mut links: Vec<_> =
        (0..count).map(|at| [(at + count - 1) % count, (at + 1) % count]).collect();
    let turn =
        |[before, after]: [usize; 2], at: usize| orient2(points[before], points[at], points[after]);
    // Only a corner that does not turn left can lie in an ear.
    let mut is_reflex: Vec<_> = (0..count).map(|at| turn(links[at], at) <= 0.0).collect();
    let build_tree = |is_reflex: &[bool], corners: &mut dyn Iterator<Item = usize>| {
        PointTree::new(corners.filter(|at| is_reflex[*at]).map(|at| (points[at], at)).collect())
    };
    let (mut reflex_tree, mut left_at_build, mut at) =
        (build_tree(&is_reflex, &mut (0..count)), count, 1);
    // With many reflex corners, a fan has long, thin ears that are costly to test. Moving on round
    // the polygon after each ear keeps them small.
    let goes_round = is_reflex.iter().filter(|is_reflex| **is_reflex).count() > 16;
    for left in (3..=count).rev() {
        let round = || std::iter::successors(Some(at), |at| Some(links[*at][1])).take(left);
        if goes_round && 2 * left < left_at_build {
            (reflex_tree, left_at_build) = (build_tree(&is_reflex, &mut round()), left);
        }
        let mut steps = 0;
        let is_ear = |at: &usize| {
            steps += 4;
            let [a, b, c] = [links[*at][0], *at, links[*at][1]].map(|place| points[place]);
            let sides = [(c, a), (a, b), (b, c)];
            let bounds = Bounds::at(a).union(&Bounds::at(b)).union(&Bounds::at(c));
            let meets = |near: &Bounds<2>| {
                near.meets(&bounds)
                    && sides.iter().all(|(from, to)| {
                        let x = if to[1] > from[1] { near.min[0] } else { near.max[0] };
                        let y = if to[0] > from[0] { near.max[1] } else { near.min[1] };
                        orient2(*from, *to, [x, y]) >= 0.0
                    })
            };
            let holds = |reflex: usize| {
                let p = points[reflex];
                is_reflex[reflex] && p != a && p != b && p != c && meets(&Bounds::at(p))
            };
            // Past this the caller refuses the face, and any answer will do.
            steps > MAX_SEARCH
                || a == b
                || b == c
                || a == c
                || orient2(a, b, c) > 0.0 && !reflex_tree.any(meets, holds, &mut steps)
        };
        // A face that crosses itself, or has no area, may have no ear.
        let ear = round().find(is_ear).or_else(|| round().find(|at| turn(links[*at], *at) == 0.0));
        at = ear.unwrap_or(at);
        let [before, after] = links[at];
        emit([before, at, after], if steps > MAX_SEARCH { usize::MAX } else { steps })?;
        (links[before][1], links[after][0], is_reflex[at]) = (after, before, false);
        for end in [before, after] {
            is_reflex[end] = is_reflex[end] && turn(links[end], end) <= 0.0;
        }
        at = if goes_round { links[after][1] } else { after };
    }
    Ok(())
}
