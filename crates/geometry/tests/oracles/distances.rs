//! Closest points against the condition for a minimum over convex sets: `q` is the point of a facet
//! closest to `p` if it is on the facet and no corner `c` has `(p - q) · (c - q) > 0`.

use fastrand::Rng;
use octweave_base::vector::{cross, dot, length, sub};
use octweave_geometry::{Bounds, Facet, Point, between, lift, meet, to_point};

use crate::random::{facet, point};

fn distance<const D: usize>(a: Point<D>, b: Point<D>) -> f64 {
    length(sub(lift(a), lift(b)))
}

/// A point is on a segment if the detour through it is no longer, and on a triangle if the three
/// triangles that it makes with the edges have no more area.
fn is_on<const D: usize>(facet: &Facet<D>, q: Point<D>) -> bool {
    let (a, b, c) = (facet[0], facet[1], facet[D - 1]);
    let area = |a, b, c| length(cross(sub(lift(b), lift(a)), sub(lift(c), lift(a))));
    let on_edge = |(a, b)| distance(a, q) + distance(q, b) < distance(a, b) + 1e-12;
    match area(a, b, c) {
        0.0 => [(a, b), (b, c), (c, a)].into_iter().any(on_edge),
        whole => area(q, b, c) + area(a, q, c) + area(a, b, q) < whole + 1e-9,
    }
}

fn is_closest<const D: usize>(facet: &Facet<D>, q: Point<D>, p: Point<D>) -> bool {
    let from_q = |other| sub(lift(other), lift(q));
    is_on(facet, q) && facet.iter().all(|corner| dot(from_q(p), from_q(*corner)) < 1e-9)
}

fn check<const D: usize>() {
    let mut random = Rng::with_seed(4);
    for round in 0..10_000 {
        let size = [2, 5, 20][round % 3];
        let (a, b, p) =
            (facet::<D>(&mut random, size), facet(&mut random, size), point(&mut random, size));
        let (squared, q) = to_point(&a, p);
        assert!(is_closest(&a, q, p), "{a:?} {p:?} {q:?}");
        assert!((squared.sqrt() - distance(p, q)).abs() < 1e-9);

        let found = between(&a, &b, f64::INFINITY).unwrap();
        let [p, q] = found.points;
        assert!(is_closest(&a, p, q) && is_closest(&b, q, p), "{a:?} {b:?} {found:?}");
        assert!((found.squared.sqrt() - distance(p, q)).abs() < 1e-9);
        assert_eq!(found.squared == 0.0, meet(&a, &b));
        assert!(Bounds::of(&a).squared_gap(&Bounds::of(&b)) <= found.squared + 1e-9);
        assert_eq!(between(&a, &b, found.squared * 1.001 + 1e-9), Some(found));
        assert_eq!(between(&a, &b, found.squared), None);
    }
}

#[test]
fn closest_points_on_segments_cannot_be_improved() {
    check::<2>();
}

#[test]
fn closest_points_on_triangles_cannot_be_improved() {
    check::<3>();
}
