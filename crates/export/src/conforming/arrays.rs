//! Simplices as binary arrays: a folder of NumPy files, or a VTU file.

use std::borrow::Cow;
use std::fs;
use std::io::Write;

use bytemuck::cast_slice;
use octweave_base::Result;
use octweave_base::system::write_at;
use octweave_conform::Batch;
use octweave_store::{Column, Header};

use super::stage::Layout;
use crate::arrays::{ArrayRole, ArraySpec, ArrayTarget, RowCounts, integer_size};
use crate::exporter::{refuse_foreign_files, write_buffered};
use crate::{Exporter, npy, vtu};

/// The bytes of an id. No leaf has more nodes than this assumes, nor more corners of simplices.
fn id_size(export: &Exporter, per_leaf: u64) -> usize {
    // A fitted mesh is in memory, and its own numbers have 32 bits.
    integer_size(
        export.store.counts().elements
            * if export.target.is_some() { 4 * per_leaf } else { per_leaf },
    )
}

/// A batch's rows of an array, and the number of the first.
fn rows<'a>(
    spec: &ArraySpec,
    batch: &'a Batch,
    layout: &Layout,
    header: &Header,
) -> (u64, Cow<'a, [u8]>) {
    let words = |words: Vec<u32>| Cow::Owned(cast_slice(&words).to_vec());
    let bytes = match spec.role {
        ArrayRole::Points if spec.width == 3 => Cow::Borrowed(cast_slice(&batch.points)),
        ArrayRole::Points => {
            batch.points.iter().flat_map(|at| cast_slice(&at[..2])).copied().collect()
        }
        ArrayRole::Elements if spec.size == 8 => Cow::Borrowed(cast_slice(&batch.nodes)),
        ArrayRole::Elements => words(batch.nodes.iter().map(|id| *id as u32).collect()),
        ArrayRole::Material => {
            words(batch.sets.iter().map(|set| layout.sets.list[*set as usize].id).collect())
        }
        ArrayRole::Field(n) if spec.size >= 4 => Cow::Borrowed(cast_slice(&batch.columns[n])),
        ArrayRole::Field(n) => {
            let mut column = Column::empty(header.fields[n].kind());
            column.push_words(&batch.columns[n]);
            Cow::Owned(column.as_bytes().to_vec())
        }
        _ => Cow::Borrowed(&[][..]),
    };
    (if spec.is_of_nodes() { batch.first_node } else { batch.first_cell }, bytes)
}

/// Writes `points.npy`, `elements.npy`, an empty `hanging.npy`, the fields and the face sets.
pub fn write_npy(export: &mut Exporter) -> Result<()> {
    export.require_mesh()?;
    let (header, folder) = (export.store.header(), export.folder(export.path, npy::is_ours)?);
    let mut layout = Layout::of_simplices(export, false)?;
    let size = id_size(export, layout.pick([9, 25, 27, 125]));
    let mut specs =
        npy::specs(header, (size, layout.width()), layout.sets.field().is_some(), false);
    specs.retain(|spec| !matches!(spec.role, ArrayRole::NodeField(_)));
    let mut made = None;
    npy::write_folder(&folder, &specs, RowCounts::default(), |arrays| {
        let (staged, _) = made.insert(layout.stage(export, 0, true, &|batch, _| {
            arrays.iter().try_for_each(|array| {
                let (first, bytes) = rows(array.spec, batch, &layout, header);
                array.write(first, &bytes)
            })
        })?);
        let sizes = RowCounts {
            elements: staged.measures.cells,
            nodes: staged.measures.nodes,
            ..RowCounts::default()
        };
        arrays.iter().try_for_each(|ArrayTarget { spec, file, .. }| {
            Ok(write_at(
                file,
                0,
                &npy::header((spec.letter, spec.size, spec.width), spec.rows(sizes)),
            )?)
        })
    })?;
    let Some(made) = made else { return Ok(()) };
    let (mut staged, sets) = (layout.settle(export, made)?, folder.join("face_sets"));
    fs::create_dir(&sets)?;
    for set in staged.used(&layout) {
        let path = sets.join(format!("{}.npy", layout.face_sets[set]));
        write_buffered(npy::create(&path, ('i', size, staged.width), staged.count(set))?, |out| {
            staged.drain(set, |_, nodes| {
                Ok(nodes.iter().try_for_each(|id| out.write_all(&id.to_le_bytes()[..size]))?)
            })
        })?;
    }
    refuse_foreign_files(export.path, npy::is_ours)
}

/// Writes VTK's unstructured grid.
pub fn write_vtu(export: &mut Exporter) -> Result<()> {
    export.require_mesh()?;
    let (header, file) = (export.store.header(), export.file(export.path)?);
    let mut layout = Layout::of_simplices(export, false)?;
    let ids =
        (id_size(export, layout.pick([8, 8, 48, 48]) * layout.width() as u64), layout.width());
    let mut specs = vtu::specs(header, ids, layout.sets.field().is_some(), false);
    specs.retain(|spec| spec.role == ArrayRole::Points || !spec.is_of_nodes());
    let made = layout.stage(export, specs.len(), false, &|batch, sections| {
        for (section, spec) in specs.iter().enumerate() {
            sections.of(section).extend_from_slice(&rows(spec, batch, &layout, header).1);
        }
        Ok(())
    })?;
    let mut staged = layout.settle(export, made)?;
    let sizes = RowCounts {
        elements: staged.measures.cells,
        nodes: staged.measures.nodes,
        ..RowCounts::default()
    };
    vtu::Piece { specs: &specs, sizes, export, kind: layout.pick([5, 22, 10, 24]) }.write(
        file,
        |arrays| {
            arrays.iter().enumerate().try_for_each(|(section, array)| {
                let mut offset = array.offset;
                staged.spool.drain(section, |bytes| {
                    offset += bytes.len() as u64;
                    Ok(write_at(array.file, offset - bytes.len() as u64, bytes)?)
                })
            })
        },
    )
}
