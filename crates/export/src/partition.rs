//! Cuts a mesh's arrays into parts: equal ranges of elements, each with its own node ids.
//!
//! The whole arrays go to a temporary file first. Sorting all pairs of a node and a part that needs
//! it then gives each part's nodes, and who shares them.

use std::ops::Range;

use octweave_base::text::grouped;
use octweave_base::{DiskTable, Error, ExternalSorter, Job, Result, Scratch, Spool};
use octweave_mesh::Sets;

use crate::Exporter;
use crate::arrays::{ArrayRole, ArraySpec, ArrayTarget, RowCounts, fill};

/// The most bytes that are read at once.
const CHUNK_BYTES: u64 = 1 << 18;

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

/// The arrays of the whole mesh, in a temporary file.
struct GlobalArrays {
    scratch: Scratch,
    /// Each array, and its offset in the file.
    specs: Vec<(ArraySpec, u64)>,
    sizes: RowCounts,
}

impl GlobalArrays {
    fn new(export: &Exporter, sets: &Sets, wanted: &[ArraySpec]) -> Result<Self> {
        let (sizes, scratch, mut end) =
            (RowCounts::of(export.store), Scratch::new(&export.job)?, 0);
        let is_global = |spec: &&ArraySpec| {
            use ArrayRole::*;
            !matches!(spec.role, Offsets | Types | GlobalNodes | GlobalElements | Shared)
        };
        let specs = Vec::from_iter(wanted.iter().filter(is_global).map(|spec| {
            let size = if spec.role == ArrayRole::Elements { 8 } else { spec.size };
            let (spec, offset) = (ArraySpec { size, ..spec.clone() }, end);
            end += spec.rows(sizes) * spec.row_bytes();
            (spec, offset)
        }));
        let arrays =
            specs.iter().map(|(spec, at)| ArrayTarget { spec, file: scratch.file(), offset: *at });
        fill(export.store, &export.job, sets, &Vec::from_iter(arrays))?;
        Ok(Self { scratch, specs, sizes })
    }

    /// An array's offset, and the bytes in one of its rows.
    fn place(&self, role: ArrayRole) -> (u64, u64) {
        let found = self.specs.iter().find(|(spec, _)| spec.role == role);
        found.map(|(spec, offset)| (*offset, spec.row_bytes())).expect("the table was asked for")
    }

    fn hanging(&self) -> Result<DiskTable<'_, 5>> {
        DiskTable::new(&self.scratch, self.place(ArrayRole::Hanging).0, self.sizes.hanging)
    }

    /// Reads a range of an array's rows.
    fn rows<T: bytemuck::Pod>(&self, role: ArrayRole, rows: Range<u64>) -> Result<Vec<T>> {
        let (offset, size) = self.place(role);
        let mut values =
            vec![T::zeroed(); ((rows.end - rows.start) * size) as usize / size_of::<T>()];
        self.scratch.read(offset + rows.start * size, bytemuck::cast_slice_mut(&mut values))?;
        Ok(values)
    }

    /// Reads the rows of `nodes`, which are in ascending order. Nearby rows are read in one call.
    fn gather(&self, role: ArrayRole, nodes: &[u64]) -> Result<Vec<u8>> {
        let (size, mut bytes) = (self.place(role).1 as usize, Vec::new());
        let stretch = |id: &u64| id * size as u64 / CHUNK_BYTES;
        for near in
            nodes.chunk_by(|a, b| (b - a) * (size as u64) <= 4096 && stretch(a) == stretch(b))
        {
            let rows = self.rows::<u8>(role, near[0]..near[near.len() - 1] + 1)?;
            near.iter()
                .for_each(|id| bytes.extend(&rows[(id - near[0]) as usize * size..][..size]));
        }
        Ok(bytes)
    }
}

/// Ranges that cover `rows`, each short enough to be read at once.
fn chunks(rows: Range<u64>, row_bytes: u64) -> impl Iterator<Item = Range<u64>> {
    let step = CHUNK_BYTES / row_bytes.max(8);
    rows.clone().step_by(step as usize).map(move |first| first..rows.end.min(first + step))
}

/// A mesh in parts.
pub(crate) struct Partition {
    global: GlobalArrays,
    /// Two sections for each part: its nodes' global ids, and its table of shared nodes.
    spool: Spool,
    pub sizes: Vec<RowCounts>,
    job: Job,
}

impl Partition {
    /// `specs` are the arrays that each part will have, and must include the hanging nodes.
    pub fn new(export: &Exporter, sets: &Sets, specs: &[ArraySpec], parts: usize) -> Result<Self> {
        let (global, job) = (GlobalArrays::new(export, sets, specs)?, export.job.clone());
        let (spool, sizes) = (Spool::new(&job, 2 * parts)?, vec![RowCounts::default(); parts]);
        let mut partition = Self { global, spool, sizes, job };
        let node_parts = partition.node_parts(export.memory_share)?;
        partition.distribute(node_parts)?;
        Ok(partition)
    }

    fn elements(&self, part: usize) -> Range<u64> {
        let start = |part| u128::from(self.global.sizes.elements) * part / self.sizes.len() as u128;
        start(part as u128) as u64..start(part as u128 + 1) as u64
    }

