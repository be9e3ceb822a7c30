//! Makes a label's closed surface manifold where it touches itself.
//!
//! The triangles at an edge are paired, so that each pair bounds one wedge of the label. A vertex then becomes one
//! for each fan that those pairs join. If two pairs still have the same two ends, each gets a vertex in the middle.

use octweave_base::vector::{Vector, cross, dot, length, mix, sub};

/// The bit among a vertex's links without which no label touches itself there.
pub const MAY_PINCH: u16 = 1 << 12;

/// A triangle's corner: its vertex, the next and the previous one, and its place among all corners.
pub(super) type Corner = [u32; 4];

/// Gives the triangles around a vertex their successors. Each has its edge to the next corner in common with that.
fn successor(fan: &[Corner], own: usize, points: &[Vector]) -> usize {
    let [vertex, next, ..] = fan[own];
    let mut incoming = (0..fan.len()).filter(|n| fan[*n][2] == next);
    let first = incoming.next().unwrap_or(own);
    if incoming.next().is_none() {
        return first;
    }
    // Both ends of the edge must find the same pairs, so all is seen from its lesser end.
    let [low, high] = [vertex.min(next), vertex.max(next)].map(|end| points[end as usize]);
    let ends = (0..fan.len()).filter(|n| fan[*n][1..3].contains(&next));
    let tip = |n: usize| fan[n][if fan[n][1] == next { 2 } else { 1 }];
    let (axis, base) = (sub(high, low), ends.clone().map(tip).min().unwrap_or(next));
    let normal = |tip: u32| cross(axis, sub(points[tip as usize], low));
    let angle = |n: usize| {
        dot(cross(normal(base), normal(tip(n))), axis)
            .atan2(dot(normal(base), normal(tip(n))) * length(axis))
    };
    let mut around = Vec::from_iter(ends.map(|n| (angle(n), fan[n][3] / 3, n)));
    around.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    // A triangle that runs from the lesser end to the greater has its inside toward smaller angles.
    let runs_up = |n: &usize| (fan[*n][1] == next) == (vertex < next);
    let (mut up, down): (Vec<usize>, Vec<usize>) =
        around.iter().map(|own| own.2).partition(runs_up);
    up.rotate_left(usize::from(runs_up(&around[0].2)));
    let pair = up.into_iter().zip(down).find(|(up, down)| [*up, *down].contains(&own));
    pair.map_or(own, |(up, down)| up + down - own)
}

/// Splits the vertices of some corners as needed. `corners` has all those at each of its vertices.
pub(super) fn split_pinches(
    corners: &mut [Corner],
    points: &mut Vec<Vector>,
    triangles: &mut Vec<[u32; 3]>,
) {
    corners.sort_unstable();
    let (mut successors, mut shared) = (Vec::new(), Vec::new());
    for fan in corners.chunk_by(|a, b| a[0] == b[0]) {
        successors.clear();
        successors.extend((0..fan.len()).map(|own| Some(successor(fan, own, points))));
        for (own, other) in fan.iter().zip(&successors) {
            if own[0] < own[1] && fan.iter().filter(|other| other[1] == own[1]).count() > 1 {
                shared.extend(other.map(|other| [own[3], fan[other][3] / 3]));
            }
        }
        for start in 0..fan.len() {
            let (mut own, mut vertex) = (start, fan[0][0]);
            if start > 0 && successors[start].is_some() {
                points.push(points[vertex as usize]);
                vertex = points.len() as u32 - 1;
            }
            while let Some(next) = successors[own].take() {
                triangles.as_flattened_mut()[fan[own][3] as usize] = vertex;
                own = next;
            }
        }
    }
    let with_ends = |[corner, other]: [u32; 2]| {
        let (triangle, place) = (triangles[corner as usize / 3], corner as usize % 3);
        ([triangle[place], triangle[(place + 1) % 3]], [corner / 3, other])
    };
    let mut pairs = Vec::from_iter(shared.into_iter().map(with_ends));
    pairs.sort_unstable();
    let mut splits = Vec::new();
    for ([a, b], [own, other]) in
        pairs.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1).flatten()
    {
        splits.extend([[*own, *a, *b, points.len() as u32], [*other, *b, *a, points.len() as u32]]);
        points.push(mix(points[*a as usize], points[*b as usize], 0.5));
    }
    splits.sort_unstable();
    for same in splits.chunk_by(|a, b| a[0] == b[0]) {
        let mut parts = vec![same[0][0] as usize];
        for [_, a, b, middle] in same {
            let has_edge =
                |part: &&usize| triangles[**part].contains(a) && triangles[**part].contains(b);
            let Some(part) = parts.iter().find(has_edge).copied() else { continue };
            let [first, second] = [a, b]
                .map(|end| triangles[part].map(|own| if own == *end { *middle } else { own }));
            triangles[part] = first;
            parts.push(triangles.len());
            triangles.push(second);
        }
    }
}
