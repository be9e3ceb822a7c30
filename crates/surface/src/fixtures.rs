//! Plain surfaces for tests, made by marching tetrahedra.

use std::collections::HashMap;

use octweave_base::vector::{Vector, add, cross, dot, length, mix, sub};
use octweave_base::{Job, Resources};
use octweave_volume::positions;

use crate::{Piece, Points, Surface, narrow};

/// A job on so many threads.
pub fn job(threads: usize) -> Job {
    Job::new(&Resources::new().threads(threads)).unwrap()
}

/// A field that is positive within a ball.
pub fn ball(centre: Vector, radius: f64) -> impl Fn(Vector) -> f64 {
    move |point| radius - length(sub(point, centre))
}

/// Where a field is zero, in a cube of so many cells, moved by `origin`.
pub fn contour(cells: usize, origin: Vector, field: impl Fn(Vector) -> f64) -> Surface {
    let (mut points, mut triangles, mut numbers) = (Vec::new(), Vec::new(), HashMap::new());
    let place = |at: [usize; 3]| at.map(|n| n as f64);
    let paths = [[0, 1], [0, 2], [1, 0], [1, 2], [2, 0], [2, 1]];
    for (cell, [first, second]) in
        positions([0; 3], [cells; 3]).flat_map(|cell| paths.map(|path| (cell, path)))
    {
        let mut corners = [cell, cell, cell, cell.map(|n| n + 1)];
        [(1, first), (2, first), (2, second)]
            .into_iter()
            .for_each(|(n, axis)| corners[n][axis] += 1);
        let (inner, outer): (Vec<_>, Vec<_>) =
            corners.iter().partition(|at| field(place(**at)) >= 0.0);
        let mut edges: Vec<_> =
            inner.iter().flat_map(|a| outer.iter().map(move |b| [*a, *b])).collect();
        if edges.len() == 4 {
            edges.swap(2, 3);
        }
        for last in 2..edges.len() {
            let mut triangle = [edges[0], edges[last - 1], edges[last]];
            let [a, b, c] = triangle.map(|[a, b]| mix(place(a), place(b), 0.5));
            if dot(cross(sub(b, a), sub(c, a)), sub(place(outer[0]), place(inner[0]))) < 0.0 {
                triangle.reverse();
            }
            triangles.push(triangle.map(|edge| {
                *numbers.entry(edge).or_insert_with(|| {
                    let [a, b] = edge.map(place);
                    let share = (field(a) / (field(a) - field(b))).clamp(0.001, 0.999);
                    points.push(add(origin, mix(a, b, share)));
                    points.len() as u32 - 1
                })
            }));
        }
    }
    let (own, is_double) = (points.len(), origin != [0.0; 3]);
    let points = match is_double {
        true => Points::Double(points),
        false => Points::Single(points.into_iter().map(narrow).collect()),
    };
    let mut surface = Surface::new(vec![0.0], is_double, true, &job(1));
    let normals = vec![[0.0; 3]; own];
    surface
        .push(Piece { sheet: 0, points, own, normals, triangles, ..Piece::default() }, true)
        .unwrap();
    surface
}
