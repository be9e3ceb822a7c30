//! Batches of points, sorted so that each block is decoded once.

use octweave_base::{Error, Job, Result, parallel};
use octweave_tree::Octant;

use super::order::{SortedPoint, in_chunks, unpack};
use super::records::INTERIOR;
use crate::{Column, Finder, Record, Records, Store};

/// The blocks of a batch with this many points are not cached.
const MANY_POINTS: usize = 1 << 17;

/// The stored octants that hold a batch of points, by each point's index in the batch.
#[derive(Clone, Debug)]
pub struct Hits {
    /// For each point, its row among those of all chunks, or [`NONE`].
    rows: Vec<u32>,
    chunks: Vec<Chunk>,
    empty: Records,
    threads: usize,
}

/// The hits of some points that follow each other in Z-order.
#[derive(Clone, Debug)]
struct Chunk {
    /// The rows of all chunks before it.
    first: u32,
    /// The index of each row's point.
    points: Vec<u32>,
    records: Records,
}

const NONE: u32 = u32::MAX;

impl Hits {
    #[inline]
    fn row(&self, point: usize) -> Option<(&Records, usize)> {
        let row = *self.rows.get(point).filter(|row| **row != NONE)?;
        let chunk = &self.chunks[self.chunks.partition_point(|chunk| chunk.first <= row) - 1];
        Some((&chunk.records, (row - chunk.first) as usize))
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
        let fill = |(): &mut (), (field, column): (usize, &mut Column)| {
            let size = column.kind().size();
            let out = column.grow(self.len());
            for Chunk { points, records, .. } in &self.chunks {
                let values = records.columns[field].as_bytes().chunks_exact(size);
                for (point, value) in points.iter().zip(values) {
                    let out = &mut out[*point as usize * size..];
                    // A fixed size spares the commonest type a call for each value.
                    if size == 4 {
                        out[..4].copy_from_slice(&value[..4])
                    } else {
                        out[..size].copy_from_slice(value)
                    }
                }
            }
            Ok(())
        };
        parallel::for_each_of(self.threads, columns.iter_mut().enumerate(), || (), fill)
            .expect("copying cannot fail");
        columns
    }
}

/// Searches for the points with these sorted keys.
fn search_chunk(store: &Store, keys: &[u128], mut finders: Vec<Finder>) -> Result<Chunk> {
    let fields = &store.header().fields;
    let (mut points, mut records) = (Vec::with_capacity(keys.len()), Records::new(fields));
    records.octants.reserve(keys.len());
    records.elements.reserve(keys.len());
    let room = |field: &crate::Field| Vec::with_capacity(keys.len() * field.kind().words());
    let mut words = Vec::from_iter(fields.iter().map(|field| (field.kind().words(), room(field))));
    let mut search = |(point, (cell, on_face)): SortedPoint| {
        for (layer, finder) in finders.iter_mut().enumerate() {
            let place = (cell, if layer == 0 { on_face } else { 0 });
            let Some((cell, row)) = finder.find_point(place)? else { continue };
            let block = finder.block();
            points.push(point as u32);
            records.octants.push(cell.octant());
            let element = block.block.before.elements + row as u64;
            records.elements.push(if layer == 0 { element } else { INTERIOR });
            for ((size, words), column) in words.iter_mut().zip(&block.columns) {
                match *size {
                    1 => words.push(column[row]),
                    size => words.extend_from_slice(&column[row * size..][..size]),
                }
            }
            break;
        }
        Ok::<_, Error>(())
    };
    keys.chunks(256)
        .try_for_each(|keys| unpack(store, keys).into_iter().try_for_each(&mut search))?;
    records.columns.iter_mut().zip(&words).for_each(|(column, words)| column.push_words(&words.1));
    Ok(Chunk { first: 0, points, records })
}

/// The smallest stored octant at each point.
pub fn search_points(store: &Store, job: &Job, points: &[[f64; 3]]) -> Result<Hits> {
    let is_many = points.len() >= MANY_POINTS;
    let mut chunks = in_chunks(store, job, points, |keys| {
        let leaves = if is_many { Finder::sweeping(store, None) } else { Finder::new(store, None) };
        let levels = store.header().interior.keys().rev();
        let interior = levels.map(|level| Finder::new(store, Some(*level)));
        search_chunk(store, keys, [leaves].into_iter().chain(interior).collect())
    })?;
    let (mut rows, mut first) = (vec![NONE; points.len()], 0);
    for chunk in &mut chunks {
        chunk.points.iter().zip(first..).for_each(|(point, row)| rows[*point as usize] = row);
        (chunk.first, first) = (first, first + chunk.points.len() as u32);
    }
    let threads = if is_many { job.threads } else { 1 };
    Ok(Hits { rows, chunks, empty: Records::new(&store.header().fields), threads })
}
