//! The flat files: a folder of NumPy arrays.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

use octweave_base::output::{Draft, write_synced};
use octweave_base::{Error, Job, Result};
use octweave_mesh::Transform;
use octweave_store::Store;

use crate::arrays::{Array, MeshArrays, integer_size, number_type};

/// Every header is padded to this length.
const HEADER: usize = 128;

const TABLES: [&str; 3] = ["points.npy", "elements.npy", "hanging.npy"];
const FOLDERS: [&str; 2] = ["fields", "node_fields"];

/// Writes `points.npy`, `elements.npy`, `hanging.npy` and `fields/NAME.npy` into a new folder.
pub fn write(store: &Store, folder: &Path, job: &Job) -> Result<()> {
    write_with(store, folder, job, integer_size(store.counts().nodes.saturating_sub(1)))
}

pub(crate) fn write_with(store: &Store, folder: &Path, job: &Job, id_size: u64) -> Result<()> {
    Transform::new(store)?;
    let draft = Draft::folder(folder)?;
    refuse_foreign_files(folder)?;
    let (header, counts) = (store.header(), store.counts());
    let dimension = header.domain.dimension();
    let create =
        |name: &str, kind: &str, shape: String| create(&draft.path().join(name), kind, &shape);
    let mut files = vec![
        create(TABLES[0], "f8", format!("{}, {dimension}", counts.nodes))?,
        create(
            TABLES[1],
            &format!("i{id_size}"),
            format!("{}, {}", counts.elements, 1 << dimension),
        )?,
        create(TABLES[2], "i8", format!("{}, 5", counts.hanging()))?,
    ];
    let kinds = [(&header.fields, counts.elements), (&header.node_fields, counts.nodes)];
    for (folder, (fields, rows)) in FOLDERS.into_iter().zip(kinds) {
        if folder == FOLDERS[0] || !fields.is_empty() {
            fs::create_dir(draft.path().join(folder))?;
        }
        for field in fields {
            let (letter, size, numbers) = number_type(field);
            let shape =
                if numbers == 1 { format!("{rows},") } else { format!("{rows}, {numbers}") };
            files.push(create(
                &format!("{folder}/{}.npy", file_name(field.name())),
                &format!("{letter}{size}"),
                shape,
            )?);
        }
    }
    let (fields, node_fields) = files[3..].split_at(header.fields.len());
    let array = |file| Array { file, offset: HEADER as u64 };
    let arrays = MeshArrays {
        points: (array(&files[0]), dimension),
        elements: (array(&files[1]), id_size),
        hanging: Some(array(&files[2])),
        fields: fields.iter().map(array).collect(),
        node_fields: node_fields.iter().map(array).collect(),
    };
    write_synced(&files, || arrays.write(store, job))?;
    drop(files);
    refuse_foreign_files(folder)?;
    draft.publish()
}

fn create(path: &Path, kind: &str, shape: &str) -> Result<File> {
    let mut file = File::create_new(path)?;
    // NumPy ends its own headers with a comma, which is how `is_ours` tells them apart.
    let text = format!("{{'descr': '<{kind}', 'fortran_order': False, 'shape': ({shape})}}");
    let padded = format!("{text:width$}\n", width = HEADER - 11);
    file.write_all(
        &[b"\x93NUMPY\x01\x00", &(padded.len() as u16).to_le_bytes()[..], padded.as_bytes()]
            .concat(),
    )?;
    Ok(file)
}

/// A field's name as a file's. Whatever could mean something to a file system becomes `%XX`.
fn file_name(name: &str) -> String {
    let escape = |c: char| match c {
        _ if c.is_alphanumeric() || matches!(c, '_' | '-' | '+') => c.to_string(),
        _ => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
    };
    name.chars().map(escape).collect()
}

fn is_ours(path: &Path) -> bool {
    let mut header = [0; HEADER];
    let is_read = path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut header)).is_ok();
    is_read && header.starts_with(b"\x93NUMPY") && header.trim_ascii_end().ends_with(b")}")
}

/// The folder is replaced whole, so it may hold an earlier export and nothing else.
fn refuse_foreign_files(folder: &Path) -> Result<()> {
    let list = |folder: &Path| {
        Vec::from_iter(
            fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()),
        )
    };
    let is_named = |path: &Path, names: &[&str]| names.iter().any(|name| path.ends_with(name));
    let was_export = is_ours(&folder.join(TABLES[0]));
    let foreign = list(folder).into_iter().find_map(|path| {
        match was_export && is_named(&path, &FOLDERS) && path.is_dir() {
            true => list(&path).into_iter().find(|field| !is_ours(field)),
            false => (!is_named(&path, &TABLES) || !is_ours(&path)).then_some(path),
        }
    });
    match foreign {
        None => Ok(()),
        Some(path) => Err(Error::input(format!(
            "the folder holds {}, which is no part of an export",
            path.display()
        ))
        .hint("an export replaces its whole folder, so name a new or empty one")),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_stay_inside_the_folder() {
        assert_eq!(super::file_name("../q s%é"), "%2E%2E%2Fq%20s%25é");
    }
}
