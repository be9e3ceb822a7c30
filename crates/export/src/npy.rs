//! A mesh as a folder of NumPy arrays, or one such folder for each part.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::ops::Range;
use std::path::Path;

use bytemuck::cast_slice;
use octweave_base::Result;
use octweave_base::output::write_synced;
use octweave_forest::Faces;
use octweave_read_volumes::NPY_MAGIC;
use octweave_store::Header;

use crate::Exporter;
use crate::arrays::{ArrayRole, ArraySpec, ArrayTarget, RowCounts, fill, integer_size};
use crate::exporter::{file_name, refuse_foreign_files};
use crate::partition::{Partition, is_part_name, part_name, validate_parts};

/// Every header is padded to this length.
const HEADER: usize = 128;

const FOLDERS: [&str; 4] = ["fields", "node_fields", "faces", "face_sets"];

/// Writes `points.npy`, `elements.npy`, `hanging.npy` and `fields/NAME.npy` into a new folder.
pub fn write(export: &mut Exporter) -> Result<()> {
    write_with(export, integer_size)
}

pub(crate) fn write_with(export: &mut Exporter, id_size: fn(u64) -> usize) -> Result<()> {
    export.require_nodes()?;
    validate_parts(export)?;
    let (store, folder) = (export.store, export.folder(export.path, is_ours)?);
    let (sets, is_part) = (export.sets_if_asked()?, export.options.parts.is_some());
    let specs = |sizes: RowCounts| {
        let ids = (id_size(sizes.nodes.saturating_sub(1)), store.space().axes() + 1);
        specs(store.header(), ids, sets.field().is_some(), is_part)
    };
    let sizes = RowCounts::of(store);
    if let Some(parts) = export.options.parts {
        let (mut partition, batches) = Partition::new(export, parts as usize, specs(sizes).len())?;
        for batch in batches {
            let (specs, mut files) =
                (Vec::from_iter(batch.sizes.iter().copied().map(specs)), Vec::new());
            for ((part, sizes), specs) in batch.parts.clone().zip(&batch.sizes).zip(&specs) {
                let folder = folder.join(part_name(part));
                fs::create_dir(&folder)?;
                files.extend(create_arrays(&folder, specs, *sizes)?);
            }
            let parts = specs.iter().zip(files.chunks(specs[0].len()));
            let arrays = Vec::from_iter(parts.map(|(specs, files)| targets(specs, files)));
            write_synced(&files, || partition.fill(&batch, &sets, &arrays))?;
        }
        export.ranks.wait()?;
    } else {
        write_folder(&folder, &specs(sizes), sizes, |to| fill(store, &export.job, &sets, to))?;
    }
    if export.options.faces {
        write_faces(&folder, &octweave_forest::stored_faces(store, &export.job, true)?)?;
    }
    refuse_foreign_files(export.path, is_ours)
}

/// The arrays of a mesh whose elements each have `width` ids of `size` bytes.
pub(crate) fn specs(
    header: &Header,
    (size, width): (usize, usize),
    has_sets: bool,
    is_part: bool,
) -> Vec<ArraySpec> {
    let mut specs = vec![
        ArraySpec::new(ArrayRole::Points, "points", ('f', 8, header.domain.dimension())),
        ArraySpec::new(ArrayRole::Elements, "elements", ('i', size, width)),
        ArraySpec::hanging("hanging"),
    ];
    specs.extend(has_sets.then(|| ArraySpec::new(ArrayRole::Material, "material", ('i', 4, 1))));
    specs.extend(is_part.then(ArraySpec::of_part).into_iter().flatten());
    specs.extend(ArraySpec::of_fields(header));
    specs
}

