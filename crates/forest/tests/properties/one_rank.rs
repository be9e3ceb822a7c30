//! Everything that a forest gives, against the oracle.

use std::collections::BTreeSet;

use fastrand::Rng;
use octweave_base::{Job, Resources};
use octweave_forest::{Adjacency, Fate, Forest, ForestOptions};
use octweave_mesh::{NodeCache, NodeTable};
use octweave_store::{Column, Store, Value};
use octweave_tree::{Balance, Cell};

use crate::cases::{flags, for_each_state, noise};
use crate::oracle::Oracle;

const ADJACENCIES: [Adjacency; 3] = [Adjacency::Face, Adjacency::Edge, Adjacency::Corner];

#[test]
fn cell_arrays_follow_their_runs() {
    for_each_state(150, |forest, oracle, seed| {
        let (old, mut forest) = (oracle.elements(), forest.clone());
        let components = 1 + seed as usize % 3;
        let value = |cell: Cell, component: usize| noise(component as u64, cell.octant());
        let values: Vec<_> =
            old.iter().flat_map(|cell| (0..components).map(|c| value(*cell, c))).collect();
        let change = forest.adapt(&flags(seed, &oracle.octants(), old.len() as u64)).unwrap();
        let (new, carried) = (forest.cells().unwrap(), change.cells(&values, components).unwrap());
        let (size, mut ends) = (1 << oracle.dimension, (0, 0));
        for run in change.runs() {
            assert_eq!((run.old.start, run.new.start), ends);
            ends = (run.old.end, run.new.end);
            for (step, id) in run.new.enumerate() {
                let cell = Cell::from(new[id]);
                let (first, sources) = match run.fate {
                    Fate::Kept => (step, vec![cell]),
                    Fate::Split => (step / size, vec![cell.ancestor(1)]),
                    Fate::Merged => (step * size, (0..size).map(|c| cell.child(c)).collect()),
                };
                assert_eq!(old[run.old.start + first..][..sources.len()], sources);
                for c in 0..components {
                    let mean = sources.iter().map(|cell| value(*cell, c)).sum::<f64>()
                        / sources.len() as f64;
                    assert!((carried[id * components + c] - mean).abs() < 1e-15);
                }
            }
        }
        assert_eq!(ends, (old.len(), new.len()));
    });
}

#[test]
fn faces_cover_every_side_once() {
    for_each_state(150, |forest, oracle, _| {
        let (faces, elements) = (forest.faces().unwrap(), oracle.elements());
        let all = (0..faces.len())
            .map(|f| (faces.lower[f], faces.upper[f], faces.axis[f], faces.level[f]));
        let mut inner: Vec<_> = all.clone().filter(|face| face.0.min(face.1) >= 0).collect();
        inner.sort_unstable();
        assert_eq!(inner, oracle.inner_faces());

        let (mut areas, centers) = (vec![[0.0; 6]; elements.len()], faces.centers().unwrap());
        let mut sets = vec![Vec::new(); 7];
        for (face, (lower, upper, axis, _)) in all.enumerate() {
            let (area, axis) = (faces.area(face), usize::from(axis));
            for (id, side) in [(upper, 0), (lower, 1)].into_iter().filter(|(id, _)| *id >= 0) {
                areas[id as usize][2 * axis + side] += area;
                assert_eq!(
                    oracle.within(elements[id as usize], centers[face]).unwrap()[axis].fract(),
                    0.0
                );
                if lower.min(upper) < 0 {
                    let end = f64::from(side as u32 * oracle.roots[axis]);
                    let is_outside = !oracle.periodic[axis] && centers[face][axis] == end;
                    sets[if is_outside { 2 * axis + side } else { 6 }].push(face as u32);
                    let holders = elements
                        .iter()
                        .filter(|cell| oracle.within(**cell, centers[face]).is_some());
                    assert_eq!(holders.count(), 1);
                }
            }
        }
        for (cell, areas) in elements.iter().zip(areas) {
            let area = 0.5f64.powi(cell.level * (oracle.dimension as i32 - 1));
            assert!(areas[..2 * oracle.dimension].iter().all(|sum| *sum == area));
        }
        sets.drain(2 * oracle.dimension..6);
        assert!(faces.sets().map(|(_, set)| set).eq(&sets));
    });
}