    /// Sorts the pairs `[node, 2 * part + is_hanging]`, for each part that has the node as a corner
    /// or as a master.
    fn node_parts(&self, memory: u64) -> Result<ExternalSorter<2>> {
        let (mut node_parts, mut hanging) =
            (ExternalSorter::new(&self.job, memory)?, self.global.hanging()?);
        let progress = self.job.progress("parts", self.global.sizes.elements);
        for part in 0..self.sizes.len() {
            for rows in chunks(self.elements(part), 64) {
                progress.add(rows.end - rows.start)?;
                for node in distinct(self.global.rows(ArrayRole::Elements, rows)?) {
                    let row = hanging.find(node)?.map(|(_, row)| row);
                    node_parts.push([node, 2 * part as u64 + u64::from(row.is_some())])?;
                    for master in row.iter().flat_map(|row| &row[1..]).filter(|id| **id != u64::MAX)
                    {
                        node_parts.push([*master, 2 * part as u64])?;
                    }
                }
            }
        }
        Ok(node_parts)
    }

    /// Spools each node to the parts that need it, and records the nodes that parts share.
    fn distribute(&mut self, node_parts: ExternalSorter<2>) -> Result<()> {
        for part in 0..self.sizes.len() {
            self.sizes[part].elements = self.elements(part).end - self.elements(part).start;
        }
        // The parts seen so far for the current node. It is the last node spooled to each of them.
        let (mut last, mut sharers) = (None, Vec::<usize>::new());
        node_parts.drain(|[node, mark]| {
            let part = mark as usize / 2;
            if last.replace(node) != Some(node) {
                sharers.clear();
            }
            self.spool.push(2 * part, &node.to_le_bytes())?;
            self.sizes[part].nodes += 1;
            self.sizes[part].hanging += mark % 2;
            for (own, other) in sharers.iter().flat_map(|other| [(part, *other), (*other, part)]) {
                let row = [self.sizes[own].nodes - 1, other as u64];
                self.spool.push(2 * own + 1, bytemuck::cast_slice(&row))?;
                self.sizes[own].shared += 1;
            }
            sharers.push(part);
            Ok(())
        })
    }

    /// Fills a part's arrays. Each part can be filled once.
    pub fn fill(&mut self, part: usize, arrays: &[ArrayTarget]) -> Result<()> {
        let mut ids = Scratch::new(&self.job)?;
        self.spool.drain(2 * part, |bytes| ids.append(bytes))?;
        let mut local = DiskTable::<1>::new(&ids, 0, self.sizes[part].nodes)?;
        let mut localise = |nodes: &mut [u64]| {
            nodes.iter_mut().filter(|node| **node != u64::MAX).try_for_each(|node| {
                let found = local.find(*node)?;
                *node = found.ok_or_else(|| Error::damaged("a part lacks one of its nodes"))?.0;
                Ok(())
            })
        };
        for array in arrays {
            match array.spec.role {
                ArrayRole::Offsets | ArrayRole::Types => {}
                ArrayRole::Shared => {
                    let mut row = 0;
                    self.spool.drain(2 * part + 1, |bytes| {
                        array.write(row, bytes).map(|()| row += bytes.len() as u64 / 16)
                    })?;
                }
                role if role == ArrayRole::Hanging || array.spec.is_of_nodes() => {
                    self.fill_nodes(*array, &ids, &mut localise)?;
                }
                _ => self.fill_elements(*array, self.elements(part), &mut localise)?,
            }
        }
        Ok(())
    }

    fn fill_nodes(
        &self,
        array: ArrayTarget,
        ids: &Scratch,
        localise: &mut impl FnMut(&mut [u64]) -> Result<()>,
    ) -> Result<()> {
        let (role, progress) = (array.spec.role, self.job.progress("nodes", ids.end() / 8));
        let mut hanging =
            (role == ArrayRole::Hanging).then(|| self.global.hanging()).transpose()?;
        let mut written = 0;
        for rows in chunks(0..ids.end() / 8, array.spec.row_bytes()) {
            let mut nodes = vec![0u64; (rows.end - rows.start) as usize];
            ids.read(8 * rows.start, bytemuck::cast_slice_mut(&mut nodes))?;
            if let Some(hanging) = &mut hanging {
                let mut found = Vec::new();
                for node in &nodes {
                    found.extend(hanging.find(*node)?.map(|(_, row)| row));
                }
                localise(found.as_flattened_mut())?;
                array.write(written, &found)?;
                written += found.len() as u64;
            } else if role == ArrayRole::GlobalNodes {
                array.write(rows.start, &nodes)?;
            } else {
                array.write(rows.start, &self.global.gather(role, &nodes)?)?;
            }
            progress.add(nodes.len() as u64)?;
        }
        Ok(())
    }

    fn fill_elements(
        &self,
        array: ArrayTarget,
        elements: Range<u64>,
        localise: &mut impl FnMut(&mut [u64]) -> Result<()>,
    ) -> Result<()> {
        let progress = self.job.progress("elements", elements.end - elements.start);
        for rows in chunks(elements.clone(), array.spec.row_bytes()) {
            let first = rows.start - elements.start;
            progress.add(rows.end - rows.start)?;
            match array.spec.role {
                ArrayRole::GlobalElements => array.write(first, &Vec::from_iter(rows))?,
                ArrayRole::Elements => {
                    let mut nodes = self.global.rows(ArrayRole::Elements, rows)?;
                    localise(&mut nodes)?;
                    array.write_ids(first, &nodes, &mut Vec::new())?;
                }
                role => array.write(first, &self.global.rows::<u8>(role, rows)?)?,
            }
        }
        Ok(())
    }
}

/// Sorts ids and removes duplicates. Most duplicates lie close together, so a small hash table
/// drops them first.
fn distinct(mut ids: Vec<u64>) -> Vec<u64> {
    let mut seen = [u64::MAX; 2048];
    ids.retain(|id| std::mem::replace(&mut seen[*id as usize % 2048], *id) != *id);
    ids.sort_unstable();
    ids.dedup();
    ids
}