fn write_faces(folder: &Path, faces: &Faces) -> Result<()> {
    let [arrays, sets] = [FOLDERS[2], FOLDERS[3]].map(|name| folder.join(name));
    fs::create_dir(&arrays)?;
    fs::create_dir(&sets)?;
    let write = |folder: &Path,
                 name: &str,
                 (letter, size),
                 rows: usize,
                 chunk: &dyn Fn(Range<usize>) -> Vec<u8>| {
        let file = create(&folder.join(format!("{name}.npy")), (letter, size, 1), rows as u64)?;
        let mut chunks =
            (0..rows).step_by(1 << 16).map(|start| chunk(start..rows.min(start + (1 << 16))));
        write_synced(std::slice::from_ref(&file), || {
            Ok(chunks.try_for_each(|bytes| (&file).write_all(&bytes))?)
        })
    };
    for (name, ids) in [("lower", &faces.lower), ("upper", &faces.upper)] {
        write(&arrays, name, ('i', 4), faces.len(), &|rows| cast_slice(&ids[rows]).to_vec())?;
    }
    write(&arrays, "axis", ('i', 1), faces.len(), &|rows| faces.axis[rows].to_vec())?;
    write(&arrays, "area", ('f', 8), faces.len(), &|rows| {
        rows.flat_map(|face| faces.area(face).to_le_bytes()).collect()
    })?;
    faces.sets().try_for_each(|(name, set)| {
        write(&sets, name, ('i', 4), set.len(), &|rows| cast_slice(&set[rows]).to_vec())
    })
}

pub(crate) fn write_folder(
    folder: &Path,
    specs: &[ArraySpec],
    sizes: RowCounts,
    fill: impl FnOnce(&[ArrayTarget]) -> Result<()>,
) -> Result<()> {
    let files = create_arrays(folder, specs, sizes)?;
    write_synced(&files, || fill(&targets(specs, &files)))
}

fn targets<'a>(specs: &'a [ArraySpec], files: &'a [File]) -> Vec<ArrayTarget<'a>> {
    let array = |(spec, file)| ArrayTarget { spec, file, offset: HEADER as u64 };
    specs.iter().zip(files).map(array).collect()
}

/// A file for each array, with its header alone.
fn create_arrays(folder: &Path, specs: &[ArraySpec], sizes: RowCounts) -> Result<Vec<File>> {
    // `create_dir_all` would bring back a draft that Ctrl-C has just removed.
    fs::create_dir(folder.join(FOLDERS[0]))?;
    if specs.iter().any(|spec| matches!(spec.role, ArrayRole::NodeField(_))) {
        fs::create_dir(folder.join(FOLDERS[1]))?;
    }
    let create = |spec: &ArraySpec| {
        let folder = match spec.role {
            ArrayRole::Field(_) => folder.join(FOLDERS[0]),
            ArrayRole::NodeField(_) => folder.join(FOLDERS[1]),
            _ => folder.to_owned(),
        };

        let item = (spec.letter, spec.size, spec.width);
        create(&folder.join(file_name(&spec.name) + ".npy"), item, spec.rows(sizes))
    };
    specs.iter().map(create).collect()
}

pub(crate) fn create(path: &Path, item: (char, usize, usize), rows: u64) -> Result<File> {
    let mut file = File::create_new(path)?;
    file.write_all(&header(item, rows))?;
    Ok(file)
}

pub(crate) fn header((letter, size, width): (char, usize, usize), rows: u64) -> Vec<u8> {
    let shape = if width == 1 { format!("{rows},") } else { format!("{rows}, {width}") };
    // NumPy ends its own headers with a comma, which is how `is_ours` tells them apart.
    let text =
        format!("{{'descr': '<{letter}{size}', 'fortran_order': False, 'shape': ({shape})}}");
    let padded = format!("{text:width$}\n", width = HEADER - 11);
    [NPY_MAGIC, b"\x01\x00", &(padded.len() as u16).to_le_bytes()[..], padded.as_bytes()].concat()
}

pub(crate) fn is_ours(path: &Path) -> bool {
    if path.is_dir() {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        return is_part_name(&name)
            || FOLDERS.contains(&&*name) && is_ours(&path.with_file_name("points.npy"));
    }
    let mut header = [0; HEADER];
    let is_read = path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut header)).is_ok();
    is_read && header.starts_with(NPY_MAGIC) && header.trim_ascii_end().ends_with(b")}")
}
