//! The flat files: a folder of NumPy arrays.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use octweave_base::output::{Draft, write_synced};
use octweave_base::{Error, Job, Result};
use octweave_mesh::Transform;
use octweave_store::Store;

use crate::arrays::{Array, MeshArrays, integer_size};

/// Every header is padded to this length.
const HEADER: usize = 128;

const TABLES: [&str; 3] = ["points.npy", "elements.npy", "hanging.npy"];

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
    fs::create_dir(draft.path().join("fields"))?;
    for field in &header.fields {
        files.push(create(
            &format!("fields/{}.npy", file_name(field.name())),
            "f4",
            format!("{},", counts.elements),
        )?);
    }
    let array = |file| Array { file, offset: HEADER as u64 };
    let arrays = MeshArrays {
        points: (array(&files[0]), dimension),
        elements: (array(&files[1]), id_size),
        hanging: Some(array(&files[2])),
        fields: files[3..].iter().map(array).collect(),
    };
    write_synced(&files, || arrays.write(store, job))?;
    drop(files);
    refuse_foreign_files(folder)?;
    draft.publish()
}

fn create(path: &Path, kind: &str, shape: &str) -> Result<File> {
    let mut file = File::create_new(path)?;
    let text = format!("{{'descr': '<{kind}', 'fortran_order': False, 'shape': ({shape}), }}");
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

/// The folder is replaced whole, so it may hold an earlier export and nothing else.
fn refuse_foreign_files(folder: &Path) -> Result<()> {
    let list = |folder: &Path| {
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
    };
    let fields = folder.join("fields");
    let is_table = |path: &Path| path.is_file() && TABLES.iter().any(|name| path.ends_with(name));
    let is_field = |path: &Path| {
        path.is_file() && path.extension().is_some_and(|extension| extension == "npy")
    };
    let mut foreign = (list(folder)
        .filter(|path| !(is_table(path) || *path == fields && path.is_dir())))
    .chain(list(&fields).filter(|path| !is_field(path)));
    match foreign.next() {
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
