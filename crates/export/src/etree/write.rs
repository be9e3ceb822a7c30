//! Walks a database in the etree's key order, and gives the file its schema and metadata.

use std::fs::File;
use std::path::Path;

use octweave_base::output::{Draft, write_synced};
use octweave_base::{Error, Job, ProgressCounter, Result};
use octweave_read_volumes::etree::format::METADATA_KEY;
use octweave_read_volumes::etree::{Extent, schema};
use octweave_store::{FieldType, Finder, Found, Header, Store};
use octweave_tree::{Cell, Key, bits};

use super::pages::EtreeWriter;

/// A material etree's fields, as Hercules and UCVM name them.
const MATERIAL: [(&str, FieldType); 3] =
    [("Vp", FieldType::F32), ("Vs", FieldType::F32), ("density", FieldType::F32)];

/// If this is the mesh of an earth model, its box as a material etree, and whether the third index
/// must be reversed to count depth.
fn as_material(header: &Header, store: &Store) -> Option<(Extent, bool)> {
    let (domain, space) = (&header.domain, store.space());
    let is_model = header
        .fields
        .iter()
        .map(|field| (field.name(), field.kind()))
        .eq(["vp", "vs", "rho"].map(|name| (name, FieldType::F32)));
    let &[[east, 0.0, 0.0], [0.0, north, 0.0], [0.0, 0.0, up]] = domain.edges() else {
        return None;
    };
    let ticks = space.last(space.max_level()).map(|last| f64::from(last) + 1.0);
    let extent = Extent {
        dialect: "hercules",
        lengths: [east, north, up.abs()],
        ticks,
        top: 0.0 - (domain.origin()[2] + up.max(0.0)),
    };
    let is_plain = header.interior.is_empty() && !header.metadata.contains_key(METADATA_KEY);
    (is_model && is_plain && east > 0.0 && north > 0.0).then_some((extent, up > 0.0))
}

/// Writes every element and interior octant. The roots become cells of the etree's one root.
pub fn write(store: &Store, path: &Path, job: &Job) -> Result<()> {
    let header = store.header();
    if header.domain.dimension() != 3 {
        return Err(Error::input("an etree has three dimensions, and this tree has two"));
    }
    if let Some(field) = header.node_fields.first() {
        return Err(Error::input(format!(
            "an etree has no nodes, so it cannot hold the node field {}",
            field.name()
        )));
    }
    let least = job.reserve
        + store.index_bytes()
        + (12 << 20)
        + 4 * header.block_bytes() * header.layers().count() as u64;
    if job.memory < least {
        return Err(job.too_small(least));
    }
    let material = as_material(header, store);
    let own: Vec<_> = header.fields.iter().map(|field| (field.name(), field.kind())).collect();
    let schema = schema::text(if material.is_some() { &MATERIAL } else { &own })?;
    let metadata = material
        .map(|(extent, _)| extent.to_hercules())
        .or_else(|| header.metadata.get(METADATA_KEY).cloned());
    let records = store.records();

    let draft = Draft::file(path)?;
    let (files, progress, _lock) = (
        [File::options().write(true).open(draft.path())?],
        job.progress("write", records),
        store.hold()?,
    );
    write_synced(&files, || {
        let mut writer = EtreeWriter::new(
            &files[0],
            schema,
            own.iter().map(|(_, kind)| kind.size()).sum(),
            records,
        );
        match material {
            Some((_, true)) => write_mirrored(store, &mut writer, &progress)?,
            _ => write_in_order(store, &mut writer, &progress)?,
        }
        writer.finish(metadata.as_deref())
    })?;
    drop(files);
    draft.publish()
}

fn write_in_order(
    store: &Store,
    writer: &mut EtreeWriter,
    progress: &ProgressCounter,
) -> Result<()> {
    let (mut cursor, mut payload) = (store.cursor(Key::TOP), Vec::new());
    while let Some(batch) = cursor.next_batch()? {
        for (row, octant) in batch.octants().iter().enumerate() {
            payload.clear();
            for column in batch.columns() {
                payload.extend_from_slice(
                    &column.as_bytes()[row * column.kind().size()..][..column.kind().size()],
                );
            }
            writer.push(
                store.space().key((*octant).into()),
                batch.element(row).is_some(),
                &payload,
            )?;
        }
        progress.add(batch.len() as u64)?;
    }
    Ok(())
}

/// Writes the tree mirrored in z, in the Z-order of the mirror image.
fn write_mirrored(
    store: &Store,
    writer: &mut EtreeWriter,
    progress: &ProgressCounter,
) -> Result<()> {
    store.cache.reset(6 << 20);
    let (space, mut finder, mut open) =
        (store.space(), Finder::new(store, None), vec![store.space().top()]);
    let mut written = 0u64;
    while let Some(cell) = open.pop() {
        let [i, j, k] = cell.index;
        let found = match cell.level {
            ..0 => Found::Split,
            level => finder.find(Cell { index: [i, j, space.last(level)[2] - k], level })?,
        };
        match found {
            Found::Element(_, row) => {
                let payload =
                    [0, 1, 2].map(|field| finder.words(field, row..row + 1)[0].to_le_bytes());
                writer.push(space.key(cell), true, payload.as_flattened())?;
                written += 1;
                if written.is_multiple_of(4096) {
                    progress.add(4096)?;
                }
            }
            Found::Split => {
                open.extend(bits::descending(space.children(cell)).map(|child| cell.child(child)))
            }
            Found::Void => {}
        }
    }
    Ok(())
}