#[test]
fn neighbours_touch_and_points_are_held() {
    for_each_state(100, |forest, oracle, seed| {
        let (elements, mut random) = (oracle.elements(), Rng::with_seed(seed));
        let mut asked: Vec<u64> = forest.range().filter(|_| random.bool()).collect();
        let half = asked.len() / 2;
        asked.rotate_left(half);
        for (axes, by) in (1..).zip(ADJACENCIES) {
            let found = forest.neighbours(&asked, by).unwrap();
            for (id, ends) in asked.iter().zip(found.starts.windows(2)) {
                let touches = |other: &u64| {
                    other != id
                        && oracle.touch(elements[*id as usize], elements[*other as usize], axes)
                };
                let expected: Vec<_> = forest.range().filter(touches).collect();
                assert_eq!(found.ids[ends[0] as usize..ends[1] as usize], expected);
            }
        }
        let mut coordinate = |axis: usize| {
            let x = (1.2 * random.f64() - 0.1) * f64::from(oracle.roots[axis]);
            if random.bool() { (4.0 * x).round() / 4.0 } else { x }
        };
        let points: Vec<_> = (0..200).map(|_| [0, 1, 2].map(&mut coordinate)).collect();
        for (point, id) in points.iter().zip(forest.locate(&points).unwrap()) {
            let wrap = |axis: usize| match oracle.periodic[axis] {
                true => point[axis].rem_euclid(oracle.roots[axis].into()),
                false => point[axis],
            };
            let within = |cell: &Cell| oracle.within(*cell, [0, 1, 2].map(wrap));
            let half_open =
                elements.iter().position(|cell| within(cell).is_some_and(|at| !at.contains(&1.0)));
            match half_open {
                Some(expected) => assert_eq!(id, expected as i64),
                None if id >= 0 => assert!(within(&elements[id as usize]).is_some()),
                None => assert!(elements.iter().all(|cell| within(cell).is_none())),
            }
        }
    });
}

/// Each Lagrange polynomial of a tensor element at a point, with i running fastest.
fn shape_functions(oracle: &Oracle, points: &[f64], within: [f64; 3]) -> Vec<f64> {
    let lagrange = |own: f64, x: f64| {
        points.iter().filter(|at| **at != own).map(|at| (x - at) / (own - at)).product::<f64>()
    };
    (0..oracle.dimension).fold(vec![1.0], |lower, axis| {
        points
            .iter()
            .flat_map(|own| lower.iter().map(|low| low * lagrange(*own, within[axis])))
            .collect()
    })
}

#[test]
fn nodes_give_continuous_functions() {
    for_each_state(120, |forest, oracle, seed| {
        if forest.balance() == Balance::Face {
            return;
        }
        let elements = oracle.elements();
        let highest = if oracle.dimension == 2 || elements.len() < 20 { 8 } else { 3 };
        let nodes = forest.nodes(1 + Rng::with_seed(seed).usize(..highest)).unwrap();
        let (side, points) = (nodes.degree() + 1, nodes.points().unwrap());
        let rows: Vec<_> = nodes.elements().chunks(side.pow(oracle.dimension as u32)).collect();
        let mut lobatto: Vec<_> = rows[0][..side]
            .iter()
            .map(|id| oracle.within(elements[0], points[*id as usize]).unwrap()[0])
            .collect();
        lobatto[side - 1] = 1.0;

        let rounded = |point: &[f64; 3]| point.map(|x| (x * 1e9).round() as i64);
        assert_eq!(points.iter().map(rounded).collect::<BTreeSet<_>>().len(), nodes.len());
        assert_eq!(nodes.elements().iter().collect::<BTreeSet<_>>().len(), nodes.len());
        for (cell, row) in elements.iter().zip(&rows) {
            for (node, id) in row.iter().enumerate() {
                let at = forest.domain().point(
                    cell.octant(),
                    [0, 1, 2].map(|axis| lobatto[node / side.pow(axis) % side]),
                );
                for axis in 0..3 {
                    let period =
                        if oracle.periodic[axis] { oracle.roots[axis].into() } else { 1e9 };
                    assert!((at[axis] % period - points[*id as usize][axis]).abs() < 1e-12);
                }
            }
        }

        let mut random = Rng::with_seed(seed);
        let mut values: Vec<_> = points.iter().map(|_| random.f64()).collect();
        nodes.constraints().unwrap().apply(&mut values, 1);
        for (id, point) in (0..).zip(&points) {
            let having = elements.iter().zip(&rows).filter(|(_, row)| row.contains(&id));
            let (coarsest, mut hangs) = (having.map(|(cell, _)| cell.level).min().unwrap(), false);
            for (cell, row) in elements.iter().zip(&rows) {
                if let Some(within) = oracle.within(*cell, *point).filter(|_| !row.contains(&id)) {
                    let weights = shape_functions(oracle, &lobatto, within);
                    let value: f64 =
                        row.iter().zip(weights).map(|(id, w)| w * values[*id as usize]).sum();
                    assert!((value - values[id as usize]).abs() < 1e-9);
                    hangs |= cell.level < coarsest;
                }
            }
            assert_eq!(hangs, id as usize >= nodes.anchored(), "{point:?}");
        }
    });
}

