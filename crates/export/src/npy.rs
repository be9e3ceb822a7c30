//! A mesh as a folder of NumPy arrays, or one such folder for each part.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

use octweave_base::Result;
use octweave_base::output::write_synced;
use octweave_read_volumes::NPY_MAGIC;

use crate::Exporter;
use crate::arrays::{ArrayRole, ArraySpec, ArrayTarget, RowCounts, fill, integer_size};
use crate::exporter::{file_name, refuse_foreign_files};
use crate::partition::{Partition, is_part_name, part_name, validate_parts};

/// Every header is padded to this length.
const HEADER: usize = 128;

const FOLDERS: [&str; 2] = ["fields", "node_fields"];

/// Writes `points.npy`, `elements.npy`, `hanging.npy` and `fields/NAME.npy` into a new folder.
pub fn write(export: &mut Exporter) -> Result<()> {
    write_with(export, integer_size)
}

pub(crate) fn write_with(export: &mut Exporter, id_size: fn(u64) -> usize) -> Result<()> {
    export.require_nodes()?;
    validate_parts(export)?;
    let (store, folder) = (export.store, export.folder(export.path, is_ours)?);
    let (sets, dimension) = (export.sets_if_asked()?, store.header().domain.dimension());
    let specs = |sizes: RowCounts| {
        let ids = ('i', id_size(sizes.nodes.saturating_sub(1)), 1 << dimension);
        let mut specs = vec![
            ArraySpec::new(ArrayRole::Points, "points", ('f', 8, dimension)),
            ArraySpec::new(ArrayRole::Elements, "elements", ids),
            ArraySpec::hanging("hanging"),
        ];
        specs.extend(
            sets.field().map(|_| ArraySpec::new(ArrayRole::Material, "material", ('i', 4, 1))),
        );
        specs.extend(export.options.parts.iter().flat_map(|_| ArraySpec::of_part()));
        specs.extend(ArraySpec::of_fields(store.header()));
        specs
    };
    let sizes = RowCounts::of(store);
    if let Some(parts) = export.options.parts {
        let mut partition = Partition::new(export, &sets, &specs(sizes), parts as usize)?;
        for part in 0..parts as usize {
            let (folder, sizes) = (folder.join(part_name(part)), partition.sizes[part]);
            fs::create_dir(&folder)?;
            write_folder(&folder, &specs(sizes), sizes, |arrays| partition.fill(part, arrays))?;
        }
    } else {
        write_folder(&folder, &specs(sizes), sizes, |to| fill(store, &export.job, &sets, to))?;
    }
    refuse_foreign_files(export.path, is_ours)
}

fn write_folder(
    folder: &Path,
    specs: &[ArraySpec],
    sizes: RowCounts,
    fill: impl FnOnce(&[ArrayTarget]) -> Result<()>,
) -> Result<()> {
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

        create(&folder.join(file_name(&spec.name) + ".npy"), spec, spec.rows(sizes))
    };
    let files = specs.iter().map(create).collect::<Result<Vec<_>>>()?;
    let array = |(spec, file)| ArrayTarget { spec, file, offset: HEADER as u64 };
    write_synced(&files, || fill(&Vec::from_iter(specs.iter().zip(&files).map(array))))
}

fn create(path: &Path, spec: &ArraySpec, rows: u64) -> Result<File> {
    let mut file = File::create_new(path)?;
    let ArraySpec { letter, size, width, .. } = spec;
    let shape = if *width == 1 { format!("{rows},") } else { format!("{rows}, {width}") };
    // NumPy ends its own headers with a comma, which is how `is_ours` tells them apart.
    let text =
        format!("{{'descr': '<{letter}{size}', 'fortran_order': False, 'shape': ({shape})}}");
    let padded = format!("{text:width$}\n", width = HEADER - 11);
    file.write_all(
        &[NPY_MAGIC, b"\x01\x00", &(padded.len() as u16).to_le_bytes()[..], padded.as_bytes()]
            .concat(),
    )?;
    Ok(file)
}

fn is_ours(path: &Path) -> bool {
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
