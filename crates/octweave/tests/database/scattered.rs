//! More shuffled edits than the budget can hold back, against a sorted map.

use std::collections::BTreeMap;

use fastrand::Rng;
use octweave::{Database, Domain, Field, FieldType, Octant, Resources, Value};

use crate::model::{children, drain, random_octant};

/// Values so wide that ten thousand edits fill the least budget.
fn values(number: u32) -> Vec<Value> {
    vec![number.into(), Value::Bytes(number.to_le_bytes().repeat(64))]
}

#[test]
fn shuffled_edits_past_the_budget_agree_with_a_sorted_map() {
    let (mut random, folder) = (Rng::with_seed(3), tempfile::tempdir().unwrap());
    let domain = Domain::new(&[0.0; 3], &[1.0; 3], &[3, 1, 2]).unwrap();
    let fields = [("number", FieldType::U32), ("text", FieldType::Bytes(256))];
    let fields = fields.map(|(name, kind)| Field::new(name, kind).unwrap());
    let database = Database::create(folder.path().join("a"), &domain, &fields).unwrap();
    let mut database = database.resources(&Resources::new().memory(46 << 20)).unwrap();
    let mut model = BTreeMap::<Octant, u32>::new();
    // Cells far apart make hundreds of blocks, each of which gets a few edits between two spills.
    let cells = Vec::from_iter((0..8000).map(|_| random_octant(&mut random, &domain, 12)));
    for numbers in [0..6000, 6000..80_000] {
        let mut edit = database.transaction().unwrap();
        for number in numbers {
            // A cell is empty, a leaf, or split into some leaves.
            let cell = cells[random.usize(..cells.len())];
            let family =
                Vec::from_iter(children(cell, 3).filter(|child| model.contains_key(child)));
            let leaf = family.first().copied().or(model.contains_key(&cell).then_some(cell));
            let Some(leaf) = leaf else {
                assert!(edit.update(cell, &values(number)).is_err());
                edit.insert(cell, &values(number)).unwrap();
                model.insert(cell, number);
                continue;
            };
            assert!(edit.insert(cell, &values(number)).is_err());
            match random.u8(..20) {
                0 => assert_eq!(edit.get(leaf).unwrap(), Some(values(model[&leaf]))),
                1 if leaf == cell => {
                    edit.subdivide(cell).unwrap();
                    let old = model.remove(&cell).unwrap();
                    model.extend(children(cell, 3).map(|child| (child, old)));
                }
                2..6 => {
                    for leaf in family.into_iter().chain([cell]) {
                        assert_eq!(edit.delete(leaf).is_ok(), model.remove(&leaf).is_some());
                    }
                }
                _ => {
                    edit.update(leaf, &values(number)).unwrap();
                    model.insert(leaf, number);
                }
            }
        }
        edit.commit().unwrap();
        database.check().unwrap();
        let stored = drain(database.cursor(Octant::default()))
            .into_iter()
            .map(|own| (own.octant, own.values));
        assert!(stored.eq(model.iter().map(|(leaf, number)| (*leaf, values(*number)))));
    }
}
