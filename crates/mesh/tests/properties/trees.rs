//! Random trees, cut into pieces in every way, against the oracle.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;

use fastrand::Rng;
use octweave_base::{ErrorKind, Job, Resources};
use octweave_comm::{Lockstep, Serial};
use octweave_mesh::{Closure, Plan, Refine, Shape, build, check, check_on_ranks};
use octweave_store::{DecodedBlock, Store};
use octweave_tree::{AddressSpace, Balance, CODE_END, Domain, LocalTree, Octant, Wanted};

use crate::cluster::on_ranks;
use crate::oracle::Oracle;
use crate::stored::{self, job, tiny_sizes};

/// A number from 0 to 99 that only the seed and the cell decide.
fn dice(seed: u64, cell: Octant) -> u64 {
    let mut hasher = DefaultHasher::new();
    (seed, cell).hash(&mut hasher);
    hasher.finish() % 100
}

fn random_domain(random: &mut Rng) -> Domain {
    let axes = if random.usize(..3) == 0 { 2 } else { 3 };
    let most = [1, 2, 3, 5, 9][random.usize(..5)];
    let roots = [0; 3].map(|_| random.u32(1..=most));
    Domain::new(&[-1.0, 0.0, 2.0][..axes], &[3.0, 1.5, 7.0][..axes], &roots[..axes]).unwrap()
}

/// Some cells, often at the deepest level, and often against the domain's faces or its middle.
fn random_cells(random: &mut Rng, domain: &Domain) -> Vec<Octant> {
    let count = random.usize(..4);
    let cell = |_| {
        let level = if random.usize(..4) == 0 { domain.max_level() } else { random.u8(..7) };
        let index = AddressSpace::new(domain)
            .last(level.into())
            .map(|last| [0, last, last / 2, random.u32(..=last)][random.usize(..4)]);
        Octant::new(index, level)
    };
    (0..count).map(cell).collect()
}

fn agrees_with_the_oracle(seed: u64, comm: usize) {
    let mut random = Rng::with_seed(seed);
    let (domain, threads) = (random_domain(&mut random), random.usize(1..4));
    let cells = random_cells(&mut random, &domain);
    let balance = [Balance::None, Balance::Face, Balance::Edge, Balance::Edge, Balance::Corner]
        [random.usize(..5)];
    let is_small = domain.roots().iter().product::<u32>() < 9;
    let (uniform, odds) =
        (if is_small { random.u8(..4) } else { 0 }, random.u64(..60) >> (domain.dimension() - 2));
    let rule =
        move |cell: Octant| cell.level() < uniform || (cell.level() < 4 && dice(seed, cell) < odds);
    let voids = [0, 0, 10, 50, 90, 100][random.usize(..6)];
    let is_void = move |cell| dice(!seed, cell) < voids;
    let plan = |sizes| {
        let mut plan = Plan { balance, sizes, ..Plan::new(domain.clone()) };
        plan.rules.push(Box::new(Closure(rule)));
        plan.cells.push(Box::new(cells.clone()));
        plan.void = (voids > 0).then(|| Box::new(is_void) as _);
        plan
    };
    let mut oracle = Oracle::new(&domain, rule);
    cells.iter().for_each(|cell| oracle.insert(*cell));
    oracle.balance(balance);
    let elements: Vec<_> = oracle.leaves().into_iter().filter(|leaf| !is_void(*leaf)).collect();

    let folder = tempfile::tempdir().unwrap();
    let (path, sizes) = (folder.path().join("tree.owv"), tiny_sizes(&mut random));
    let whole = build(&plan(None), &job(1), &Serial, Some(&path)).unwrap();
    let dry = build(&plan(Some(sizes)), &job(threads), &Serial, None).unwrap();
    assert_eq!(dry.header.tally.levels, whole.header.tally.levels, "seed {seed}");
    let shared = || Plan { shards: seed.is_multiple_of(3), ..plan(Some(sizes)) };
    for report in on_ranks(comm, |comm| build(&shared(), &job(threads), comm, Some(&path)).unwrap())
    {
        assert_eq!(
            (report.counts, report.header.digest()),
            (whole.counts, whole.header.digest()),
            "seed {seed}"
        );
    }
    let store = Store::open(&path).unwrap();
    check(&store, &job(threads)).unwrap();
    let share = |ranks: &Lockstep| check_on_ranks(&store, &job(1), ranks);
    on_ranks(comm, |comm| Lockstep::run(comm, share).unwrap());
    assert!(stored::elements(&store).unwrap().0 == elements, "seed {seed}: the elements differ");
    if balance >= Balance::Edge {
        let expected = oracle.mesh(&elements);
        let found =
            stored::mesh(&store, threads, Wanted { elements: true, points: true, hanging: true })
                .unwrap();
        assert!(found.points == expected.points, "seed {seed}: the points differ");
        assert!(found.elements == expected.elements, "seed {seed}: the node ids differ");
        assert!(found.hanging == expected.hanging, "seed {seed}: the hanging nodes differ");
        // Without masters the halo is thinner.
        let ids = stored::mesh(&store, 1, Wanted { elements: true, ..Wanted::default() })
            .unwrap()
            .elements;
        assert!(ids == expected.elements, "seed {seed}: the node ids differ");
        let on_edges = expected.hanging.iter().filter(|row| row[3] == -1).count();
        let counts =
            [expected.points.len(), on_edges, expected.hanging.len() - on_edges].map(|n| n as u64);
        for found in [whole.counts, dry.counts] {
            assert_eq!(
                [found.nodes, found.hanging_edge, found.hanging_face],
                counts,
                "seed {seed}"
            );
        }
    }
    // The tree passes for more balanced than it was made exactly if balancing would add nothing.
    let (mut local, mut block) = (LocalTree::new(store.space()), DecodedBlock::default());
    for number in 0..store.blocks(None) {
        block.read_shape(&store, &store.block(None, number).unwrap()).unwrap();
        local.add_runs(&block.runs);
    }
    let leaves = oracle.leaves().len();
    for more in [Balance::Face, Balance::Edge, Balance::Corner].into_iter().filter(|b| *b > balance)
    {
        oracle.balance(more);
        let passes = local.unbalanced_leaf(&(0..CODE_END), more).is_none();
        assert_eq!(passes, oracle.leaves().len() == leaves, "seed {seed}, {more}");
    }
}

