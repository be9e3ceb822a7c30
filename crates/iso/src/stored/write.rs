//! Stores a volume in bricks, with its min-max octree, in one pass.

use std::path::Path;
use std::sync::Mutex;

use octweave_base::parallel::{Unpoisoned, in_turns};
use octweave_base::{Job, Result};
use octweave_store::{Rows, VolumeWriter};
use octweave_volume::{Leaves, offset, positions};

use super::bricks::{ARRAY_BYTES, BRICK, BRICKS_PER_TASK, BrickGrid};
use super::codec::{Codec, SampleLayout};
use super::header::{Header, coordinates};
use crate::SlabReader;

/// Writes a stored index of the reader's volume, with `leaf` cells along a leaf's edge.
pub fn write_index(slab_reader: &SlabReader, leaf: usize, path: &Path, job: &Job) -> Result<()> {
    let description = &slab_reader.description;
    let (mut leaves, writer) = (
        Leaves::new(description.kind, description.stored_shape(), leaf)?,
        Mutex::new(VolumeWriter::create(path)?),
    );
    // If the budget holds fewer planes than a brick has, the bricks are flatter.
    let brick = [BRICK, BRICK, slab_reader.step().map_or(BRICK, |step| step.min(BRICK))];
    let (bricks, size) = (BrickGrid::new(description, brick), description.kind.size());
    let progress = job.progress("index", 2 * description.bytes());
    slab_reader.scan(job, |first, planes| {
        leaves.add(first, planes, job.threads, &progress)?;
        let [start, end] = [first, first + planes.len() / description.plane_bytes()]
            .map(|plane| plane.div_ceil(brick[2]) * bricks.counts[0] * bricks.counts[1]);
        let scratch = || Ok((Codec::default(), Vec::new()));
        in_turns(
            job.threads,
            (end - start).div_ceil(BRICKS_PER_TASK),
            scratch,
            |(codec, samples), turn| {
                let ids = (start + turn.task * BRICKS_PER_TASK..end).take(BRICKS_PER_TASK);
                let pack = |id| {
                    let [columns, rows, layers] = bricks.span(id);
                    samples.clear();
                    for at in positions(
                        [columns.start, rows.start, layers.start - first],
                        [columns.start + 1, rows.end, layers.end - first],
                    ) {
                        samples.extend_from_slice(
                            &planes[offset(bricks.samples, at) * size..][..columns.len() * size],
                        );
                    }
                    progress.add(samples.len() as u64)?;
                    Ok((id, codec.pack(samples, SampleLayout { size, row: columns.len() })?))
                };
                let packed = ids.map(pack).collect::<Result<Vec<_>>>()?;
                turn.take(|| {
                    let mut writer = writer.lock().unpoisoned();
                    packed
                        .iter()
                        .try_for_each(|(id, payload)| writer.write(Rows::Bricks, *id, payload))
                })
            },
        )
        .map(drop)
    })?;
    let ((tree, range), mut writer) =
        (leaves.finish(job.threads)?, writer.into_inner().unpoisoned());
    let (grid, mut codec) = (coordinates(&description.placement), Codec::default());
    for (rows, array, layout) in [
        (Rows::Leaves, tree.leaves(), SampleLayout { size, row: 2 }),
        (Rows::Grid, bytemuck::cast_slice(&grid), SampleLayout { size: 8, row: 3 }),
    ] {
        for (id, part) in array.chunks(ARRAY_BYTES).enumerate() {
            writer.write(rows, id, &codec.pack(&mut part.to_vec(), layout)?)?;
            progress.add(0)?;
        }
    }
    let header = serde_json::to_vec(&Header::new(description, range, leaf, brick));
    writer.finish(&header.expect("strings and finite numbers always serialize")).map(drop)
}
