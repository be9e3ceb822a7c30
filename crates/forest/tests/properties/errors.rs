//! Wrong calls get an error that names the cause, and leave the forest as it was.

use octweave_base::{ErrorKind, Resources, Result};
use octweave_forest::{Adjacency, Forest, ForestOptions};
use octweave_store::Column;
use octweave_tree::Balance;

use crate::cases::unit_roots;
use crate::ranks::on_ranks;

#[track_caller]
fn assert_fails<T>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.map(drop).unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
}

#[test]
fn wrong_flags_and_arrays() {
    let mut forest = Forest::new(&unit_roots(&[1, 1]), 1, &ForestOptions::new()).unwrap();
    assert_fails(forest.adapt(&[0; 5]), ErrorKind::Argument, "5 flags for 4 elements");
    assert_fails(forest.adapt(&[1, 1, -128, 2]), ErrorKind::Argument, "flag 2 is -128");
    assert_fails(
        forest.partition(Some(&[1.0, f64::NAN, 1.0, 1.0])),
        ErrorKind::Argument,
        "weight 1 is NaN",
    );
    assert_fails(forest.nodes(9), ErrorKind::Argument, "from 1 to 8");
    assert_fails(forest.neighbours(&[4], Adjacency::Face), ErrorKind::Argument, "no element 4");
    let change = forest.adapt(&[1, 0, 0, 0]).unwrap();
    assert_fails(
        change.cells(&[0.0; 7], 1),
        ErrorKind::Argument,
        "7 rows, but there are 4 elements before",
    );
    assert_fails(change.cells(&[0.0; 4], 0), ErrorKind::Argument, "at least one component");
    assert_fails(
        change.nodes(&[0.0; 4], 1),
        ErrorKind::Argument,
        "there are 9 nodes of degree 1 before",
    );
    let options = ForestOptions::new().balance(Balance::Face);
    assert_fails(
        Forest::new(forest.domain(), 1, &options).unwrap().nodes(1),
        ErrorKind::Argument,
        "face balance",
    );
}

#[test]
fn limits() {
    let options = ForestOptions::new().resources(&Resources::new().memory(13 << 20));
    let cube = unit_roots(&[1; 3]);
    assert_fails(Forest::new(&cube, 9, &options), ErrorKind::Limit, "memory budget");
    assert_fails(Forest::new(&cube, 31, &options), ErrorKind::Limit, "4 billion");
    assert_fails(
        Forest::new(&unit_roots(&[1 << 24; 3]), 0, &options),
        ErrorKind::Limit,
        "4 billion",
    );
    let mut forest = Forest::new(&cube, 6, &options).unwrap();
    assert_fails(forest.adapt(&vec![1; 1 << 18]), ErrorKind::Limit, "memory budget");
    assert_fails(forest.nodes(1), ErrorKind::Limit, "memory budget");
    assert_eq!(forest.len(), 1 << 18);

    let mut forest =
        Forest::new(&unit_roots(&[1, 1]), 0, &ForestOptions::new().periodic([true; 3])).unwrap();
    let last = |forest: &Forest| {
        forest.range().map(|id| i8::from(id + 1 == forest.global_len())).collect::<Vec<_>>()
    };
    (0..31).for_each(|_| drop(forest.adapt(&last(&forest)).unwrap()));
    assert_fails(
        forest.adapt(&last(&forest)),
        ErrorKind::Limit,
        "at level 31, is at the deepest level",
    );
    let (faces, nodes) = (forest.faces().unwrap(), forest.nodes(1).unwrap());
    // Euler's formula for a torus.
    assert_eq!(nodes.len() + forest.len(), faces.len());
}

#[test]
fn one_ranks_mistake_fails_on_all() {
    on_ranks(3, |ranks| {
        let (is_wrong, options) = (ranks.rank() == 1, ForestOptions::new().ranks(ranks));
        let square = unit_roots(&[1, 1]);
        assert_fails(
            Forest::new(&square, 2 + u8::from(is_wrong), &options),
            ErrorKind::Argument,
            "different forests",
        );
        let mut forest = Forest::new(&square, 3, &options).unwrap();
        assert_fails(
            forest.adapt(&vec![1 + i8::from(is_wrong); forest.len()]),
            ErrorKind::Argument,
            "rank 1",
        );
        let (components, old) = (1 + usize::from(is_wrong), forest.len());
        let change = forest.adapt(&vec![1; old]).unwrap();
        assert_fails(
            change.cells(&vec![0.0; old * components], components),
            ErrorKind::Argument,
            "different",
        );
        let weights = vec![1.0; forest.len()];
        assert_fails(
            forest.partition((!is_wrong).then_some(&weights)),
            ErrorKind::Argument,
            "0 rows",
        );
        let field = [(if is_wrong { "a" } else { "b" }, Column::new(&weights))];
        assert_fails(
            forest.save("never.owv", &field, &[]),
            ErrorKind::Argument,
            "different fields",
        );
        assert_eq!(forest.global_len(), 256);
    });
}