#[test]
fn one_rank() {
    (0..300).for_each(|seed| agrees_with_the_oracle(seed, 1));
}

#[test]
fn many_ranks() {
    (1000..1100).for_each(|seed| agrees_with_the_oracle(seed, [2, 3, 5, 8][seed as usize % 4]));
}

#[test]
fn shapes_split_the_closed_cells_that_they_meet() {
    for seed in 0..120 {
        let mut random = Rng::with_seed(seed);
        let domain = random_domain(&mut random);
        let axes = domain.dimension();
        // Quarters make many cells touch a shape exactly.
        let mut point = || {
            [-1.0, 0.0, 2.0][..axes]
                .iter()
                .map(|min| min + f64::from(random.u8(..8)) / 4.0)
                .collect::<Vec<_>>()
        };
        let (a, b, radius) = (point(), point(), f64::from(random.u8(..5)) / 4.0);
        let [min, max] = [f64::min, f64::max]
            .map(|pick| a.iter().zip(&b).map(|(a, b)| pick(*a, *b)).collect::<Vec<_>>());
        let meets = |cell: Octant| {
            let (low, high) = (domain.point(cell, [0.0; 3]), domain.point(cell, [1.0; 3]));
            let near: f64 = (0..axes).map(|n| (a[n].clamp(low[n], high[n]) - a[n]).powi(2)).sum();
            let far: f64 =
                (0..axes).map(|n| (low[n] - a[n]).abs().max((high[n] - a[n]).abs()).powi(2)).sum();
            match seed % 3 {
                0 => near <= radius * radius && radius * radius <= far,
                1 => near <= radius * radius,
                _ => (0..axes).all(|n| low[n] <= max[n] && min[n] <= high[n]),
            }
        };
        let shapes = [
            Shape::Shell(a.clone(), radius),
            Shape::Ball(a.clone(), radius),
            Shape::Box(min.clone(), max.clone()),
        ];
        let mut plan = Plan { balance: Balance::None, ..Plan::new(domain.clone()) };
        plan.rules.push(Box::new(Refine::new(shapes[seed as usize % 3].clone(), 3)));
        let folder = tempfile::tempdir().unwrap();
        build(&plan, &job(2), &Serial, Some(&folder.path().join("a"))).unwrap();
        let found = stored::elements(&Store::open(&folder.path().join("a")).unwrap()).unwrap().0;
        assert!(
            found == Oracle::new(&domain, |cell| cell.level() < 3 && meets(cell)).leaves(),
            "seed {seed}"
        );
    }
}

fn shell(level: u8) -> Plan<'static> {
    let mut plan = Plan::new(Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3]).unwrap());
    plan.rules.push(Box::new(Refine::new(Shape::Shell(vec![0.5; 3], 0.4), level)));
    plan
}

#[test]
fn one_failing_rank_fails_all_and_leaves_nothing() {
    for (step, failing) in
        ["plan", "construct", "store"].into_iter().flat_map(|step| [(step, 0), (step, 2)])
    {
        let folder = tempfile::tempdir().unwrap();
        let outcomes = on_ranks(3, |comm| {
            let fails = comm.rank() == failing;
            let stop = move |at: &octweave_base::Progress| {
                if fails && at.step == step {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            };
            let job = Job::new(&Resources::new().threads(2).progress(stop)).unwrap();
            build(&shell(8), &job, comm, Some(&folder.path().join("out.owv"))).unwrap_err().kind()
        });
        assert_eq!(outcomes, [ErrorKind::Cancelled; 3]);
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
fn a_rank_that_cannot_spill_ends_the_job_with_its_message() {
    let folder = tempfile::tempdir().unwrap();
    let sizes =
        octweave_mesh::ChunkSizes { resident_bytes: 0, ..tiny_sizes(&mut Rng::with_seed(1)) };
    let messages = on_ranks(3, |comm| {
        let scratch = tempfile::tempdir().unwrap();
        let job = Job::new(&Resources::new().temp_dir(scratch.path())).unwrap();
        let _kept = (comm.rank() != 1).then_some(scratch);
        let plan = Plan { sizes: Some(sizes), ..shell(6) };
        build(&plan, &job, comm, Some(&folder.path().join("out.owv"))).unwrap_err().to_string()
    });
    assert!(
        messages.iter().all(|text| text.starts_with("rank 1: ") && text.contains("temporary file")),
        "{messages:?}"
    );
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_limit_on_elements_is_exact() {
    let folder = tempfile::tempdir().unwrap();
    for output in [None, Some(folder.path().join("out.owv"))] {
        let count = |max_elements| {
            build(&Plan { max_elements, ..shell(8) }, &job(2), &Serial, output.as_deref())
        };
        assert_eq!(count(592_543).unwrap_err().kind(), ErrorKind::Limit);
        assert_eq!(count(592_544).unwrap().counts.elements, 592_544);
    }
}
