//! Orientation and intersection against integer arithmetic.

use std::array::from_fn;

use fastrand::Rng;
use octweave_geometry::{Bounds, lift, meet, meets_box, orient2, orient3};

use crate::random::{facet, point};

type Exact = [i128; 3];

fn exact<const D: usize>(point: [f64; D]) -> Exact {
    lift(point).map(|x| x as i128)
}

fn sub(a: Exact, b: Exact) -> Exact {
    from_fn(|n| a[n] - b[n])
}

fn dot(a: Exact, b: Exact) -> i128 {
    (0..3).map(|n| a[n] * b[n]).sum()
}

fn cross(a: Exact, b: Exact) -> Exact {
    from_fn(|n| a[(n + 1) % 3] * b[(n + 2) % 3] - a[(n + 2) % 3] * b[(n + 1) % 3])
}

fn sign(x: f64) -> i128 {
    i128::from(x > 0.0) - i128::from(x < 0.0)
}

/// Whether two convex hulls meet, given their edges' directions: no plane spanned by two of those
/// or of the axes separates them. The axes cover the hulls that are flat, lines or points.
fn hulls_meet(a: &[Exact], b: &[Exact], mut edges: Vec<Exact>) -> bool {
    edges.extend([[1, 0, 0], [0, 1, 0], [0, 0, 1]]);
    let separates = |normal| {
        let heights = |points: &[Exact]| Vec::from_iter(points.iter().map(|p| dot(*p, normal)));
        let (a, b) = (heights(a), heights(b));
        a.iter().max() < b.iter().min() || b.iter().max() < a.iter().min()
    };
    !(0..edges.len()).any(|i| (0..i).any(|j| separates(cross(edges[i], edges[j]))))
}

fn edges(corners: &[Exact]) -> Vec<Exact> {
    (0..corners.len()).map(|n| sub(corners[n], corners[(n + 1) % corners.len()])).collect()
}

#[test]
fn orient2_has_the_exact_sign_where_plain_floats_do_not() {
    let (mut random, mut plain_errors) = (Rng::with_seed(1), 0);
    for _ in 0..20_000 {
        // Three points on one line far from each other, the last moved by at most one unit.
        let step: [i64; 2] = from_fn(|_| random.i64(-16..16));
        let mut points: [[f64; 2]; 3] = from_fn(|_| {
            let t = random.i64(-1 << 47..1 << 47);
            step.map(|x| (x * t) as f64)
        });
        points[2][0] += f64::from(random.i32(-1..=1));
        // A shear keeps the area, and makes the products round.
        let [a, b, c] = points.map(|[x, y]| [x + y, x + 2.0 * y]);
        let expected = cross(sub(exact(b), exact(a)), sub(exact(c), exact(a)))[2].signum();
        assert_eq!(sign(orient2(a, b, c)), expected, "{a:?} {b:?} {c:?}");
        let plain = (a[0] - c[0]) * (b[1] - c[1]) - (a[1] - c[1]) * (b[0] - c[0]);
        plain_errors += usize::from(sign(plain) != expected);
    }
    assert!(plain_errors > 20, "only {plain_errors} cases were hard");
    assert_eq!(orient2([0.0, 0.0], [3.0, 0.0], [1.0, 2.0]), 6.0);
}

#[test]
fn orient3_has_the_exact_sign_near_a_plane() {
    let mut random = Rng::with_seed(2);
    for _ in 0..5000 {
        let [u, v, nudge] = [1 << 29, 1 << 29, 1].map(|size| point::<3>(&mut random, size));
        let [a, b, c, mut d]: [[f64; 3]; 4] = from_fn(|_| {
            let [s, t] = point(&mut random, 200);
            from_fn(|n| s * u[n] + t * v[n])
        });
        d[0] += nudge[0];
        let [ab, ac, ad] = [b, c, d].map(|p| sub(exact(p), exact(a)));
        assert_eq!(sign(orient3(a, b, c, d)), dot(cross(ab, ac), ad).signum());
    }
}

fn check_intersections<const D: usize>() {
    let (mut random, mut hits) = (Rng::with_seed(3), [0; 2]);
    for round in 0..12_000 {
        let size = 1 + round % 4;
        let [mut first, mut second] = [(); 2].map(|()| facet::<D>(&mut random, size));
        if D == 3 && round % 5 == 0 {
            // Both in one tilted plane.
            first.iter_mut().chain(&mut second).for_each(|p| p[D - 1] = p[0] - 2.0 * p[1]);
        }
        let [a, b] = [first, second].map(|facet| facet.map(exact));
        let expected = hulls_meet(&a, &b, [edges(&a), edges(&b)].concat());
        assert_eq!(meet(&first, &second), expected, "{first:?} {second:?}");
        hits[0] += usize::from(expected);

        let min = point::<D>(&mut random, size);
        let bounds = Bounds { min, max: min.map(|x| x + f64::from(random.u8(..3))) };
        let ends = [bounds.min, bounds.max].map(exact);
        let corners: [Exact; 8] = from_fn(|c| from_fn(|axis| ends[c >> axis & 1][axis]));
        let expected = hulls_meet(&a, &corners, edges(&a));
        assert_eq!(meets_box(&first, &bounds), expected, "{first:?} {bounds:?}");
        hits[1] += usize::from(expected);
    }
    assert!(hits.iter().all(|count| (500..11_500).contains(count)), "{hits:?}");
}

#[test]
fn segments_meet_each_other_and_boxes_unless_an_axis_separates_them() {
    check_intersections::<2>();
}

#[test]
fn triangles_meet_each_other_and_boxes_unless_an_axis_separates_them() {
    check_intersections::<3>();
}
