//! Files that the etree library wrote, with its own dumps and search results.

use std::path::{Path, PathBuf};

use octweave::{Database, FieldType, Format, Octant, Resources, Value};

use crate::model::{Entry, Model, drain};

/// Each file, and the name of its dump.
const FILES: [(&str, &str); 6] = [
    ("cvm_append", "cvm_append"),
    ("cvm_bigendian", "cvm_append"),
    ("interior_random", "interior_random"),
    ("mesh_noschema", "mesh_noschema"),
    ("deleted", "deleted"),
    ("empty", ""),
];

fn data() -> Option<PathBuf> {
    let folder =
        std::env::var_os("OCTWEAVE_TEST_DATA").map(|folder| Path::new(&folder).join("etree"));
    assert!(
        folder.is_some() || std::env::var_os("OCTWEAVE_NO_SKIPS").is_none(),
        "OCTWEAVE_TEST_DATA is not set"
    );
    folder.or_else(|| {
        eprintln!("skipped: OCTWEAVE_TEST_DATA is not set");
        None
    })
}

fn octant(words: &[&str]) -> Octant {
    let level: u8 = words[3].parse().unwrap();
    Octant::new([0, 1, 2].map(|axis| words[axis].parse::<u32>().unwrap() >> (31 - level)), level)
}

fn value(kind: FieldType, text: &str) -> Value {
    match kind {
        FieldType::F32 => text.parse::<f32>().unwrap().into(),
        FieldType::F64 => text.parse::<f64>().unwrap().into(),
        FieldType::Bytes(_) => Value::Bytes(
            (0..text.len())
                .step_by(2)
                .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
                .collect(),
        ),
        _ => Value::Int(text.parse().unwrap()),
    }
}

#[test]
fn every_file_imports_to_its_dump_and_survives_a_round_trip() {
    let Some(data) = data() else { return };
    for (name, dump) in FILES {
        let folder = tempfile::tempdir().unwrap();
        let lines = |suffix| {
            if dump.is_empty() {
                String::new()
            } else {
                std::fs::read_to_string(data.join(format!("{dump}.{suffix}.txt"))).unwrap()
            }
        };
        let database = Database::import(
            data.join(format!("{name}.e")),
            folder.path().join("a"),
            &Resources::new(),
        )
        .unwrap();
        let (summary, mut model) = (database.summary(), Model::default());
        for words in lines("dump").lines().map(|line| Vec::from_iter(line.split(' '))) {
            let values = summary
                .fields()
                .iter()
                .zip(&words[5..])
                .map(|(field, text)| value(field.kind(), text));
            model.put(octant(&words), words[4] == "L", values.collect());
        }
        database.check().unwrap();
        assert!(
            drain(database.cursor(Octant::default()))
                == model.0.values().cloned().collect::<Vec<Entry>>(),
            "{name}"
        );
        for (query, answer) in lines("search").lines().map(|line| line.split_once(" -> ").unwrap())
        {
            let query = octant(&Vec::from_iter(query.split(' ')));
            let found = database.search(query).unwrap().map(|record| record.octant());
            assert_eq!(found, model.search(query).map(|entry| entry.octant));
            assert!(
                answer == "none" || found == Some(octant(&Vec::from_iter(answer.split(' ')))),
                "{name}: {query}"
            );
        }
        database.export(folder.path().join("b.e"), Format::Etree).unwrap();
        let again =
            Database::import(folder.path().join("b.e"), folder.path().join("c"), &Resources::new())
                .unwrap()
                .summary();
        assert_eq!(
            (again.digest(), again.metadata()),
            (summary.digest(), summary.metadata()),
            "{name}"
        );
    }
}
