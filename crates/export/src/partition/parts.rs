//! The parts that one rank writes, in batches that fit its memory.

use std::ops::Range;

use bytemuck::cast_slice;
use octweave_base::text::grouped;
use octweave_base::{Error, Job, Result, Spool};
use octweave_mesh::Sets;
use octweave_store::Store;

use super::fill::{PartArrays, fill, localise};
use super::ids::{IdSet, Run};
use super::sharing::Sharing;
use super::survey::{PartRows, survey};
use crate::Exporter;
use crate::arrays::{ArrayRole, RowCounts};

/// The most files that a batch has open, unless one part has more.
const BATCH_FILES: usize = 160;

/// Each part's sections in the spool.
const NODES: usize = 0;
const HANGING: usize = 1;
const SHARED: usize = 2;
const SECTIONS: usize = 3;

/// The name of a part's file or folder.
pub(crate) fn part_name(part: usize) -> String {
    format!("part_{part:04}")
}

pub(crate) fn is_part_name(name: &str) -> bool {
    name.strip_prefix("part_").is_some_and(|number| number.parse::<u32>().is_ok())
}

/// Fails unless each part would have an element, and the lists of all fit the memory.
pub(crate) fn validate_parts(export: &mut Exporter) -> Result<()> {
    let Some(parts) = export.options.parts.map(u64::from) else { return Ok(()) };
    export.reserve_memory();
    let elements = export.store.counts().elements;
    if parts > elements {
        let (parts, elements) = (grouped(parts), grouped(elements));
        return Err(Error::input(format!("{parts} parts are more than the {elements} elements")));
    }
    if parts > export.memory_share / 256 {
        return Err(export
            .job
            .too_small(export.job.memory + 8 * (256 * parts - export.memory_share) + (48 << 20)));
    }
    Ok(())
}

/// Consecutive parts that are surveyed and filled together, which spares each a halo of its own.
pub(crate) struct Batch {
    /// Their numbers.
    pub parts: Range<usize>,
    pub sizes: Vec<RowCounts>,
    /// The job, less the memory that their sets of ids take beyond the export's own shares.
    job: Job,
}

/// This rank's parts of a mesh.
pub(crate) struct Partition<'a> {
    store: &'a Store,
    /// The number of parts of all ranks, and the first of this one.
    count: usize,
    first: usize,
    /// For each part, its runs of nodes and of hanging nodes, and its pairs of a node and a sharer.
    spool: Spool,
}

impl<'a> Partition<'a> {
    /// Surveys the parts, which have this many files each. Every rank must call.
    pub fn new(export: &Exporter<'a>, count: usize, files: usize) -> Result<(Self, Vec<Batch>)> {
        let (store, ranks, job) = (export.store, export.ranks, &export.job);
        let starts = Vec::from_iter((0..ranks.size()).map(|r| ranks.share(r, count as u64).start));
        let own = ranks.share(ranks.rank(), count as u64);
        let own = own.start as usize..own.end as usize;
        let spool = Spool::new(job, SECTIONS * own.len())?;
        let mut partition = Self { store, count, first: own.start, spool };
        let first_node = |part: &u64| {
            Ok(store.block_of_element(partition.elements(*part as usize).start)?.before.nodes)
        };
        let mut sharing =
            Sharing::new(ranks, job, starts.iter().map(first_node).collect::<Result<_>>()?)?;

        let (mut batches, mut next) = (Vec::<Batch>::new(), own.start);
        // The shares of the sorter and of the block cache are idle while sets of ids are in use.
        let idle = 2 * export.memory_share;
        let (mut length, mut room) = ((BATCH_FILES / files).clamp(1, 64), idle);
        while next < own.end {
            let parts = next..own.end.min(next + length);
            let mut job = job.clone();
            job.reserve += room - idle;
            let elements = Vec::from_iter(parts.clone().map(|part| partition.elements(part)));
            match survey(store, &job, &elements, room)? {
                None if parts.len() > 1 => length = parts.len() / 2,
                None => room += room / 2,
                Some(found) => {
                    let sizes = parts.clone().zip(&found).map(|(part, rows)| {
                        sharing.add(part as u64, &rows.nodes)?;
                        partition.put_away(part, rows)
                    });
                    next = parts.end;
                    batches.push(Batch { sizes: sizes.collect::<Result<_>>()?, parts, job });
                }
            }
        }

        let rank_of = |part| starts.partition_point(|start| *start <= part) - 1;
        sharing.finish(ranks, (job, export.memory_share), rank_of)?.drain(
            |[part, node, other]| {
                partition
                    .spool
                    .push(partition.section(part as usize, SHARED), cast_slice(&[node, other]))
            },
        )?;
        for batch in &mut batches {
            for (part, sizes) in batch.parts.clone().zip(&mut batch.sizes) {
                sizes.shared = partition.spool.length(partition.section(part, SHARED)) / 16;
            }
        }
        Ok((partition, batches))
    }

