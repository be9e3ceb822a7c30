//! Each kind of placement against the formula that made its points.

use std::array::from_fn;
use std::sync::Arc;

use fastrand::Rng;
use octweave_base::vector::{Vector, determinant, length, mix, scale, sub};
use octweave_volume::{Affine, Placement, positions};

const SHAPE: [usize; 3] = [5, 4, 6];

fn assert_near(found: Vector, expected: Vector) {
    assert!(length(sub(found, expected)) < 1e-9, "{found:?} is not {expected:?}");
}

fn check(placement: &Placement, point: &dyn Fn([usize; 3]) -> Vector) {
    placement.check(SHAPE).unwrap();
    let (cropped, scaled) = (placement.cropped(SHAPE, &[1..4, 2..4, 3..5]), placement.scaled(2.5));
    for at in positions([0; 3], SHAPE) {
        assert_near(placement.point(SHAPE, at), point(at));
        assert_near(scaled.point(SHAPE, at), scale(point(at), 2.5));
    }
    for at @ [x, y, z] in positions([0; 3], [3, 2, 2]) {
        assert_near(cropped.point([3, 2, 2], at), point([x + 1, y + 2, z + 3]));
        let expected = mix(point(at), point([x, y + 1, z]), 0.25);
        assert_near(placement.between(SHAPE, at, 1, 0.25), expected);
    }
    for (found, pick) in placement.bounds(SHAPE).into_iter().zip([f64::min, f64::max]) {
        let along = |a: usize| positions([0; 3], SHAPE).map(|at| point(at)[a]).fold(f64::NAN, pick);
        assert_near(found, from_fn(along));
    }
    let edges = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|at| sub(point(at), point([0; 3])));
    assert_eq!(placement.is_mirrored(SHAPE), determinant(&edges) < 0.0);
}

#[test]
fn every_kind_places_crops_scales_and_bounds_its_points() {
    let mut random = Rng::with_seed(6);
    for _ in 0..50 {
        let map: Affine = from_fn(|_| from_fn(|_| 4.0 * random.f64() - 2.0));
        let mapped = |p: Vector| map.map(|row| row[3] + (0..3).map(|a| row[a] * p[a]).sum::<f64>());
        check(&Placement::Regular(map), &|at| mapped(at.map(|n| n as f64)));

        let axes = SHAPE.map(|count| {
            let sign = if random.bool() { 1.0 } else { -1.0 };
            Vec::from_iter((0..count).map(|n| sign * (n as f64 + 0.9 * random.f64())))
        });
        let point = |at: [usize; 3]| mapped(from_fn(|a| axes[a][at[a]]));
        check(&Placement::Rectilinear(map, axes.clone()), &point);
        let points = positions([0; 3], SHAPE).map(point).collect();
        check(&Placement::Curvilinear(Arc::new(points)), &point);
    }
}

#[test]
fn only_even_axes_make_a_regular_grid() {
    let with_middle = |x| Placement::from_axes([vec![1.0, x, 5.0], vec![3.0, 2.0], vec![7.0]]);
    assert_eq!(with_middle(3.00001), Placement::aligned([1.0, 3.0, 7.0], [2.0, -1.0, 1.0]));
    assert_eq!(with_middle(3.01).point([3, 2, 1], [1, 1, 0]), [3.01, 2.0, 7.0]);
    assert_eq!(with_middle(3.01).mean_affine(), with_middle(3.0).mean_affine());
    assert!(with_middle(6.0).check([3, 2, 1]).is_err());
    assert!(with_middle(4.0).check([4, 2, 1]).is_err());
    assert!(Placement::aligned([0.0; 3], [1.0, 0.0, 1.0]).check(SHAPE).is_err());
}
