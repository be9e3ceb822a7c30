//! Steiner points for the triangulation, which thin out away from crowded corners.
//!
//! Without them, a dense row of corners has a fan of long edges that lean across it. Each would cross
//! the regions of much of the row, and the time would grow with the square of its length or worse.

use octweave_geometry::Scene;

use super::planar::{Point2, mix, rounding, step};

/// A square is quartered while more corners than this are in the square of twice its side.
const MOST_CORNERS: usize = 96;

/// The centres of a quadtree's leaves that are well clear of all objects.
pub fn steiner_points(scene: &Scene<2>) -> Vec<Point2> {
    let bounds = scene.root().bounds;
    let lines =
        scene.parts().chunk_by(|a, b| a.facet[1] == b.facet[0]).map(|run| &run[run.len() - 1]);
    let ends = lines
        .filter(|last| !last.is_wall && last.facet[0] != last.facet[1])
        .map(|last| last.facet[1]);
    let corners = Vec::from_iter(scene.parts().iter().map(|part| part.facet[0]).chain(ends));
    let (mut points, least) = (Vec::new(), 65536.0 * rounding(&bounds).max(1e-40));
    if corners.len() <= MOST_CORNERS {
        return points;
    }
    // Start off-centre, because symmetric objects have their borders in the middle.
    let mut waiting = vec![(mix(bounds.min, bounds.max, 0.4873), bounds.longest().1, corners)];
    while let Some((parent, side, corners)) = waiting.pop() {
        for way in [[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]] {
            let centre = step(parent, way, side);
            let offset = |[x, y]: &Point2| (x - centre[0]).abs().max((y - centre[1]).abs());
            let near = Vec::from_iter(corners.iter().copied().filter(|at| offset(at) <= side));
            if near.len() > MOST_CORNERS && side > least {
                waiting.push((centre, 0.5 * side, near));
            } else if side > least
                && near.iter().all(|corner| offset(corner) > 0.5 * side)
                && scene.nearest(centre).is_some_and(|found| found.1 > 0.25 * side)
            {
                points.push(centre);
            }
        }
    }
    points
}
