//! Forests on several ranks, which are threads here, against the same forest on one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use octweave_comm::Ranks;
use octweave_forest::{Adjacency, Faces, Forest, ForestOptions, Nodes};
use octweave_store::{Column, Store};
use octweave_tree::Balance;

use crate::cases::{Case, flags, noise, unit_roots};
use crate::p4est::sphere_flags;

struct Member {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Ranks for Member {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        for (to, message) in sends {
            assert!(*to != self.rank && !message.is_empty());
            self.to[*to].send(message.to_vec()).unwrap();
        }
        for (from, buffer) in receives {
            buffer.copy_from_slice(&self.from.lock().unwrap()[*from].recv().unwrap());
        }
    }
}

/// Runs `work` on each of several ranks. One that panics hangs up on the others.
pub fn on_ranks<T: Send>(size: usize, work: impl Fn(Arc<dyn Ranks>) -> T + Sync) -> Vec<T> {
    let mut from: Vec<Vec<_>> = (0..size).map(|_| Vec::new()).collect();
    let mut connect = |to: usize| {
        let (sender, receiver) = channel();
        from[to].push(receiver);
        sender
    };
    let to: Vec<Vec<_>> = (0..size).map(|_| (0..size).map(&mut connect).collect()).collect();
    std::thread::scope(|scope| {
        let start = |(rank, (to, from))| {
            let (member, work) = (Member { rank, to, from: Mutex::new(from) }, &work);
            scope.spawn(move || work(Arc::new(member)))
        };
        let threads: Vec<_> = to.into_iter().zip(from).enumerate().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn own<'a, T>(forest: &Forest, whole: &'a [T], width: usize) -> &'a [T] {
    &whole[forest.range().start as usize * width..][..forest.len() * width]
}

fn at_nodes(nodes: &Nodes, whole: &[f64]) -> Vec<f64> {
    nodes.global_ids().map(|id| whole[id as usize]).collect()
}

fn check_ghosts_and_faces(forest: &Forest, whole: &Forest, seed: u64) {
    let (by, depth) = (
        [Adjacency::Face, Adjacency::Edge, Adjacency::Corner][seed as usize % 3],
        1 + seed as usize / 3 % 3,
    );
    let mut near: BTreeSet<u64> = forest.range().collect();
    for _ in 0..depth {
        near.extend(whole.neighbours(&near.iter().copied().collect::<Vec<_>>(), by).unwrap().ids);
    }
    let ghosts = forest.ghosts(by, depth).unwrap();
    assert!(ghosts.ids().eq(near.into_iter().filter(|id| !forest.range().contains(id))));
    let mut ids: Vec<[i32; 2]> = forest.range().map(|id| [id as i32, 7]).collect();
    ids.resize(forest.len() + ghosts.len(), [0; 2]);
    ghosts.exchange(ids.as_flattened_mut(), 2).unwrap();
    assert!(ghosts.ids().map(|id| [id as i32, 7]).eq(ids[forest.len()..].iter().copied()));

    let list = |faces: Faces, id: &dyn Fn(i32) -> i32| {
        let centers = faces.centers().unwrap();
        let set = |face: u32| faces.sets().position(|(_, set)| set.binary_search(&face).is_ok());
        let face = |f: usize| {
            (
                id(faces.lower[f]),
                id(faces.upper[f]),
                faces.axis[f],
                faces.level[f],
                set(f as u32),
                centers[f].map(f64::to_bits),
            )
        };
        let is_own = |id: i32| forest.range().contains(&(id as u64));
        let mut list: Vec<_> =
            (0..faces.len()).map(face).filter(|face| is_own(face.0) || is_own(face.1)).collect();
        list.sort_unstable();
        (list, faces.len())
    };
    let (found, count) = list(forest.faces_with(&ghosts).unwrap(), &|row| {
        ids.get(row as usize).map_or(-1, |id| id[0])
    });
    assert!(found == list(whole.faces().unwrap(), &|id| id).0 && found.len() == count);
}

fn check_nodes(forest: &Forest, whole: &Forest, degree: usize) {
    let (nodes, all) = (forest.nodes(degree).unwrap(), whole.nodes(degree).unwrap());
    let (ids, width) = (nodes.global_ids().collect::<Vec<_>>(), all.elements().len() / whole.len());
    assert_eq!(
        (nodes.global_len(), nodes.global_anchored()),
        (all.len() as u64, all.anchored() as u64)
    );
    assert!(
        nodes.elements().iter().map(|id| ids[*id as usize] as u32).eq(own(
            forest,
            all.elements(),
            width
        )
        .iter()
        .copied())
    );
    assert!(nodes.owned().eq(ids[..nodes.owned().count()].iter().copied()));
    let points = all.points().unwrap();
    assert!(nodes.points().unwrap().into_iter().eq(ids.iter().map(|id| points[*id as usize])));

    let mut expected: Vec<_> = (0..all.len()).map(|id| (id as f64).sin()).collect();
    let mut values = at_nodes(&nodes, &expected);
    values[nodes.owned().count()..].fill(0.0);
    nodes.exchange(&mut values[..nodes.anchored()], 1).unwrap();
    nodes.constraints().unwrap().apply(&mut values, 1);
    all.constraints().unwrap().apply(&mut expected, 1);
    assert!(values == at_nodes(&nodes, &expected));

    let uses = |nodes: &Nodes| {
        let mut uses = vec![0.0; nodes.len()];
        nodes.elements().iter().for_each(|id| uses[*id as usize] += 1.0);
        nodes.sum(&mut uses, 1).unwrap();
        uses
    };
    assert!(uses(&nodes) == at_nodes(&nodes, &uses(&all)));
}

/// Adapts or partitions both forests, and compares what the changes carry.
fn check_change(forest: &mut Forest, whole: &mut Forest, flags: Option<&[i8]>, seed: u64) {
    let cells = whole.cells().unwrap();
    let values: Vec<_> = cells.iter().flat_map(|cell| [noise(1, *cell), noise(2, *cell)]).collect();
    let on_nodes = (whole.balance() > Balance::Face).then(|| {
        let all: Vec<_> = (0..whole.nodes(1).unwrap().len()).map(|id| (id as f64).sin()).collect();
        (at_nodes(&forest.nodes(1).unwrap(), &all), all)
    });
    let (before, own_values) = (forest.clone(), own(forest, &values, 2));
    let (change, expected) = match flags {
        Some(flags) => (forest.adapt(own(&before, flags, 1)), whole.adapt(flags)),
        None => {
            // Uneven weights leave some ranks empty.
            let weights: Vec<_> = cells.iter().map(|cell| noise(seed, *cell).powi(40)).collect();
            (
                forest.partition(seed.is_multiple_of(2).then(|| own(&before, &weights, 1))),
                whole.partition(None),
            )
        }
    };
    let (change, expected) = (change.unwrap(), expected.unwrap());
    assert!(forest.cells().unwrap() == own(forest, &whole.cells().unwrap(), 1));
    assert!(
        change.cells(own_values, 2).unwrap()
            == own(forest, &expected.cells(&values, 2).unwrap(), 2)
    );
    if let Some((values, all)) = on_nodes {
        assert!(
            change.nodes(&values, 1).unwrap()
                == at_nodes(&forest.nodes(1).unwrap(), &expected.nodes(&all, 1).unwrap())
        );
    }
}

#[test]
fn small_forests_are_the_same_on_any_ranks() {
    let mut empty_ranks = 0;
    for seed in 0..90 {
        println!("seed {seed}");
        let case = Case::new(seed);
        let lengths = on_ranks([2, 3, 7][seed as usize % 3], |ranks| {
            let (mut forest, mut whole) =
                (case.forest(&case.options.clone().ranks(ranks)), case.forest(&case.options));
            for round in 0..5 {
                let flags = flags(round, &whole.cells().unwrap(), whole.global_len());
                check_change(
                    &mut forest,
                    &mut whole,
                    (round % 3 != 1).then_some(&flags),
                    seed / 3 + round,
                );
                check_ghosts_and_faces(&forest, &whole, seed + round);
                if whole.balance() > Balance::Face {
                    check_nodes(&forest, &whole, 1 + round as usize % 4);
                }
            }
            forest.len()
        });
        empty_ranks += lengths.iter().filter(|length| **length == 0).count();
    }
    assert!(empty_ranks > 10);
}

#[test]
fn a_forest_of_many_tasks_is_the_same_on_three_ranks() {
    let (domain, folder) = (unit_roots(&[3, 1, 1]), tempfile::tempdir().unwrap());
    let options = ForestOptions::new().periodic([true, false, true]);
    let paths = ["shared.owv", "whole.owv"].map(|name| folder.path().join(name));
    on_ranks(3, |ranks| {
        let mut forest = Forest::new(&domain, 2, &options.clone().ranks(ranks.clone())).unwrap();
        let mut whole = Forest::new(&domain, 2, &options).unwrap();
        for step in 0..5 {
            let flags = sphere_flags(&whole, 0.3 + 0.02 * f64::from(step), 6);
            check_change(&mut forest, &mut whole, Some(&flags), 0);
        }
        check_ghosts_and_faces(&forest, &whole, 2);
        check_nodes(&forest, &whole, 2);
        for (forest, path) in
            [&forest, &whole].into_iter().zip(&paths).take(1 + usize::from(ranks.rank() == 0))
        {
            let ids: Vec<_> = forest.nodes(1).unwrap().global_ids().collect();
            let fields = [("id", Column::new(&forest.range().collect::<Vec<_>>()))];
            forest.save(path, &fields, &[("node", Column::new(&ids))]).unwrap();
        }
    });
    let [shared, whole] = paths.map(|path| Store::open(&path).unwrap().header().clone());
    assert_eq!((shared.tally, shared.node_sums), (whole.tally, whole.node_sums));
}

#[test]
fn a_partition_evens_the_weights_and_keeps_families_whole() {
    let weight = |id: u64| if id < 1000 { 9.0 } else { 1.0 };
    let ranges = on_ranks(7, |ranks| {
        let mut forest =
            Forest::new(&unit_roots(&[1; 3]), 4, &ForestOptions::new().ranks(ranks)).unwrap();
        let partition = |forest: &mut Forest| {
            let ids: Vec<_> = forest.range().collect();
            let change = forest
                .partition(Some(&ids.iter().map(|id| weight(*id)).collect::<Vec<_>>()))
                .unwrap();
            assert!(forest.range().eq(change.gather(&ids, 1).unwrap().iter().copied()));
            forest.range()
        };
        // The second starts from other cuts, and must end at the same ones.
        let range = partition(&mut forest);
        assert_eq!(partition(&mut forest), range);
        (range.start, range.map(weight).sum::<f64>())
    });
    let ranges: BTreeMap<_, _> = ranges.into_iter().collect();
    assert_eq!(ranges.len(), 7);
    assert!(
        ranges.iter().all(|(start, sum)| start % 8 == 0 && (sum - 12096.0 / 7.0).abs() <= 72.0)
    );
}
