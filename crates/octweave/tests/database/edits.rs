//! Seeded edits, and balance, against the model.

use fastrand::Rng;
use octweave::{
    Balance, Column, Database, Domain, ErrorKind, Field, FieldType, Mesher, Octant, Resources,
    Rule, Transaction, Value,
};

use crate::model::{Model, children, key, random_columns, random_octant, schema};

fn random_domain(random: &mut Rng) -> Domain {
    let roots = [0; 3].map(|_| random.u32(1..4));
    match random.u8(..3) {
        0 => Domain::new(&[-1.0, 0.1], &[2.0, 0.7], &roots[..2]),
        1 => Domain::new(&[4e5, 3.7e6, -9e3], &[5e5, 3.8e6, 0.0], &roots),
        _ => {
            Domain::affine([0.0; 3], &[[0.0, 3.0, 0.0], [2.0, 0.0, 0.0], [0.0, 0.0, -1.0]], &roots)
        }
    }
    .unwrap()
}

/// Appends a few thousand leaves, with gaps, that follow all others.
fn append(edit: &mut Transaction, model: &mut Model, domain: &Domain, random: &mut Rng) {
    let (level, last) = (random.u8(..3), model.leaves().last().map(|entry| key(entry.octant)));
    let mut octants = vec![random_octant(random, domain, level)];
    while octants.len() < 4000 {
        octants =
            octants.into_iter().flat_map(|octant| children(octant, domain.dimension())).collect();
    }
    let gaps = [0, 5, 70][random.usize(..3)];
    octants.retain(|octant| {
        random.u8(..100) >= gaps && Some(key(*octant)) > last && model.has_room(*octant, true)
    });
    let columns = random_columns(random, octants.len());
    if octants.len() > 1 {
        let backward = Vec::from_iter(octants.iter().rev().copied());
        assert_eq!(edit.append(&backward, &columns).unwrap_err().kind(), ErrorKind::Argument);
    }
    edit.append(&octants, &columns).unwrap();
    for (row, octant) in octants.into_iter().enumerate() {
        model.put(octant, true, columns.iter().flat_map(|column| column.get(row)).collect());
    }
}

/// One edit, which must be refused exactly when the model has no place for it.
fn edit_once(
    edit: &mut Transaction,
    model: &mut Model,
    domain: &Domain,
    random: &mut Rng,
    deepest: u8,
) {
    let level = if random.u8(..30) == 0 { deepest } else { random.u8(..7) };
    let anywhere = random_octant(random, domain, level);
    let octant = model
        .0
        .range(key(anywhere)..)
        .next()
        .filter(|_| random.bool())
        .map_or(anywhere, |(_, entry)| entry.octant);
    let (stored, values) = (
        model.0.get(&key(octant)).cloned(),
        Vec::from_iter(random_columns(random, 1).iter().flat_map(|c| c.get(0))),
    );
    assert_eq!(edit.get(octant).unwrap(), stored.clone().map(|entry| entry.values));
    match random.u8(..6) {
        kind @ ..3 => {
            let (is_leaf, fits) = (kind > 0, model.has_room(octant, kind > 0));
            assert_eq!(
                if is_leaf {
                    edit.insert(octant, &values)
                } else {
                    edit.insert_interior(octant, &values)
                }
                .is_ok(),
                fits
            );
            fits.then(|| model.put(octant, is_leaf, values));
        }
        3 => {
            assert_eq!(edit.update(octant, &values).is_ok(), stored.is_some());
            stored.inspect(|entry| model.put(octant, entry.is_leaf, values));
        }
        4 => assert_eq!(edit.delete(octant).is_ok(), model.0.remove(&key(octant)).is_some()),
        _ => {
            let leaf = stored.filter(|entry| entry.is_leaf && octant.level() < domain.max_level());
            assert_eq!(edit.subdivide(octant).is_ok(), leaf.is_some());
            if let Some(leaf) = leaf {
                model.0.remove(&key(octant));
                children(octant, domain.dimension())
                    .for_each(|child| model.put(child, true, leaf.values.clone()));
            }
        }
    }
}