    fn elements(&self, part: usize) -> Range<u64> {
        let all = u128::from(self.store.counts().elements);
        let start = |part: usize| (all * part as u128 / self.count as u128) as u64;
        start(part)..start(part + 1)
    }

    fn section(&self, part: usize, which: usize) -> usize {
        SECTIONS * (part - self.first) + which
    }

    /// Keeps a part's rows in the spool, and counts them.
    fn put_away(&mut self, part: usize, rows: &PartRows) -> Result<RowCounts> {
        for (which, ids) in [(NODES, &rows.nodes), (HANGING, &rows.hanging)] {
            let section = self.section(part, which);
            ids.runs()
                .try_for_each(|run| self.spool.push(section, cast_slice(&[run.start, run.end])))?;
        }
        let elements = rows.elements.end - rows.elements.start;
        Ok(RowCounts { elements, nodes: rows.nodes.len(), hanging: rows.hanging.len(), shared: 0 })
    }

    fn take_ids(&mut self, part: usize, which: usize) -> Result<IdSet> {
        let section = self.section(part, which);
        let mut runs =
            Vec::with_capacity(self.spool.length(section) as usize / size_of::<Run>() + 1);
        self.spool.drain(section, |bytes| {
            runs.extend(pairs(bytes));
            Ok(())
        })?;
        Ok(IdSet::new(runs))
    }

    /// Fills the arrays of a batch's parts. Each batch can be filled once.
    pub fn fill(&mut self, batch: &Batch, sets: &Sets, arrays: &[PartArrays]) -> Result<()> {
        let mut rows = Vec::new();
        for (part, arrays) in batch.parts.clone().zip(arrays) {
            let (nodes, hanging) = (self.take_ids(part, NODES)?, self.take_ids(part, HANGING)?);
            let shared = arrays.iter().find(|array| array.spec.role == ArrayRole::Shared);
            let (shared, mut written) = (shared.expect("every part has this array"), 0);
            self.spool.drain(self.section(part, SHARED), |bytes| {
                let mut ids = Vec::from_iter(pairs(bytes).map(|[node, _]| node));
                localise(&nodes, &mut ids)?;
                let table = pairs(bytes).zip(&ids).map(|([_, other], node)| [*node, other]);
                shared.write(written, &Vec::from_iter(table))?;
                written += ids.len() as u64;
                Ok(())
            })?;
            rows.push(PartRows { elements: self.elements(part), nodes, hanging });
        }
        fill(self.store, &batch.job, sets, &rows, arrays)
    }
}

fn pairs(bytes: &[u8]) -> impl Iterator<Item = [u64; 2]> {
    bytes.chunks_exact(16).map(bytemuck::pod_read_unaligned)
}

#[cfg(test)]
mod tests {
    use octweave_base::Resources;
    use octweave_comm::{Lockstep, Serial};
    use octweave_mesh::{Closure, Plan, build};
    use octweave_tree::{Domain, Octant};

    use super::*;
    use crate::{WriterOptions, npy};

    /// With so little room, batches are halved down to one part, and then the room has to grow.
    #[test]
    fn the_room_for_ids_changes_no_byte() {
        let (folder, job) = (tempfile::tempdir().unwrap(), Job::new(&Resources::new()).unwrap());
        let path = |name: &str| folder.path().join(name);
        let mut plan = Plan::new(Domain::new(&[0.0; 3], &[1.0; 3], &[3, 2, 1]).unwrap());
        let splits = |cell: Octant| cell.level() < 4 && cell.index().iter().sum::<u32>() % 5 < 3;
        plan.rules.push(Box::new(Closure(splits)));
        build(&plan, &job, &Serial, Some(&path("a"))).unwrap();
        let store = Store::open(&path("a")).unwrap();
        let options = WriterOptions { parts: Some(5), ..WriterOptions::default() };
        let [tight, roomy] = [(1280, 5), (1 << 20, 1)].map(|(share, batches)| {
            let output = path(&share.to_string());
            let write = |ranks: &Lockstep| {
                let mut export =
                    Exporter::new(&store, (&job, ranks), [store.path(), &output], &options);
                export.memory_share = share;
                let found = Partition::new(&export, 5, 1)?.1;
                let has_grown = found.iter().any(|batch| batch.job.reserve > job.reserve);
                assert_eq!((found.len(), has_grown), (batches, batches > 1));
                npy::write(&mut export).and_then(|()| export.publish())
            };
            Lockstep::run(&Serial, write).unwrap();
            let arrays = ["points", "elements", "hanging", "shared", "global_nodes"];
            let read = |part, name| {
                std::fs::read(output.join(part_name(part)).join(format!("{name}.npy")))
            };
            Vec::from_iter((0..5).flat_map(|part| arrays.map(|name| read(part, name).unwrap())))
        });
        assert!(tight == roomy);
    }
}
