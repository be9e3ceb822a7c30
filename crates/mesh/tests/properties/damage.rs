//! Damaged and forged databases.

use std::path::Path;

use fastrand::Rng;
use octweave_base::ErrorKind;
use octweave_comm::Serial;
use octweave_mesh::{Plan, build, check};
use octweave_store::{Encoder, Field, FieldType, Header, Store, Writer};
use octweave_tree::{Balance, CODE_END, Counts, Domain, Octant, Run, Wanted};

use crate::stored::{self, job};

const ALL: Wanted = Wanted { elements: true, points: true, hanging: true };

/// The leaves and counts of the tree around one cell.
fn tree(path: &Path, balance: Balance) -> (Header, Vec<Run>, Counts) {
    let mut plan =
        Plan { balance, ..Plan::new(Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3]).unwrap()) };
    plan.cells.push(Box::new(vec![Octant::new([15, 15, 15], 5)]));
    build(&plan, &job(1), &Serial, Some(path)).unwrap();
    let (store, mut runs) = (Store::open(path).unwrap(), Vec::new());
    store.read_shape(&store.block(None, 0).unwrap(), &mut Vec::new(), &mut runs).unwrap();
    (store.header().clone(), runs, store.counts())
}

/// Writes one block with a field, under valid checksums, whatever it claims.
fn forge(
    path: &Path,
    (mut header, runs, counts): (Header, Vec<Run>, Counts),
    change: impl Fn(&mut Header),
) -> Store {
    let mut encoder = Encoder::new(octweave_tree::AddressSpace::new(&header.domain), 1);
    encoder.add(
        &(0..CODE_END),
        &runs,
        counts,
        &[(0..counts.elements as u32).map(|n| n * n).collect()],
    );
    header.fields = vec![Field::new("square", FieldType::F32).unwrap()];
    let mut writer = Writer::create(path, &header.fields).unwrap();
    encoder.send(true, |batch| writer.write(batch)).unwrap();
    header.tally = encoder.tally;
    change(&mut header);
    writer.finish(&header).unwrap();
    Store::open(path).unwrap()
}

#[test]
fn check_catches_false_claims() {
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("a.owv");
    let fault = |store: Store| check(&store, &job(1)).unwrap_err().to_string();
    check(&forge(path, tree(path, Balance::Corner), |_| ()), &job(1)).unwrap();
    for (real, claimed) in [
        (Balance::None, Balance::Face),
        (Balance::Face, Balance::Edge),
        (Balance::Edge, Balance::Corner),
    ] {
        let store = forge(path, tree(path, real), |header| header.balance = claimed);
        // Whatever comes of exporting it, it is no panic.
        stored::mesh(&store, 1, ALL).ok();
        assert!(fault(store).contains(&format!("breaks the {claimed} balance")));
    }
    let mut miscounted = tree(path, Balance::Corner);
    miscounted.2.nodes += 1;
    let store = forge(path, miscounted, |_| ());
    assert_eq!(stored::mesh(&store, 1, ALL).unwrap_err().kind(), ErrorKind::Damaged);
    assert!(fault(store).contains("counts are wrong"));
    assert!(
        fault(forge(path, tree(path, Balance::Corner), |header| header.tally.fields[0] ^= 1))
            .contains("digest")
    );
}

#[test]
fn a_flipped_bit_or_a_cut_gives_an_error_or_the_right_answer() {
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("a.owv");
    let read = |store: &Store| {
        Ok::<_, octweave_base::Error>((
            store.header().digest(),
            stored::elements(store)?,
            stored::mesh(store, 1, ALL)?,
        ))
    };
    let expected = read(&forge(path, tree(path, Balance::Edge), |_| ())).unwrap();
    let (good, mut random, mut caught) = (std::fs::read(path).unwrap(), Rng::with_seed(2), 0);
    // Most of so small a file is unused, so aim at the bytes in and beside its content.
    let used: Vec<_> = (1..good.len()).filter(|at| good[*at] != 0 || good[at - 1] != 0).collect();
    for round in 0..1500 {
        let mut bad = good.clone();
        match round % 10 {
            0 => bad.truncate(random.usize(..good.len())),
            _ => bad[used[random.usize(..used.len())]] ^= 1 << random.u8(..8),
        }
        std::fs::write(path, bad).unwrap();
        let store = Store::open(path);
        match store.as_ref().map_err(Clone::clone).and_then(read) {
            Ok(found) => assert!(found == expected, "round {round}"),
            Err(_) => {
                assert!(store.and_then(|store| check(&store, &job(1))).is_err());
                caught += 1;
            }
        }
    }
    assert!(caught > 1000, "only {caught} changes hit anything");
}
