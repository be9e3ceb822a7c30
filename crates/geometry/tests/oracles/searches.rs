//! The searches of the tree of boxes against loops over all facets.

use std::array::from_fn;
use std::ops::ControlFlow;

use fastrand::Rng;
use octweave_geometry::{Bounds, Facet, Objects, Scene, between, meet, to_point};

use crate::random::{facet, point};

const OBJECTS: u32 = 14;

/// Clusters of loose facets, the first of them empty. Returns the scene and each object's facets.
fn scene<const D: usize>(
    random: &mut Rng,
    add: fn(&mut Objects<D>, Facet<D>),
) -> (Scene<D>, Vec<Vec<Facet<D>>>) {
    let mut objects = Objects::default();
    for object in 0..OBJECTS {
        objects.begin();
        let centre = point::<D>(random, 12);
        for _ in 0..3 * object {
            let shift = point::<D>(random, 6);
            let moved = |p: [f64; D]| from_fn(|n| p[n] + shift[n] + centre[n]);
            add(&mut objects, facet(random, 2).map(moved));
        }
    }
    let facets = |object| objects.parts()[objects.range(object)].iter().map(|p| p.facet).collect();
    let facets = (0..objects.count()).map(facets).collect();
    (Scene::new(objects, 2).unwrap(), facets)
}

fn least(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::INFINITY, f64::min)
}

fn check_pairs<const D: usize>(scene: &Scene<D>, facets: &[Vec<Facet<D>>]) {
    for (a, b) in (1..OBJECTS).flat_map(|a| (1..a).map(move |b| (a, b))) {
        let (own, other) = (&facets[a as usize], &facets[b as usize]);
        let pairs = || own.iter().flat_map(|a| other.iter().map(move |b| (a, b)));
        assert_eq!(
            scene.do_meet(scene.object(a), scene.object(b)),
            pairs().any(|(a, b)| meet(a, b))
        );
        let expected = least(pairs().map(|(a, b)| between(a, b, f64::INFINITY).unwrap().squared));
        assert!((scene.gap([a, b], f64::INFINITY, 0.0).unwrap().squared - expected).abs() < 1e-9);
        assert_eq!(scene.gap([a, b], 0.999 * expected, 0.0), None);
    }
}

fn check_point<const D: usize>(scene: &Scene<D>, facets: &[Vec<Facet<D>>], p: [f64; D]) {
    let squared =
        Vec::from_iter(facets.iter().map(|own| least(own.iter().map(|f| to_point(f, p).0))));
    for object in 1..OBJECTS {
        let found = scene.outline_near(object, p, f64::INFINITY).unwrap().0;
        assert!((found - squared[object as usize]).abs() < 1e-9);
    }
    let (object, distance, _) = scene.nearest(p).unwrap();
    let expected = least(squared.iter().copied());
    assert!((distance * distance - expected).abs() < 1e-9);
    assert!(squared[object as usize] < expected + 1e-9);
}

fn check_box<const D: usize>(scene: &Scene<D>, facets: &[Vec<Facet<D>>], bounds: &Bounds<D>) {
    let mut visits = vec![0; scene.parts().len()];
    let _: ControlFlow<()> = scene.each_near(scene.root(), bounds, &mut |index| {
        visits[index] += 1;
        ControlFlow::Continue(())
    });
    // A facet that misses the box may be visited with its leaf, but none is visited twice.
    for (part, visits) in scene.parts().iter().zip(visits) {
        assert!((u8::from(Bounds::of(&part.facet).meets(bounds))..=1).contains(&visits));
    }
    let mut near = Vec::new();
    scene.each_object_near(bounds, 9.0, &mut |object| near.push(object));
    near.sort_unstable();
    let is_near = |object: &u32| {
        let all = facets[*object as usize].iter().map(Bounds::of);
        all.fold(Bounds::EMPTY, |all, one| all.union(&one)).squared_gap(bounds) <= 9.0
    };
    assert_eq!(near, Vec::from_iter((0..OBJECTS).filter(is_near)));
}

fn check<const D: usize>(add: fn(&mut Objects<D>, Facet<D>)) {
    let mut random = Rng::with_seed(7);
    for _ in 0..3 {
        let (scene, facets) = scene(&mut random, add);
        check_pairs(&scene, &facets);
        for _ in 0..200 {
            let min = point(&mut random, 20);
            check_point(&scene, &facets, min);
            let max = min.map(|x| x + f64::from(random.u8(..8)));
            check_box(&scene, &facets, &Bounds { min, max });
        }
    }
}

#[test]
fn searches_among_segments_agree_with_all_pairs() {
    check::<2>(|objects, facet| objects.add_line(&facet).unwrap());
}

#[test]
fn searches_among_triangles_agree_with_all_pairs() {
    check::<3>(|objects, facet| {
        objects.add_surface([facet]).unwrap();
    });
}
