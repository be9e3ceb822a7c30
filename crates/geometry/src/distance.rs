//! The closest points of facets.

use octweave_base::vector::{Vector, add, cross, dot, mix, scale, sub};

use crate::facet::{segment, triangle};
use crate::{Bounds, Facet, Point, lift, meet, orient2, orient3};

/// Two closest points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Closest<const D: usize> {
    /// The square of the distance between them.
    pub squared: f64,
    /// The one on the first thing, and the one on the second.
    pub points: [Point<D>; 2],
}

/// The first `D` coordinates: the inverse of [`lift`].
#[inline(always)]
fn truncate<const D: usize>(point: Vector) -> Point<D> {
    std::array::from_fn(|axis| point[axis])
}

#[inline(always)]
fn squared_length(a: Vector) -> f64 {
    dot(a, a)
}

#[inline(always)]
fn closest_on_segment2([a, b]: Facet<2>, p: Point<2>) -> (f64, Point<2>) {
    let (ab, ap, bp) =
        ([b[0] - a[0], b[1] - a[1]], [p[0] - a[0], p[1] - a[1]], [p[0] - b[0], p[1] - b[1]]);
    let (along, length) = (ap[0] * ab[0] + ap[1] * ab[1], ab[0] * ab[0] + ab[1] * ab[1]);
    if along <= 0.0 {
        (ap[0] * ap[0] + ap[1] * ap[1], a)
    } else if along >= length {
        (bp[0] * bp[0] + bp[1] * bp[1], b)
    } else {
        let (area, share) = (orient2(a, b, p), along / length);
        (area * area / length, [a[0] + share * ab[0], a[1] + share * ab[1]])
    }
}

#[inline(always)]
fn closest_on_segment3(a: Vector, b: Vector, p: Vector) -> (f64, Vector) {
    let (ab, ap) = (sub(b, a), sub(p, a));
    match (dot(ap, ab), squared_length(ab)) {
        (along, _) if along <= 0.0 => (squared_length(ap), a),
        (along, length) if along >= length => (squared_length(sub(p, b)), b),
        (along, length) => (squared_length(cross(ab, ap)) / length, mix(a, b, along / length)),
    }
}

/// A triangle's normal, or `None` if it is so thin that the distance to its edges will do.
#[inline(always)]
fn normal_of([a, b, c]: Facet<3>) -> Option<Vector> {
    let (ab, ac) = (sub(b, a), sub(c, a));
    Some(cross(ab, ac))
        .filter(|normal| squared_length(*normal) > 1e-26 * squared_length(ab) * squared_length(ac))
}

/// Whether a point is straight above or below a triangle.
#[inline(always)]
fn is_over([a, b, c]: Facet<3>, normal: Vector, p: Vector) -> bool {
    let is_within =
        |from: Vector, to: Vector| dot(cross(sub(to, from), sub(p, from)), normal) >= 0.0;
    is_within(a, b) && is_within(b, c) && is_within(c, a)
}

/// The squared distance to a triangle and the closest point, if `p` is straight above or below it.
#[inline(always)]
fn closest_on_face(corners: Facet<3>, normal: Option<Vector>, p: Vector) -> Option<(f64, Vector)> {
    let normal = normal.filter(|normal| is_over(corners, *normal, p))?;
    let height = dot(sub(p, corners[0]), normal);
    let share = height / squared_length(normal);
    Some((height * share, sub(p, scale(normal, share))))
}

#[inline(always)]
fn nearer<T>(a: (f64, T), b: (f64, T)) -> (f64, T) {
    if b.0 < a.0 { b } else { a }
}

/// The square of the distance from a point to a facet, and the facet's closest point. In 3D a point
/// on the facet may get a distance of the size of rounding.
#[inline(always)]
pub fn to_point<const D: usize>(facet: &Facet<D>, point: Point<D>) -> (f64, Point<D>) {
    if D == 2 {
        let (squared, closest) = closest_on_segment2(segment(facet), [point[0], point[1]]);
        return (squared, truncate(lift(closest)));
    }
    let ([a, b, c], p) = (triangle(facet), lift(point));
    let (squared, closest) = match closest_on_face([a, b, c], normal_of([a, b, c]), p) {
        Some(found) => found,
        None => nearer(
            nearer(closest_on_segment3(a, b, p), closest_on_segment3(b, c, p)),
            closest_on_segment3(c, a, p),
        ),
    };
    (squared, truncate(closest))
}

