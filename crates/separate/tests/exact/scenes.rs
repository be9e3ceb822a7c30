//! Lines, invalid polygons and loose triangles, full of repeated, collinear and coplanar facets.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use octweave_base::{Job, Resources};
use octweave_geometry::{Objects, Scene};
use octweave_separate::{Contacts, Relation, Tree, TreeOptions, pairs, sampled, top_down};
use octweave_tree::Cell;

use crate::oracle::{Point, meets_cube, squared_distance};

/// The lattice's step in the world, and the oracle's units in a step.
const STEP: f64 = 0.125;
const FINE: i128 = 1 << 16;

pub fn job(threads: usize) -> Job {
    Job::new(&Resources::new().threads(threads)).unwrap()
}

/// Each object's corners, in steps from an origin that may be in the millions.
fn chains<const D: usize>(seed: u64) -> (Vec<Vec<[f64; D]>>, f64) {
    let mut rng = Rng::with_seed(seed);
    let (origin, size) =
        (rng.choice([0.0, -3.0, 6_543_210.0]).unwrap(), rng.choice([3, 6, 40]).unwrap());
    let chain = |_| {
        let mut at: [i32; D] = std::array::from_fn(|_| rng.i32(..size).rem_euclid(size));
        let (count, reach) = (rng.usize(1..9), rng.choice([1, 2, size / 2]).unwrap());
        let step = |_| {
            at.iter_mut().for_each(|x| *x += if rng.bool() { 0 } else { rng.i32(-reach..=reach) });
            at.map(|x| origin + f64::from(x) * STEP)
        };
        (0..count).map(step).collect()
    };
    ((0..2 + seed % 5).map(chain).collect(), origin)
}

pub fn flat(seed: u64) -> (Scene<2>, f64) {
    let ((chains, origin), mut objects) = (chains(seed), Objects::default());
    for chain in chains {
        objects.begin();
        if chain.len() % 2 == 0 {
            objects.add_ring(&chain, false)
        } else {
            objects.add_line(&chain)
        }
        .unwrap();
    }
    (Scene::new(objects, 2).unwrap(), origin)
}

fn solid(seed: u64) -> (Scene<3>, f64) {
    let ((chains, origin), mut objects) = (chains(seed), Objects::default());
    for chain in chains {
        objects.begin();
        match chain.len() {
            ..3 => objects.add_line(&chain),
            _ => objects.add_surface(chain.array_windows().copied()).map(drop),
        }
        .unwrap();
    }
    (Scene::new(objects, 2).unwrap(), origin)
}

pub struct Oracle {
    /// Each facet's object and corners, in steps.
    facets: Vec<(u32, Vec<Point>)>,
    /// The squared distance between each pair's outlines.
    pub gaps: BTreeMap<[u32; 2], f64>,
    origin: f64,
}

impl Oracle {
    pub fn new<const D: usize>(scene: &Scene<D>, origin: f64) -> Self {
        let whole = |point: &[f64; D]| {
            [0, 1, 2].map(|n| point.get(n).map_or(0, |x| ((x - origin) / STEP) as i128))
        };
        let facets: Vec<(u32, Vec<_>)> = scene
            .parts()
            .iter()
            .map(|part| (part.object, part.facet.iter().map(whole).collect()))
            .collect();
        let mut gaps = BTreeMap::new();
        for ((a, first), (b, second)) in facets
            .iter()
            .flat_map(|a| facets.iter().map(move |b| (a, b)))
            .filter(|(a, b)| a.0 < b.0)
        {
            let least = gaps.entry([*a, *b]).or_insert(f64::INFINITY);
            *least = squared_distance(first, second).min(*least);
        }
        Self { facets, gaps, origin }
    }

    /// The split cells and the unresolved leaves, by asking every facet about every cell.
    pub fn tree(
        &self,
        like: &Tree,
        max_level: i32,
        must_part: impl Fn([u32; 2]) -> bool,
    ) -> (BTreeSet<([u32; 3], i32)>, u64) {
        let (domain, mut splits, mut unresolved) = (&like.domain, BTreeSet::new(), 0);
        let (axes, mut waiting) = (domain.dimension(), vec![Cell::default()]);
        let fine = |length: f64| (length / STEP * FINE as f64) as i128;
        while let Some(cell) = waiting.pop() {
            let side = domain.cell_size(cell.level as u8).map(fine);
            let low = [0, 1, 2].map(|n| {
                if n < axes {
                    fine(domain.point(cell.octant(), [0.0; 3])[n] - self.origin)
                } else {
                    0
                }
            });
            let meets = |facet: &[Point]| {
                meets_cube(
                    &Vec::from_iter(facet.iter().map(|corner| corner.map(|x| x * FINE))),
                    low,
                    side,
                )
            };
            let met: BTreeSet<_> = self
                .facets
                .iter()
                .filter(|(_, facet)| meets(facet))
                .map(|(object, _)| *object)
                .collect();
            if met.iter().any(|a| met.range(a + 1..).any(|b| must_part([*a, *b]))) {
                unresolved += u64::from(cell.level == max_level);
                if cell.level < max_level {
                    splits.insert((cell.index, cell.level));
                    waiting.extend((0..1 << axes).map(|child| cell.child(child)));
                }
            }
        }
        (splits, unresolved)
    }
}

pub fn splits(tree: &Tree) -> BTreeSet<([u32; 3], i32)> {
    let mut all = BTreeSet::new();
    tree.for_each_split(|cell| {
        assert!(all.insert((cell.index, cell.level)));
        Ok(())
    })
    .unwrap();
    assert_eq!(tree.cells() - tree.leaves(), all.len() as u64);
    all
}

