//! Containment against shapes whose inside has a formula. Lattice points make the ray pass through
//! vertices and edges.

use std::array::from_fn;
use std::cmp::Ordering;

use fastrand::Rng;
use octweave_geometry::{Facet, Location, Objects, Scene};

use crate::random::point;

/// Where a point is, given its norm and the radius of a ball in that norm.
fn in_ball(norm: f64, radius: f64) -> Location {
    match norm.total_cmp(&radius) {
        Ordering::Less => Location::Inside,
        Ordering::Equal => Location::Outline,
        Ordering::Greater => Location::Outside,
    }
}

fn octahedron(radius: f64) -> [Facet<3>; 8] {
    from_fn(|octant| {
        let [x, y, z] = from_fn(|axis| if octant >> axis & 1 == 1 { radius } else { -radius });
        let [a, b, c] = [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]];
        if x * y * z > 0.0 { [a, b, c] } else { [b, a, c] }
    })
}

#[test]
fn a_diamond_with_a_square_hole() {
    let mut objects = Objects::<2>::default();
    let diamond = [[7.0, 0.0], [0.0, 7.0], [-7.0, 0.0], [0.0, -7.0], [7.0, 0.0]];
    objects.begin();
    objects.add_ring(&diamond, false).unwrap();
    objects.add_ring(&[[2.0, 2.0], [2.0, -2.0], [-2.0, -2.0], [-2.0, 2.0]], true).unwrap();
    objects.begin();
    objects.add_line(&diamond).unwrap();
    let (scene, mut random) = (Scene::new(objects, 1).unwrap(), Rng::with_seed(5));
    assert_eq!([scene.size(0), scene.size(1)], [98.0 - 16.0, 0.0]);
    for _ in 0..3000 {
        let [x, y] = point(&mut random, 8);
        let outer = in_ball(x.abs() + y.abs(), 7.0);
        let expected = match in_ball(x.abs().max(y.abs()), 2.0) {
            Location::Inside => Location::Outside,
            Location::Outline => Location::Outline,
            Location::Outside => outer,
        };
        assert_eq!(scene.locate(0, [x, y]), expected, "{x} {y}");
        let on_line = if outer == Location::Outline { outer } else { Location::Outside };
        assert_eq!(scene.locate(1, [x, y]), on_line, "{x} {y}");
    }
}

#[test]
fn nested_octahedra_and_an_open_one() {
    let mut objects = Objects::<3>::default();
    for (radius, faces) in [(6.0, 8), (3.0, 8), (9.0, 7)] {
        objects.begin();
        let is_closed = objects.add_surface(octahedron(radius).into_iter().take(faces)).unwrap();
        assert_eq!(is_closed, faces == 8);
    }
    let (scene, mut random) = (Scene::new(objects, 1).unwrap(), Rng::with_seed(6));
    assert_eq!([0, 1, 2].map(|object| scene.size(object)), [288.0, 36.0, 0.0]);
    for _ in 0..5000 {
        let p = point::<3>(&mut random, 6);
        let norm = p.iter().map(|x| x.abs()).sum();
        assert_eq!(scene.locate(0, p), in_ball(norm, 6.0), "{p:?}");
        assert_eq!(scene.locate(1, p), in_ball(norm, 3.0), "{p:?}");
        let on_open = norm == 9.0 && p.iter().any(|x| *x <= 0.0);
        assert_eq!(scene.locate(2, p), if on_open { Location::Outline } else { Location::Outside });
        let holders = [(on_open, 2), (norm <= 3.0, 1), (norm <= 6.0, 0)];
        assert_eq!(scene.holder(p), holders.iter().find(|h| h.0).map(|h| h.1), "{p:?}");
    }
}

/// A prism over the square |x| + |y| <= 16, from z = -20 to 20, with its sides in narrow strips and its ends in fans.
/// It is sheared, so that rays meet the boxes of many triangles.
#[test]
fn a_tilted_prism_of_slivers() {
    let shear = |[x, y, z]: [f64; 3]| [x + z, y + 2.0 * z, z + x + z];
    let rim = |step: i32| {
        let along = f64::from(step % 64) / 4.0;
        let [x, y] = [16.0 - along, along];
        [[x, y], [-y, x], [-x, -y], [y, -x]][step as usize / 64 % 4]
    };
    let strip = |step: i32| {
        let ([[ax, ay], [bx, by]], z) = ([rim(step), rim(step + 1)], 20.0);
        let [a, b, c, d] = [[ax, ay, -z], [bx, by, -z], [bx, by, z], [ax, ay, z]];
        [[a, b, c], [a, c, d], [[0.0, 0.0, -z], b, a], [[0.0, 0.0, z], d, c]]
    };
    let mut objects = Objects::<3>::default();
    objects.begin();
    assert!(
        objects.add_surface((0..256).flat_map(strip).map(|corners| corners.map(shear))).unwrap()
    );
    let (scene, mut random) = (Scene::new(objects, 1).unwrap(), Rng::with_seed(7));
    let bytes = scene.bytes();
    scene.prepare_for_rays();
    assert!(scene.bytes() > bytes);
    for _ in 0..8000 {
        let p @ [x, y, z] = point::<3>(&mut random, 21);
        let expected = in_ball((x.abs() + y.abs() - 16.0).max(z.abs() - 20.0) + 1.0, 1.0);
        assert_eq!(scene.locate(0, shear(p)), expected, "{p:?}");
    }
}
