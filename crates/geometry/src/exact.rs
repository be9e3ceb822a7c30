//! Whether closed sets meet, from the exact signs of determinants.

use robust::{Coord, Coord3D};

use crate::facet::{project, segment, triangle};
use crate::{Bounds, Facet, Point, lift};

/// Twice the signed area of a triangle, with the exact sign: positive if it is anticlockwise.
#[inline(always)]
pub fn orient2(a: Point<2>, b: Point<2>, c: Point<2>) -> f64 {
    let (left, right) = ((a[0] - c[0]) * (b[1] - c[1]), (a[1] - c[1]) * (b[0] - c[0]));
    // Shewchuk's bound on the rounding, with no branch on the signs.
    if (left - right).abs() > 4e-16 * (left.abs() + right.abs()) {
        return left - right;
    }
    orient2_adaptive(a, b, c)
}

/// The exact fallback, for points that are nearly or exactly on one line.
#[cold]
fn orient2_adaptive(a: Point<2>, b: Point<2>, c: Point<2>) -> f64 {
    let point = |[x, y]: Point<2>| Coord { x, y };
    robust::orient2d(point(a), point(b), point(c))
}

/// Six times the signed volume of a tetrahedron, with the exact sign: positive if `d` is on the side
/// from which `a b c` is anticlockwise.
#[inline]
pub fn orient3(a: Point<3>, b: Point<3>, c: Point<3>, d: Point<3>) -> f64 {
    let point = |[x, y, z]: Point<3>| Coord3D { x, y, z };
    -robust::orient3d(point(a), point(b), point(c), point(d))
}

/// Whether all are strictly positive, or all strictly negative.
#[inline(always)]
fn are_one_sided<const N: usize>(sides: [f64; N]) -> bool {
    sides.iter().all(|side| *side > 0.0) || sides.iter().all(|side| *side < 0.0)
}

/// Whether all of a rectangle is strictly to the right of the line from `a` through `b`.
#[inline(always)]
fn is_right_of(a: Point<2>, b: Point<2>, min: Point<2>, max: Point<2>) -> bool {
    let leftmost =
        [if b[1] > a[1] { min[0] } else { max[0] }, if b[0] > a[0] { max[1] } else { min[1] }];
    orient2(a, b, leftmost) < 0.0
}

/// Whether a facet meets a closed box.
#[inline]
pub fn meets_box<const D: usize>(facet: &Facet<D>, bounds: &Bounds<D>) -> bool {
    if !Bounds::of(facet).meets(bounds) {
        return false;
    }
    if D == 2 {
        let ([a, b], min, max) = (segment(facet), project(bounds.min, 2), project(bounds.max, 2));
        return !is_right_of(a, b, min, max) && !is_right_of(b, a, min, max);
    }
    if facet.iter().any(|corner| bounds.meets(&Bounds::at(*corner))) {
        return true;
    }
    // They meet if their projections along all three axes do, and the triangle's plane meets the
    // box.
    let ([a, b, c], mut behind, mut ahead) = (triangle(facet), lift(bounds.min), lift(bounds.max));
    for axis in 0..3 {
        let ([a, b, c], min, max) = (
            [project(a, axis), project(b, axis), project(c, axis)],
            project(bounds.min, axis),
            project(bounds.max, axis),
        );
        let turn = orient2(a, b, c);
        let is_beyond = |a, b| {
            turn >= 0.0 && is_right_of(a, b, min, max) || turn <= 0.0 && is_right_of(b, a, min, max)
        };
        if is_beyond(a, b) || is_beyond(b, c) || is_beyond(c, a) {
            return false;
        }
        if turn < 0.0 {
            std::mem::swap(&mut behind[axis], &mut ahead[axis]);
        }
    }
    orient3(a, b, c, behind) <= 0.0 && orient3(a, b, c, ahead) >= 0.0
}

#[inline(always)]
fn segments_meet([a, b]: Facet<2>, [c, d]: Facet<2>) -> bool {
    Bounds::of(&[a, b]).meets(&Bounds::of(&[c, d]))
        && !are_one_sided([orient2(a, b, c), orient2(a, b, d)])
        && !are_one_sided([orient2(c, d, a), orient2(c, d, b)])
}

/// Whether the segment `p q` meets a triangle. `sides` has [`orient3`] of the triangle and each
/// end.
fn segment_meets_triangle([p, q]: [Point<3>; 2], sides: [f64; 2], [a, b, c]: Facet<3>) -> bool {
    if are_one_sided(sides) {
        return false;
    }
    let turns = [orient3(p, q, a, b), orient3(p, q, b, c), orient3(p, q, c, a)];
    if sides != [0.0; 2] {
        return turns.iter().all(|turn| *turn >= 0.0) || turns.iter().all(|turn| *turn <= 0.0);
    }
    // All lie in one plane, or the triangle has no area. At least one projection along an axis then
    // keeps them apart if they are apart.
    let projections_meet = |axis| {
        let [p, q, a, b, c] = [p, q, a, b, c].map(|point| project(point, axis));
        [[a, b], [b, c], [c, a]].into_iter().any(|edge| segments_meet([p, q], edge))
            || are_one_sided([orient2(a, b, p), orient2(b, c, p), orient2(c, a, p)])
    };
    turns == [0.0; 3] && (0..3).all(projections_meet)
}

/// Whether two facets share a point.
#[inline]
pub fn meet<const D: usize>(first: &Facet<D>, second: &Facet<D>) -> bool {
    if D == 2 {
        return segments_meet(segment(first), segment(second));
    }
    if !Bounds::of(first).meets(&Bounds::of(second)) {
        return false;
    }
    let both = [triangle(first), triangle(second)];
    let mut sides = [[0.0; 3]; 2];
    for n in 0..2 {
        let [a, b, c] = both[1 - n];
        for corner in 0..3 {
            sides[n][corner] = orient3(a, b, c, both[n][corner]);
        }
        if are_one_sided(sides[n]) {
            return false;
        }
    }
    both[0].iter().any(|corner| both[1].contains(corner))
        || (0..6).any(|edge| {
            let (n, from, to) = (edge / 3, edge % 3, (edge + 1) % 3);
            segment_meets_triangle(
                [both[n][from], both[n][to]],
                [sides[n][from], sides[n][to]],
                both[1 - n],
            )
        })
}
