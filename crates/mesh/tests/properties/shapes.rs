//! Many shapes at once, against asking every shape about every cell.

use std::sync::Arc;

use fastrand::Rng;
use octweave_base::Result;
use octweave_comm::Serial;
use octweave_geometry::{AnyObjects, AnyScene, Objects};
use octweave_mesh::{Evaluator, Padding, Plan, Refine, Rule, Shape, Void, build};
use octweave_store::Store;
use octweave_tree::{Balance, Domain, Octant};

use crate::stored::{self, job, tiny_sizes};

/// A shape's rule that does not tell the mesher where it may be skipped.
struct AskedEverywhere(Refine);

impl Rule for AskedEverywhere {
    fn evaluator<'a>(&'a self, domain: &'a Domain) -> Result<Box<dyn Evaluator + Send + 'a>> {
        self.0.evaluator(domain)
    }
}

/// A shape whose numbers are multiples of 1/16, so that it often passes through corners and centres exactly.
fn random_shape(random: &mut Rng, domain: &Domain) -> Refine {
    let axes = domain.dimension();
    let at = Vec::from_iter(
        (0..axes).map(|a| f64::from(random.i32(-4..16 * domain.roots()[a] as i32 + 4)) / 16.0),
    );
    let far = Vec::from_iter(at.iter().map(|x| x + f64::from(random.u8(..12)) / 16.0));
    let shape = match random.u8(..4) {
        0 => Shape::Shell(at, f64::from(random.u8(..9)) / 16.0),
        1 => Shape::Ball(at, f64::from(random.u8(..9)) / 16.0),
        2 => Shape::Box(at, far),
        _ => {
            let ends = [at, far].concat();
            let line = match axes {
                2 => AnyObjects::Flat(Objects::from_points(ends.as_chunks().0, true).unwrap()),
                _ => AnyObjects::Solid(Objects::from_points(ends.as_chunks().0, true).unwrap()),
            };
            Shape::Facets(Arc::new(AnyScene::new(line, 1).unwrap()))
        }
    };
    let padding = [Padding::default(), Padding::each(0.5), Padding::by_level(&[1.0, 0.0, 0.3])];
    Refine { padding: padding[random.usize(..3)].clone(), ..Refine::new(shape, random.u8(..5)) }
}

/// Below 0 inside a shape, and above 0 outside.
fn beyond(shape: &Shape, point: [f64; 3]) -> f64 {
    match shape {
        Shape::Shell(at, radius) | Shape::Ball(at, radius) => {
            at.iter().zip(point).map(|(a, b)| (a - b).powi(2)).sum::<f64>() - radius.powi(2)
        }
        Shape::Box(min, max) => {
            (0..min.len()).flat_map(|a| [min[a] - point[a], point[a] - max[a]]).fold(-1.0, f64::max)
        }
        _ => unreachable!("only closed shapes cut"),
    }
}

#[test]
fn many_shapes_refine_and_cut_as_each_does_alone() {
    let (folder, mut cut) = (tempfile::tempdir().unwrap(), 0);
    for seed in 0..24 {
        let mut random = Rng::with_seed(seed);
        let roots =
            &[[1, 1, 1], [3, 2, 1], [9, 1, 2], [2, 17, 1]][seed as usize % 4][..random.usize(2..4)];
        let max = Vec::from_iter(roots.iter().map(|count| f64::from(*count)));
        let domain = Domain::new(&[0.0; 3][..roots.len()], &max, roots).unwrap();
        let sides = [None, None, Some(Void::Inside), (seed % 3 == 0).then_some(Void::Outside)];
        let shapes = Vec::from_iter((0..random.usize(2..40)).map(|_| {
            let shape = random_shape(&mut random, &domain);
            let is_closed = !matches!(shape.shape, Shape::Facets(_));
            Refine { void: sides[random.usize(..4)].filter(|_| is_closed), ..shape }
        }));
        let is_void = |leaf: Octant| {
            let places = |side| {
                let cuts = shapes.iter().filter(move |own| own.void == Some(side));
                cuts.map(|own| beyond(&own.shape, domain.point(leaf, [0.5; 3])))
            };
            places(Void::Inside).any(|x| x < 0.0)
                || places(Void::Outside).reduce(f64::min) > Some(0.0)
        };
        let elements = |plan: Plan| {
            let path = folder.path().join("a");
            build(&Plan { balance: Balance::None, ..plan }, &job(2), &Serial, Some(&path)).unwrap();
            stored::elements(&Store::open(&path).unwrap()).unwrap().0
        };
        let (mut fast, mut plain) = (Plan::new(domain.clone()), Plan::new(domain.clone()));
        fast.sizes = random.bool().then(|| tiny_sizes(&mut random));
        for shape in &shapes {
            fast.add(shape.clone());
            plain.rules.push(Box::new(AskedEverywhere(shape.clone())));
        }
        let (voids, expected): (Vec<_>, Vec<_>) =
            elements(plain).into_iter().partition(|leaf| is_void(*leaf));
        assert!(elements(fast) == expected, "seed {seed}");
        cut += usize::from(!voids.is_empty() && !expected.is_empty());
    }
    assert!(cut > 12);
}
