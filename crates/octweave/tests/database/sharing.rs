//! Readers beside a writer, and damage to a file that has been edited.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use octweave::{
    Column, Database, Domain, ErrorKind, Field, FieldType, Mesher, Octant, Result, Rule,
};

/// A mesh of several blocks in which every element and node has the same value.
fn start(path: &Path) -> Database {
    Mesher::new(Domain::new(&[0.0; 3], &[1.0; 3], &[3, 1, 1]).unwrap())
        .refine(Rule::everywhere(4))
        .build(path)
        .unwrap();
    let mut database = Database::open(path).unwrap();
    let mut edit = database.transaction().unwrap();
    let zeros = |ids: std::ops::Range<u64>| Ok(Column::new(&vec![0u32; ids.count()]));
    edit.attach_to_elements(&Field::new("round", FieldType::U32).unwrap(), zeros).unwrap();
    edit.attach_to_nodes(&Field::new("zero", FieldType::U32).unwrap(), zeros).unwrap();
    edit.insert_interior(Octant::default(), &[77.into()]).unwrap();
    edit.commit().unwrap();
    database
}

/// Three elements in different blocks, which every transaction gives the same value.
fn marked() -> [Octant; 3] {
    [0, 16, 32].map(|i| Octant::new([i, 0, 0], 4))
}

fn mark(database: &mut Database, round: u32) {
    let mut edit = database.transaction().unwrap();
    marked().iter().for_each(|octant| edit.update(*octant, &[round.into()]).unwrap());
    edit.commit().unwrap();
}

fn read(database: &Database) -> Result<Vec<Option<f64>>> {
    marked()
        .iter()
        .map(|octant| Ok(database.search(*octant)?.and_then(|record| record.values()[0].as_f64())))
        .collect()
}

#[test]
fn readers_see_one_whole_state_or_are_told() {
    let folder = tempfile::tempdir().unwrap();
    let (path, done) = (&folder.path().join("a"), &AtomicBool::new(false));
    let (mut writer, early) = (start(path), Database::open(path).unwrap());
    let cached = early.search(marked()[0]).unwrap();
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                while !done.load(Ordering::Relaxed) {
                    match read(&Database::open(path).unwrap()) {
                        Ok(values) => assert!(
                            values[0].is_some() && values.iter().all(|value| *value == values[0])
                        ),
                        Err(error) => assert_eq!(error.kind(), ErrorKind::Outdated),
                    }
                }
            });
        }
        let outcome = scope.spawn(|| (1..=30).for_each(|round| mark(&mut writer, round))).join();
        done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
    assert_eq!(
        (early.search(marked()[0]).unwrap(), read(&early).unwrap_err().kind()),
        (cached, ErrorKind::Outdated)
    );
    // An outdated handle that starts to edit catches up first.
    let mut early = early;
    drop(early.transaction().unwrap());
    assert_eq!(read(&early).unwrap(), [Some(30.0); 3]);
}

#[test]
fn damage_never_brings_back_an_older_value() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(8));
    let path = &folder.path().join("a");
    let mut database = start(path);
    (1..=4).for_each(|round| mark(&mut database, round));
    let everything = |database: &Database| {
        let (interior, node) = (database.search(Octant::default())?, database.node(9000)?);
        Ok::<_, octweave::Error>((read(database)?, interior, node, database.summary().digest()))
    };
    let (expected, good) = (everything(&database).unwrap(), std::fs::read(path).unwrap());
    let used: Vec<_> = (1..good.len()).filter(|at| good[*at] != 0 || good[at - 1] != 0).collect();
    let mut caught = 0;
    for round in 0..1200 {
        let mut bad = good.clone();
        match round % 4 {
            0 => bad.truncate(random.usize(..good.len())),
            // Pages start with their pointers.
            1 => {
                bad[random.usize(..good.len() / 8192) * 8192 + random.usize(..128)] ^=
                    1 << random.u8(..8)
            }
            _ => bad[used[random.usize(..used.len())]] ^= 1 << random.u8(..8),
        }
        std::fs::write(path, bad).unwrap();
        match Database::open(path).and_then(|database| everything(&database)) {
            Ok(found) => assert_eq!(found, expected, "round {round}"),
            Err(_) => {
                caught +=
                    usize::from(Database::open(path).and_then(|database| database.check()).is_err())
            }
        }
    }
    assert!(caught > 500, "only {caught} changes hit anything");
}
