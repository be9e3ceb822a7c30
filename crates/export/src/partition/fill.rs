//! Streams the mesh's rows into the arrays of the parts that have them.

use std::ops::Range;

use octweave_base::{Error, Job, Result};
use octweave_mesh::{Connectivity, Rows, Sets, scan_among};
use octweave_store::{DecodedBlock, Store};
use octweave_tree::Wanted;

use super::ids::IdSet;
use super::survey::{PartRows, blocks_of};
use crate::arrays::{ArrayRole, ArraySpec, ArrayTarget, RowSink, write_nodes, write_values};

/// The arrays of one part.
pub(crate) type PartArrays<'a> = Vec<ArrayTarget<'a>>;

/// An array that takes only some of the whole mesh's rows.
#[derive(Clone, Copy)]
struct Selection<'a> {
    array: ArrayTarget<'a>,
    rows: &'a IdSet,
}

impl RowSink for Selection<'_> {
    fn spec(&self) -> &ArraySpec {
        self.array.spec
    }

    fn put(&self, first: u64, bytes: &[u8]) -> Result<()> {
        let size = self.array.spec.row_bytes() as usize;
        let mut runs = self.rows.within(first..first + (bytes.len() / size) as u64).peekable();
        let rows = |run: Range<u64>| {
            &bytes[(run.start - first) as usize * size..(run.end - first) as usize * size]
        };
        let Some((run, place)) = runs.next() else { return Ok(()) };
        if runs.peek().is_none() {
            return self.array.write(place, rows(run));
        }
        let mut kept = rows(run).to_vec();
        runs.for_each(|(run, _)| kept.extend_from_slice(rows(run)));
        self.array.write(place, &kept)
    }
}

/// A part's arrays, and the rows that go into them.
struct Part<'a> {
    rows: &'a PartRows,
    elements: IdSet,
    arrays: &'a [ArrayTarget<'a>],
}

/// One thread's scratch space.
#[derive(Default)]
struct Buffers {
    ids: Vec<u64>,
    narrow: Vec<u32>,
    flat: Vec<[f64; 2]>,
}

pub(super) fn localise(nodes: &IdSet, ids: &mut [u64]) -> Result<()> {
    nodes.localise(ids).then_some(()).ok_or_else(|| Error::damaged("a part lacks one of its nodes"))
}

impl Part<'_> {
    /// Writes those rows of a table of node ids that the part has, in its own ids.
    fn write_ids(
        &self,
        to: Selection,
        first: u64,
        table: &[u64],
        buffers: &mut Buffers,
    ) -> Result<()> {
        let (width, mut place) = (to.array.spec.width, None);
        buffers.ids.clear();
        for (run, at) in to.rows.within(first..first + (table.len() / width) as u64) {
            let [start, end] = [run.start, run.end].map(|row| (row - first) as usize * width);
            buffers.ids.extend_from_slice(&table[start..end]);
            place.get_or_insert(at);
        }
        let Some(place) = place else { return Ok(()) };
        localise(&self.rows.nodes, &mut buffers.ids)?;
        to.array.write_ids(place, &buffers.ids, &mut buffers.narrow)
    }

    fn has_nodes_in(&self, first: u64, count: u64) -> bool {
        self.rows.nodes.within(first..first + count).next().is_some()
    }

    fn write_tables(&self, rows: &Rows, buffers: &mut Buffers) -> Result<()> {
        let has_nodes = self.has_nodes_in(rows.first_node, rows.tables.points.len() as u64);
        self.arrays.iter().try_for_each(|&array| {
            let to = |rows| Selection { array, rows };
            match array.spec.role {
                ArrayRole::Elements => self.write_ids(
                    to(&self.elements),
                    rows.first_element,
                    &rows.tables.elements,
                    buffers,
                ),
                _ if !has_nodes => Ok(()),
                ArrayRole::Hanging => {
                    let table = bytemuck::cast_slice(&rows.tables.hanging);
                    self.write_ids(to(&self.rows.hanging), rows.first_hanging, table, buffers)
                }
                _ => write_nodes(to(&self.rows.nodes), rows, &mut buffers.flat),
            }
        })
    }

    fn write_fields(&self, store: &Store, sets: &Sets, block: &DecodedBlock) -> Result<()> {
        let (before, counts) = (block.block.before, block.block.counts);
        let elements = before.elements..before.elements + counts.elements;
        let has_elements = self.elements.within(elements).next().is_some();
        for &array in self.arrays {
            let rows = match array.spec.role {
                ArrayRole::Field(_) | ArrayRole::Material if has_elements => &self.elements,
                ArrayRole::NodeField(_) | ArrayRole::NodeVector(_)
                    if self.has_nodes_in(before.nodes, counts.nodes) =>
                {
                    &self.rows.nodes
                }
                _ => continue,
            };
            write_values(Selection { array, rows }, store.header(), sets, block)?;
        }
        Ok(())
    }

    /// Writes the global ids of its nodes and elements.
    fn write_global_ids(&self) -> Result<()> {
        const AT_ONCE: usize = 1 << 15;
        for array in self.arrays {
            let set = match array.spec.role {
                ArrayRole::GlobalNodes => &self.rows.nodes,
                ArrayRole::GlobalElements => &self.elements,
                _ => continue,
            };
            let (mut all, mut ids) = (set.runs().flatten(), Vec::with_capacity(AT_ONCE));
            for first in (0..set.len()).step_by(AT_ONCE) {
                ids.clear();
                ids.extend(all.by_ref().take(AT_ONCE));
                array.write(first, &ids)?;
            }
        }
        Ok(())
    }
}

/// Fills every array of these consecutive parts, but for that of shared nodes.
pub(super) fn fill(
    store: &Store,
    job: &Job,
    sets: &Sets,
    rows: &[PartRows],
    arrays: &[PartArrays],
) -> Result<()> {
    let parts = Vec::from_iter(rows.iter().zip(arrays).map(|(rows, arrays)| Part {
        elements: IdSet::of_range(rows.elements.clone()),
        rows,
        arrays,
    }));
    let (blocks, header) = (blocks_of(store, rows)?, store.header());
    let wanted = Wanted { elements: true, points: true, hanging: true };
    Connectivity::new(store)?.among(blocks.clone()).run(job, wanted, |buffers, rows| {
        parts.iter().try_for_each(|part| part.write_tables(rows, buffers))
    })?;
    if !header.fields.is_empty() || !header.node_fields.is_empty() {
        scan_among(
            store,
            job,
            ("fields", blocks),
            header.block_bytes(),
            |_: &mut (), block, _| {
                parts.iter().try_for_each(|part| part.write_fields(store, sets, block))
            },
        )?;
    }
    let write = |(): &mut (), part: usize| parts[part].write_global_ids();
    octweave_base::parallel::for_each(job.threads.min(4), parts.len(), || Ok(()), write).map(drop)
}