#[test]
fn edits_and_balance_agree_with_a_sorted_map() {
    for seed in 0..16 {
        let (mut random, folder) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let (domain, path) = (random_domain(&mut random), |name: &str| folder.path().join(name));
        let resources = Resources::new().memory(if seed % 2 == 0 { 48 << 20 } else { 1 << 30 });
        let mut database =
            Database::create(path("a"), &domain, &schema()).unwrap().resources(&resources).unwrap();
        let mut model = Model::default();
        for _ in 0..5 {
            let (mut edit, mut changed) = (database.transaction().unwrap(), model.clone());
            for step in 0..300 {
                match step % 100 == 0 && random.bool() {
                    true => append(&mut edit, &mut changed, &domain, &mut random),
                    false => edit_once(
                        &mut edit,
                        &mut changed,
                        &domain,
                        &mut random,
                        if seed % 4 == 0 { domain.max_level() } else { 9 },
                    ),
                }
            }
            if random.u8(..4) > 0 {
                (_, model) = (edit.commit().unwrap(), changed)
            } else {
                drop(edit)
            }
            model.assert_same(&database, &mut random);
        }

        // The same content, written in one go, has the same digest.
        let mut fresh = Database::create(path("b"), &domain, &schema()).unwrap();
        let mut edit = fresh.transaction().unwrap();
        for entry in model.0.values() {
            if entry.is_leaf {
                edit.insert(entry.octant, &entry.values)
            } else {
                edit.insert_interior(entry.octant, &entry.values)
            }
            .unwrap();
        }
        edit.commit().unwrap();
        assert_eq!(
            fresh.summary().digest(),
            Database::open(path("a")).unwrap().summary().digest(),
            "seed {seed}"
        );

        let mode = [Balance::Face, Balance::Edge, Balance::Corner][seed as usize % 3];
        let summary = database.balance(path("c"), mode).unwrap();
        let is_void = |leaf| !model.search(leaf).is_some_and(|entry| entry.is_leaf);
        let mesher = Mesher::new(domain.clone())
            .refine(Rule::cells(model.leaves().iter().map(|entry| entry.octant)));
        let expected = mesher.void(is_void).balance(mode).build(path("d")).unwrap();
        assert_eq!(
            (summary.nodes(), summary.hanging_edge()),
            (expected.nodes(), expected.hanging_edge())
        );
        let mut balanced =
            Model(model.0.clone().into_iter().filter(|(_, entry)| !entry.is_leaf).collect());
        for leaf in
            crate::model::drain(Database::open(path("d")).unwrap().cursor(Octant::default()))
        {
            balanced.put(leaf.octant, true, model.search(leaf.octant).unwrap().values.clone());
        }
        balanced.assert_same(&Database::open(path("c")).unwrap(), &mut random);
    }
}

#[test]
fn values_and_fields_that_do_not_fit_are_refused() {
    let (folder, root) = (tempfile::tempdir().unwrap(), Octant::default());
    let (cube, field) = (Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3]).unwrap(), |name, kind| {
        Field::new(name, kind).unwrap()
    });
    assert!(
        Database::create(
            folder.path().join("a"),
            &cube,
            &[field("a", FieldType::U8), field("a", FieldType::I8)]
        )
        .is_err()
    );
    let mut database =
        Database::create(folder.path().join("a"), &cube, &[field("a", FieldType::I8)]).unwrap();
    let mut edit = database.transaction().unwrap();
    for values in [
        vec![],
        vec![128.into()],
        vec![1.5.into()],
        vec![Value::Bytes(vec![1])],
        vec![1.into(), 2.into()],
    ] {
        assert_eq!(edit.insert(root, &values).unwrap_err().kind(), ErrorKind::Argument);
    }
    assert!(
        edit.insert(Octant::new([2, 0, 0], 1), &[1.into()]).is_err()
            && edit.append(&[root], &[Column::new(&[1u8])]).is_err()
    );
    edit.insert_interior(root, &[(-128).into()]).unwrap();
    edit.insert(Octant::new([1, 0, 0], 1), &[5.into()]).unwrap();
    assert!(
        edit.attach_to_elements(&field("b", FieldType::F64), |_| Ok(Column::new(&[1.0, 2.0])))
            .is_err()
    );
    edit.attach_to_elements(&field("b", FieldType::F64), |_| Ok(Column::new(&[0.5]))).unwrap();
    edit.subdivide(Octant::new([1, 0, 0], 1)).unwrap();
    edit.remove_field("a").unwrap();
    edit.set_metadata("site", Some("Göttingen\n")).unwrap();
    edit.commit().unwrap();
    database.check().unwrap();
    let values = |octant| database.search(octant).unwrap().unwrap().values().to_vec();
    assert_eq!([values(root), values(Octant::new([3, 1, 1], 2))], [[0.0.into()], [0.5.into()]]);
    assert_eq!(database.summary().metadata()["site"], "Göttingen\n");
}

/// It has interior octants, metadata, a node field and values of several words. Every release must
/// read it unchanged.
#[test]
fn the_kept_edited_file_of_format_1() {
    let database = Database::open(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../tests/data/format-1-edited.owv"
    ))
    .unwrap();
    database.check().unwrap();
    assert_eq!(database.summary().digest().unwrap(), "fe52d383bf09c0a88bcee846ec232a95");
    let values = |x, y| database.search_point([x, y, 0.0]).unwrap().unwrap().values().to_vec();
    assert_eq!(values(0.8, 0.1), [(-7).into(), b"octweave!"[..].into()]);
    assert_eq!(values(0.1, 0.9), [1.into(), b"interior."[..].into()]);
    assert_eq!(database.node(6).unwrap().unwrap().values(), [2.0.into()]);
    assert_eq!(database.summary().metadata()["note"], "kept");
}
