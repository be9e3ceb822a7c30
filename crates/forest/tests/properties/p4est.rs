//! A forest that follows a moving sphere, against the counts that p4est 2.2 gives.

use octweave_base::Resources;
use octweave_forest::{Forest, ForestOptions};
use octweave_tree::{Balance, Octant};

use crate::cases::unit_roots;

/// 1 where a cell meets the sphere's surface, down to `deepest`, and elsewhere -1, up to level 2.
pub fn sphere_flags(forest: &Forest, x: f64, deepest: u8) -> Vec<i8> {
    let flag = |cell: Octant| {
        let [low, high] = [0.0, 1.0].map(|end| forest.domain().point(cell, [end; 3]));
        let (mut near, mut far) = (0.0, 0.0);
        for (axis, centre) in [x, 0.45, 0.55].into_iter().enumerate() {
            near += (low[axis] - centre).max(centre - high[axis]).max(0.0).powi(2);
            far += (centre - low[axis]).max(high[axis] - centre).powi(2);
        }
        match near <= 0.39 * 0.39 && 0.39 * 0.39 <= far {
            true => i8::from(cell.level() < deepest),
            false => -i8::from(cell.level() > 2),
        }
    };
    forest.cells().unwrap().into_iter().map(flag).collect()
}

#[test]
fn elements_and_nodes_are_p4ests() {
    let cases = include_str!("../../../../tests/data/forest-p4est.json");
    for case in serde_json::from_str::<Vec<serde_json::Value>>(cases).unwrap() {
        let number = |key: &str| case[key].as_f64().unwrap();
        let roots: Vec<u32> = serde_json::from_value(case["roots"].clone()).unwrap();
        let options = ForestOptions::new().periodic([case["periodic"] == true; 3]);
        let mut forest = Forest::new(&unit_roots(&roots), 2, &options).unwrap();
        for step in 0..10 {
            let x = number("x0") + step as f64 * number("dx");
            forest.adapt(&sphere_flags(&forest, x, number("max_level") as u8)).unwrap();
            assert_eq!(forest.global_len(), case["elements"][step]);
        }
        for (degree, anchored) in case["anchored_by_degree"].as_object().unwrap() {
            if anchored.as_u64().unwrap() < 5_000_000 {
                assert_eq!(
                    forest.nodes(degree.parse().unwrap()).unwrap().global_anchored(),
                    *anchored
                );
            }
        }
    }
}

#[test]
fn a_single_periodic_root_balances_against_itself() {
    for (balance, elements) in [(Balance::Face, 28), (Balance::Corner, 31)] {
        let options = ForestOptions::new().periodic([true; 3]).balance(balance);
        let mut forest = Forest::new(&unit_roots(&[1, 1]), 0, &options).unwrap();
        for _ in 0..4 {
            forest
                .adapt(&(0..forest.len()).map(|id| i8::from(id == 0)).collect::<Vec<_>>())
                .unwrap();
        }
        assert_eq!(forest.len(), elements);
    }
}

#[test]
fn threads_change_nothing() {
    let results = [1, 3].map(|threads| {
        let options = ForestOptions::new().resources(&Resources::new().threads(threads));
        let (mut forest, mut values) =
            (Forest::new(&unit_roots(&[1; 3]), 2, &options).unwrap(), vec![]);
        for step in 0..7 {
            let old: Vec<_> = forest.range().map(|id| id as f64).collect();
            let change =
                forest.adapt(&sphere_flags(&forest, 0.5 + 0.01 * f64::from(step), 7)).unwrap();
            values = change.cells(&old, 1).unwrap();
            let expected = change.runs().flat_map(|run| {
                let (start, old, new) = (run.old.start as f64, run.old.len(), run.new.len());
                (0..new).map(move |at| {
                    start + (at * old / new) as f64 + (old / new).saturating_sub(1) as f64 / 2.0
                })
            });
            assert!(expected.eq(values.iter().copied()));
        }
        let (faces, nodes) = (forest.faces().unwrap(), forest.nodes(2).unwrap());
        (values, faces.lower, faces.upper, nodes.elements().to_vec())
    });
    assert!(results[0].0.len() > 1 << 17 && results[0] == results[1]);
}
