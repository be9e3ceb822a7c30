//! Batches of points, sorted so that each block is decoded once.

use std::sync::Mutex;

use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::{Error, Job, Result};
use octweave_tree::{Cell, Key, Octant};

use super::records::INTERIOR;
use crate::{Column, Finder, Record, Records, Store};

/// Threads take the sorted points in chunks of this many.
const CHUNK: usize = 1 << 14;

/// The stored octants that hold a batch of points, by each point's index in the batch.
#[derive(Clone, Debug)]
pub struct Hits {
    /// For each point, `chunk * CHUNK + row`, or [`NONE`].
    rows: Vec<u32>,
    chunks: Vec<Records>,
    empty: Records,
}

const NONE: u32 = u32::MAX;

impl Hits {
    #[inline]
    fn row(&self, point: usize) -> Option<(&Records, usize)> {
        let row = *self.rows.get(point).filter(|row| **row != NONE)? as usize;
        Some((&self.chunks[row / CHUNK], row % CHUNK))
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there were no points.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The octant that holds a point.
    pub fn octant(&self, point: usize) -> Option<Octant> {
        self.row(point).map(|(records, row)| records.octants[row])
    }

    /// The id of the element that holds a point.
    pub fn element(&self, point: usize) -> Option<u64> {
        self.row(point).and_then(|(records, row)| records.element(row))
    }

    /// A copy of the record at a point.
    pub fn get(&self, point: usize) -> Option<Record> {
        self.row(point).and_then(|(records, row)| records.get(row))
    }

    /// Each field's value at each point, with zeros where there is no octant.
    pub fn columns(&self) -> Vec<Column> {
        let mut columns = self.empty.columns.clone();
        for (field, column) in columns.iter_mut().enumerate() {
            let sources: Vec<_> =
                self.chunks.iter().map(|records| records.columns[field].as_bytes()).collect();
            let size = column.kind().size();
            for (out, row) in column
                .grow(self.len())
                .chunks_exact_mut(size)
                .zip(&self.rows)
                .filter(|(_, row)| **row != NONE)
            {
                let value = &sources[*row as usize / CHUNK][*row as usize % CHUNK * size..];
                // A fixed size spares the commonest type a call for each value.
                if size == 4 {
                    out[..4].copy_from_slice(&value[..4])
                } else {
                    out.copy_from_slice(&value[..size])
                }
            }
        }
        columns
    }
}

/// Sorts the points that are in the domain into Z-order, and calls `work` on chunks of them from
/// all threads. Each item is a point's index in the batch, with the argument for
/// [`Finder::find_point`]. Returns the results in the order of the chunks.
pub fn in_z_order<T: Send>(
    store: &Store,
    job: &Job,
    points: &[[f64; 3]],
    work: impl Fn(&mut dyn Iterator<Item = (usize, (Cell, usize))>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    if points.len() >= NONE as usize {
        return Err(Error::limit("a batch may have at most 4,294,967,294 points"));
    }
    let space = store.space();
    // One sort key holds the code (93 bits), the faces (3) and the point's index (32).
    let pack = |(point, place): (&[f64; 3], u32)| {
        let (cell, on_face) = store.locator().cell(*point)?;
        Some(space.key(cell).code() << 35 | (on_face as u128) << 32 | u128::from(place))
    };
    let share = points.len().div_ceil(job.threads).max(CHUNK);
    let sort = |sorted: &mut Vec<u128>, task: usize| {
        let start = sorted.len();
        sorted.extend(
            points[task * share..].iter().take(share).zip((task * share) as u32..).filter_map(pack),
        );
        sorted[start..].sort_unstable();
        Ok(())
    };
    let mut sorted =
        parallel::for_each(job.threads, points.len().div_ceil(share), || Ok(Vec::new()), sort)?
            .concat();
    sorted.sort();

    let (_lock, progress, results) =
        (store.hold()?, job.progress("query", sorted.len() as u64), Mutex::new(Vec::new()));
    let unpack = |packed: &u128| {
        (
            *packed as u32 as usize,
            (space.cell(Key::new(packed >> 35, Key::FINEST)), (packed >> 32) as usize & 7),
        )
    };
    parallel::for_each(
        job.threads,
        sorted.len().div_ceil(CHUNK),
        || Ok(()),
        |(), task| {
            let result = work(&mut sorted[task * CHUNK..].iter().take(CHUNK).map(unpack))?;
            results.lock().unpoisoned().push((task, result));
            progress.add(CHUNK as u64)
        },
    )?;
    let mut results = results.into_inner().unpoisoned();
    results.sort_by_key(|(task, _)| *task);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}

/// The smallest stored octant at each point.
pub fn search_points(store: &Store, job: &Job, points: &[[f64; 3]]) -> Result<Hits> {
    let empty = Records::new(&store.header().fields);
    let chunks = in_z_order(store, job, points, |points| {
        let mut finders: Vec<_> = [None]
            .into_iter()
            .chain(store.header().interior.keys().rev().copied().map(Some))
            .map(|layer| Finder::new(store, layer))
            .collect();
        let (mut places, mut records, mut words) =
            (Vec::new(), empty.clone(), vec![Vec::new(); empty.columns.len()]);
        for (place, (cell, on_face)) in points {
            for (layer, finder) in finders.iter_mut().enumerate() {
                let Some((cell, row)) =
                    finder.find_point((cell, if layer == 0 { on_face } else { 0 }))?
                else {
                    continue;
                };
                places.push(place as u32);
                records.octants.push(cell.octant());
                records.elements.push(if layer == 0 {
                    finder.block().block.before.elements + row as u64
                } else {
                    INTERIOR
                });
                words.iter_mut().enumerate().for_each(|(field, words)| {
                    words.extend(finder.words(field, row..row + 1).iter().copied())
                });
                break;
            }
        }
        records.columns.iter_mut().zip(&words).for_each(|(column, words)| column.push_words(words));
        Ok((places, records))
    })?;
    let mut rows = vec![NONE; points.len()];
    for (chunk, (places, _)) in chunks.iter().enumerate() {
        places
            .iter()
            .enumerate()
            .for_each(|(row, place)| rows[*place as usize] = (chunk * CHUNK + row) as u32);
    }
    Ok(Hits { rows, chunks: chunks.into_iter().map(|(_, records)| records).collect(), empty })
}
