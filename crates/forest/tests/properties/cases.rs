//! Random small forests: 2D and 3D, odd roots, periodic axes, voids and every balance.

use std::hash::{Hash, Hasher};

use fastrand::Rng;
use octweave_base::{Job, Resources};
use octweave_comm::Serial;
use octweave_forest::{Forest, ForestOptions};
use octweave_mesh::Plan;
use octweave_tree::{Balance, Cell, Domain, Octant};
use tempfile::TempDir;

use crate::oracle::Oracle;

/// A number from 0 to 1 that depends on a seed and a cell alone.
pub fn noise(seed: u64, cell: Octant) -> f64 {
    let mut hasher = std::hash::DefaultHasher::new();
    (seed, cell).hash(&mut hasher);
    Rng::with_seed(hasher.finish()).f64()
}

/// Flags that split a few elements and merge most families, and keep the forest small.
pub fn flags(seed: u64, cells: &[Octant], elements: u64) -> Vec<i8> {
    let splits = if elements < 300 { 3.0 / elements as f64 } else { 0.0 };
    let flag = |cell: &Octant| match noise(seed, *cell) {
        x if x < splits => 1,
        x if x > 0.93 => 0,
        _ => -1,
    };
    cells.iter().map(flag).collect()
}

pub fn unit_roots(roots: &[u32]) -> Domain {
    let max: Vec<f64> = roots.iter().map(|count| f64::from(*count)).collect();
    Domain::new(&[0.0; 3][..roots.len()], &max, roots).unwrap()
}

/// An unbalanced tree in a database, and the oracle of its forest.
pub struct Case {
    pub folder: TempDir,
    pub options: ForestOptions,
    pub oracle: Oracle,
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let dimension = random.usize(2..=3);
        let most = if dimension == 2 { 5 } else { 3 };
        let roots =
            [0, 1, 2].map(|axis| if axis < dimension { random.u32(0..=most).max(1) } else { 1 });
        let periodic = [0, 1, 2].map(|axis| axis < dimension && random.bool());
        let balance = random.usize(1..=3);
        let all = (0..roots.iter().product())
            .map(|n| [n % roots[0], n / roots[0] % roots[1], n / roots[0] / roots[1]]);
        let leaves = all.map(|index| (Cell { index, level: 0 }, false)).collect();
        let mut oracle = Oracle { dimension, roots, periodic, balance, leaves };
        let mut chosen = 0;
        for _ in 0..random.usize(0..6) {
            chosen =
                if random.u8(0..3) == 0 { random.usize(..oracle.leaves.len()) } else { chosen };
            let cell = oracle.leaves[chosen].0;
            oracle.split(|leaf| leaf == cell);
            chosen += random.usize(..1 << dimension);
        }
        let share = [0.0, 0.0, 0.15, 0.6][random.usize(..4)];
        oracle.leaves.iter_mut().skip(1).for_each(|leaf| leaf.1 = random.f64() < share);

        let (folder, leaves) = (tempfile::tempdir().unwrap(), oracle.leaves.clone());
        let plan = Plan {
            balance: Balance::None,
            cells: vec![Box::new(leaves.iter().map(|leaf| leaf.0.octant()).collect::<Vec<_>>())],
            void: Some(Box::new(|leaf| leaves.contains(&(leaf.into(), true)))),
            ..Plan::new(unit_roots(&roots[..dimension]))
        };
        let job = Job::new(&Resources::new().threads(1)).unwrap();
        octweave_mesh::build(&plan, &job, &Serial, Some(&folder.path().join("tree.owv"))).unwrap();
        oracle.rebalance();
        let balance = [Balance::Face, Balance::Edge, Balance::Corner][balance - 1];
        Self { folder, options: ForestOptions::new().periodic(periodic).balance(balance), oracle }
    }

    pub fn forest(&self, options: &ForestOptions) -> Forest {
        Forest::open(self.folder.path().join("tree.owv"), options).unwrap()
    }
}

/// Checks every state of many cases, each adapted a few times.
pub fn for_each_state(cases: u64, check: impl Fn(&Forest, &Oracle, u64)) {
    for seed in 0..cases {
        let mut case = Case::new(seed);
        let mut forest = case.forest(&case.options);
        for round in 0..4 {
            println!("seed {seed}, round {round}");
            assert_eq!(forest.cells().unwrap(), case.oracle.octants());
            check(&forest, &case.oracle, 4 * seed + round);
            let flags = flags(round, &case.oracle.octants(), forest.global_len());
            forest.adapt(&flags).unwrap();
            case.oracle.adapt(&flags);
        }
    }
}