/// The closest points of two segments, if both are between the ends.
#[inline(always)]
fn closest_between_ends(a: Vector, b: Vector, c: Vector, d: Vector) -> Option<(f64, [Vector; 2])> {
    let (ab, cd, ac) = (sub(b, a), sub(d, c), sub(c, a));
    let normal = cross(ab, cd);
    let (size, s, t) =
        (squared_length(normal), dot(cross(ac, cd), normal), dot(cross(ac, ab), normal));
    (0.0 < s && s < size && 0.0 < t && t < size).then(|| {
        let (from, to) = (scale(ab, s / size), scale(cd, t / size));
        (squared_length(add(sub(ac, from), to)), [add(a, from), add(c, to)])
    })
}

fn between_triangles(both: [Facet<3>; 2], do_meet: bool) -> (f64, [Vector; 2]) {
    let mut best = (f64::INFINITY, [both[0][0], both[1][0]]);
    for n in 0..2 {
        let ([a, b, c], normal) = (both[1 - n], normal_of(both[1 - n]));
        for corner in 0..3 {
            let (p, q) = (both[n][corner], both[n][(corner + 1) % 3]);
            let (squared, closest) = match closest_on_face([a, b, c], normal, p) {
                Some(found) => found,
                None => nearer(
                    nearer(closest_on_segment3(a, b, p), closest_on_segment3(b, c, p)),
                    closest_on_segment3(c, a, p),
                ),
            };
            best = nearer(best, (squared, if n == 0 { [p, closest] } else { [closest, p] }));
            if n == 0 {
                for (from, to) in [(a, b), (b, c), (c, a)] {
                    best = closest_between_ends(p, q, from, to)
                        .map_or(best, |found| nearer(best, found));
                }
            }
            if let Some(normal) = normal.filter(|_| do_meet) {
                let (from, to) = (orient3(a, b, c, p), orient3(a, b, c, q));
                let through = mix(p, q, from / (from - to));
                if from * to < 0.0 && is_over([a, b, c], normal, through) {
                    return (0.0, [through; 2]);
                }
            }
        }
    }
    best
}

fn between_segments(both: [Facet<2>; 2], do_meet: bool) -> (f64, [Vector; 2]) {
    let mut best = (f64::INFINITY, [[0.0; 2]; 2]);
    for end in 0..2 {
        let (squared, closest) = closest_on_segment2(both[1], both[0][end]);
        best = nearer(best, (squared, [both[0][end], closest]));
        let (squared, closest) = closest_on_segment2(both[0], both[1][end]);
        best = nearer(best, (squared, [closest, both[1][end]]));
    }
    if do_meet && best.0 > 0.0 {
        let [[a, b], [c, d]] = both;
        let (from, to) = (orient2(c, d, a), orient2(c, d, b));
        if from != to {
            return (0.0, [mix(lift(a), lift(b), from / (from - to)); 2]);
        }
    }
    (best.0, [lift(best.1[0]), lift(best.1[1])])
}

/// Whether the normal of either triangle separates them by a gap whose square exceeds `squared`.
#[inline(always)]
fn are_separated(both: [Facet<3>; 2], squared: f64) -> bool {
    let separates = |direction: Vector| {
        let heights = |[a, b, c]: Facet<3>| {
            let height = |point| dot(sub(point, both[0][0]), direction);
            Bounds::<1>::at([height(a)])
                .union(&Bounds::at([height(b)]))
                .union(&Bounds::at([height(c)]))
        };
        heights(both[0]).squared_gap(&heights(both[1]))
            > squared * squared_length(direction) * (1.0 + 1e-9)
    };
    both.iter().any(|[a, b, c]| separates(cross(sub(*b, *a), sub(*c, *a))))
}

/// The closest points of two facets, if the square of their distance is below `limit`. It is zero if
/// and only if they meet.
#[inline]
pub fn between<const D: usize>(
    first: &Facet<D>,
    second: &Facet<D>,
    limit: f64,
) -> Option<Closest<D>> {
    let gap = Bounds::of(first).squared_gap(&Bounds::of(second));
    if gap >= limit {
        return None;
    }
    let do_meet = gap == 0.0 && meet(first, second);
    let (squared, [a, b]) = match [triangle(first), triangle(second)] {
        _ if D == 2 => between_segments([segment(first), segment(second)], do_meet),
        both if !do_meet && are_separated(both, limit) => return None,
        both => between_triangles(both, do_meet),
    };
    let found = match do_meet {
        true => Closest { squared: 0.0, points: [truncate(a); 2] },
        false => Closest { squared: squared.max(1e-300), points: [truncate(a), truncate(b)] },
    };
    (found.squared < limit).then_some(found)
}
