//! The sampled method on a GPU, or on a software adapter.

use fastrand::Rng;
use octweave_geometry::{Objects, Scene};
use octweave_gpu::{Device, Gpu};
use octweave_separate::{Contacts, GpuSampler, Tree, TreeOptions, sampled, top_down};

use crate::scenes::{Oracle, flat, hairline, job, splits};

fn open() -> Option<GpuSampler> {
    match Gpu::open(Device::Gpu, 0) {
        Ok(gpu) => gpu.map(|gpu| GpuSampler::new(gpu).unwrap()),
        Err(cause) => {
            assert!(std::env::var_os("OCTWEAVE_NO_SKIPS").is_none(), "{cause}");
            eprintln!("skipped: {cause}");
            None
        }
    }
}

/// The GPU's tree, which must contain the smallest and leave the same leaves unresolved.
fn checked(gpu: &GpuSampler, scene: &Scene<2>, contacts: &Contacts, max_level: u8) -> Tree {
    let options = TreeOptions { contacts, max_level, max_cells: u64::MAX };
    let (least, found) =
        (top_down(scene, options, &job(2)).unwrap(), gpu.sampled(scene, options, &job(2)).unwrap());
    assert!(splits(&least).is_subset(&splits(&found)) && found.depth() <= max_level);
    assert_eq!(found.unresolved.leaves, least.unresolved.leaves);
    assert_eq!(found.unresolved.pairs, least.unresolved.pairs);
    found
}

fn lines(all: impl IntoIterator<Item = Vec<[f64; 2]>>) -> Scene<2> {
    let mut objects = Objects::default();
    for line in all {
        objects.begin();
        objects.add_line(&line).unwrap();
    }
    Scene::new(objects, 1).unwrap()
}

#[test]
fn a_gpus_tree_contains_the_oracles_and_leaves_no_other_conflict() {
    let (Some(gpu), mut rounds, mut doubts) = (open(), 0, 0) else { return };
    for seed in 0..150 {
        let (scene, origin) = flat(seed);
        let (oracle, touching) =
            (Oracle::new(&scene, origin), Contacts::find(&scene, 0.0, &job(1)).unwrap());
        let (contacts, max_level) = if seed % 2 == 0 {
            (&touching, 12)
        } else {
            (&Contacts::default(), (seed / 2 % 8) as u8)
        };
        let found = checked(&gpu, &scene, contacts, max_level);
        let must_part = |pair| seed % 2 == 1 || oracle.gaps[&pair] > 0.0;
        let (needed, unresolved) = oracle.tree(&found, max_level.into(), must_part);
        assert!(needed.is_subset(&splits(&found)), "seed {seed}");
        assert_eq!(found.unresolved.leaves, unresolved, "seed {seed}");
        (rounds, doubts) =
            (rounds + found.sampling.unwrap()[0], doubts + found.doubtful_leaves.unwrap());
    }
    assert!(rounds > 100 && doubts > 100, "{rounds} rounds and {doubts} doubts");
}

#[test]
fn gaps_far_below_single_precision_are_separated_on_a_gpu() {
    let Some(gpu) = open() else { return };
    for seed in 0..24 {
        // A long line passes a corner of deep cells so closely that only exact tests know on which side,
        // and the tips of others come within a few such cells of it.
        let (mut rng, origin) = (Rng::with_seed(seed), [0.0, -0.3, 4096.5][seed as usize % 3]);
        let (slope, unit) = (rng.f64() - 0.5, 0.5f64.powi(rng.i32(12..28)));
        let on_line = |x: f64, lift: f64| [origin + x, origin + 0.5 + slope * (x - 0.5) + lift];
        let tip = |n: i32| {
            let (x, side) = (0.5 + 9.0 * unit * f64::from(n), if n % 2 == 0 { 1.0 } else { -1.0 });
            vec![
                on_line(x, side * unit * rng.f64().max(0.3)),
                on_line(x + 0.02 * f64::from(n), side * 0.2),
            ]
        };
        let frame = [vec![[origin; 2]], vec![on_line(0.0, 0.0), on_line(1.0, 0.0)]];
        let scene = lines(frame.into_iter().chain((-2..3).map(tip)));
        let found = checked(&gpu, &scene, &Contacts::default(), 31 - (seed % 2) as u8);
        assert!(found.unresolved.leaves == 0 && found.depth() >= 12, "seed {seed}");
    }
}

#[test]
fn a_gpu_makes_the_same_tree_of_the_vertices_and_about_as_many_samples() {
    let (Some(gpu), mut rng) = (open(), Rng::with_seed(5)) else { return };
    let options =
        TreeOptions { contacts: &Contacts::default(), max_level: 30, max_cells: u64::MAX };
    let both = |scene: &Scene<2>| {
        (checked(&gpu, scene, options.contacts, 30), sampled(scene, options, &job(2)).unwrap())
    };
    // One object needs no samples, so this tests the codes, the sort and the tree alone.
    for count in [1, 2, 257, 513, 5000] {
        let point = |_| [rng.f64().powi(9), f64::from(rng.u8(..9))];
        let (found, expected) = both(&lines([(0..count).map(point).collect()]));
        assert!(splits(&found) == splits(&expected) && found.sampling == expected.sampling);
    }
    let (found, expected) = both(&hairline(1e-3));
    assert!(found.sampling.unwrap()[0] <= 2 && found.doubtful_leaves < Some(9));
    assert!(found.cells().abs_diff(expected.cells()) < expected.cells() / 20);
    // A dozen spokes that all touch are more than a thread keeps in mind.
    let spokes = lines(
        (0..12)
            .map(|n| vec![[0.1; 2], [f64::from(n).cos(), f64::from(n).sin()]])
            .chain([vec![[0.1001, 0.10003]]]),
    );
    let found = checked(&gpu, &spokes, &Contacts::find(&spokes, 0.0, &job(1)).unwrap(), 30);
    assert!(found.doubtful_leaves > Some(0));
    let tree =
        gpu.sampled(&hairline(1e-13), TreeOptions { max_cells: 9000, ..options }, &job(2)).unwrap();
    assert!(
        tree.is_over_budget && tree.unresolved.pairs.contains_key(&[0, 1]) && tree.cells() < 20_000
    );
}