#[test]
fn node_arrays_keep_their_function() {
    for_each_state(100, |forest, oracle, seed| {
        if forest.balance() == Balance::Face {
            return;
        }
        let (old, elements, mut forest) =
            (forest.nodes(1).unwrap(), oracle.elements(), forest.clone());
        let mut random = Rng::with_seed(seed);
        let mut values: Vec<_> = (0..2 * old.len()).map(|_| random.f64()).collect();
        old.constraints().unwrap().apply(&mut values, 2);
        let change = forest.adapt(&flags(seed, &oracle.octants(), elements.len() as u64)).unwrap();
        let (new, carried) = (forest.nodes(1).unwrap(), change.nodes(&values, 2).unwrap());
        let mut expected = Vec::new();
        for point in new.points().unwrap() {
            let rows = elements.iter().zip(old.elements().chunks(1 << oracle.dimension));
            let (within, row) = rows
                .into_iter()
                .find_map(|(cell, row)| Some((oracle.within(*cell, point)?, row)))
                .unwrap();
            let weights = shape_functions(oracle, &[0.0, 1.0], within);
            let value = |c: usize| {
                row.iter()
                    .zip(&weights)
                    .map(|(id, w)| w * values[2 * *id as usize + c])
                    .sum::<f64>()
            };
            expected.extend([value(0), value(1)]);
        }
        new.constraints().unwrap().apply(&mut expected, 2);
        assert_eq!(carried.len(), expected.len());
        assert!(carried.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-14));
    });
}

#[test]
fn a_saved_forest_is_a_database_and_comes_back() {
    let folder = tempfile::tempdir().unwrap();
    let (path, job) = (folder.path().join("saved.owv"), Job::new(&Resources::new()).unwrap());
    for_each_state(20, |forest, oracle, _| {
        let ids: Vec<u64> = forest.range().collect();
        let nodes = forest.nodes(1).ok();
        let points = nodes.as_ref().map(|nodes| nodes.points().unwrap());
        let label = |[x, y, z]: [f64; 3]| x + 100.0 * y + 1e4 * z;
        let labels = points.map(|points| {
            ("label", Column::new(&points.into_iter().map(label).collect::<Vec<_>>()))
        });
        forest.save(&path, &[("id", Column::new(&ids))], labels.as_slice()).unwrap();

        let (store, cache) = (Store::open(&path).unwrap(), NodeCache::new(1 << 20));
        octweave_mesh::check(&store, &job).unwrap();
        for (id, cell) in (0..).zip(oracle.octants()) {
            let record = store.element(id).unwrap().unwrap();
            assert_eq!((record.octant(), record.values()), (cell, &[Value::Int(id.into())][..]));
        }
        let stored = NodeTable::new(&store, &cache).ok();
        for node in (0..).map_while(|id| stored.as_ref()?.node(id).unwrap()) {
            let wrap = |axis: usize| {
                node.position()[axis]
                    % if oracle.periodic[axis] { oracle.roots[axis].into() } else { 1e9 }
            };
            assert_eq!(node.values(), [Value::Float(label([0, 1, 2].map(wrap)))]);
        }
        let back = Forest::open(&path, &ForestOptions::new()).unwrap();
        assert_eq!(back.cells().unwrap(), oracle.octants());
        assert_eq!((back.periodic(), back.balance()), (forest.periodic(), forest.balance()));
    });
}