fn check<const D: usize>(seed: u64, (scene, origin): (Scene<D>, f64), max_level: u8) {
    let (oracle, job) = (Oracle::new(&scene, origin), job(1 + seed as usize % 3));
    let found = pairs(&scene, f64::INFINITY, 0.0, &job).unwrap();
    assert_eq!(found.len(), oracle.gaps.len());
    for pair in found {
        let expected = oracle.gaps[&pair.objects].sqrt() * STEP;
        assert!(
            (pair.gap - expected).abs() <= 1e-12 * expected,
            "seed {seed}: {pair:?}, not {expected}"
        );
        assert_eq!(pair.distance > 0.0, pair.relation == Relation::Apart);
        let apart =
            (0..3).map(|n| (pair.points[0][n] - pair.points[1][n]).powi(2)).sum::<f64>().sqrt();
        assert!((apart - expected).abs() < 1e-8, "seed {seed}");
        for (object, point) in pair.objects.into_iter().zip(pair.points) {
            assert!(
                scene.outline_near(object, std::array::from_fn(|n| point[n]), 1e-16).is_some(),
                "seed {seed}"
            );
        }
    }
    // No gap is exactly this tolerance.
    let steps = if seed.is_multiple_of(3) { 0.777 } else { 0.0 };
    let contacts = Contacts::find(&scene, steps * STEP, &job).unwrap();
    let touching: Vec<_> =
        oracle.gaps.iter().filter(|(_, gap)| gap.sqrt() <= steps).map(|(pair, _)| *pair).collect();
    assert_eq!(contacts.sorted(), touching, "seed {seed}");
    for (contacts, touching) in [(&contacts, &touching[..]), (&Contacts::default(), &[])] {
        let tree = top_down(&scene, TreeOptions { contacts, max_level, max_cells: u64::MAX }, &job)
            .unwrap();
        let expected = oracle.tree(&tree, max_level.into(), |pair| !touching.contains(&pair));
        assert!((splits(&tree), tree.unresolved.leaves) == expected, "seed {seed}");
    }
}

#[test]
fn segments_have_the_oracles_gaps_contacts_and_tree() {
    (0..400).for_each(|seed| check(seed, flat(seed), 7));
}

#[test]
fn triangles_have_the_oracles_gaps_contacts_and_tree() {
    (0..200).for_each(|seed| check(seed, solid(seed), 4));
}

#[test]
fn the_sampled_tree_contains_the_smallest_and_leaves_no_other_conflict() {
    let mut rounds = 0;
    for seed in 0..400 {
        let ((scene, _), job) = (flat(seed), job(1 + seed as usize % 3));
        for (contacts, max_level) in
            [(Contacts::find(&scene, 0.0, &job).unwrap(), 30), (Contacts::default(), 9)]
        {
            let options = TreeOptions { contacts: &contacts, max_level, max_cells: u64::MAX };
            let (least, found) =
                (top_down(&scene, options, &job).unwrap(), sampled(&scene, options, &job).unwrap());
            assert!(splits(&least).is_subset(&splits(&found)), "seed {seed}");
            assert_eq!(
                (found.unresolved.leaves, &found.unresolved.pairs),
                (least.unresolved.leaves, &least.unresolved.pairs)
            );
            assert!(max_level == 9 || found.unresolved.leaves == 0);
            rounds += found.sampling.unwrap()[0];
        }
    }
    assert!(rounds > 400);
}

pub fn hairline(gap: f64) -> Scene<2> {
    let mut objects = Objects::default();
    for lift in [0.0, gap] {
        objects.begin();
        objects.add_line(&[[0.0, lift], [1.0, 0.3 + lift]]).unwrap();
    }
    Scene::new(objects, 1).unwrap()
}

#[test]
fn one_round_separates_a_narrow_gap() {
    let options =
        TreeOptions { contacts: &Contacts::default(), max_level: 30, max_cells: u64::MAX };
    let tree = sampled(&hairline(1e-3), options, &job(2)).unwrap();
    assert!(tree.sampling.unwrap()[0] <= 2 && tree.depth() >= 10 && tree.unresolved.leaves == 0);
}

#[test]
fn a_hairline_stops_at_the_last_level_that_fits() {
    let (scene, contacts) = (hairline(1e-13), &Contacts::default());
    for (threads, max_cells) in [(1, 1), (1, 1000), (2, 70_000), (5, 70_000)] {
        let tree =
            top_down(&scene, TreeOptions { contacts, max_level: 30, max_cells }, &job(threads))
                .unwrap();
        let at = |max_level| {
            top_down(&scene, TreeOptions { contacts, max_level, max_cells: u64::MAX }, &job(1))
                .unwrap()
        };
        assert!(
            tree.is_over_budget
                && tree.cells() <= max_cells
                && at(tree.depth() + 1).cells() > max_cells
        );
        assert!(splits(&tree) == splits(&at(tree.depth())));
        assert_eq!(tree.unresolved.pairs, at(tree.depth()).unresolved.pairs);
        let tree =
            sampled(&scene, TreeOptions { contacts, max_level: 30, max_cells }, &job(threads))
                .unwrap();
        assert!(
            tree.is_over_budget
                && tree.unresolved.pairs.contains_key(&[0, 1])
                && tree.cells() < 2 * max_cells + 300
        );
    }
}
