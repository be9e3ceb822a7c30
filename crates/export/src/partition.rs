//! Cuts a mesh's arrays into parts: equal ranges of elements, each with its own node ids.
//!
//! The whole arrays go to a temporary file first. Sorting all pairs of a node and a part that needs
//! it then gives each part's nodes, and who shares them.

use std::ops::Range;

use octweave_base::text::grouped;
use octweave_base::{Error, Job, Lookup, Result, Scratch, Sorter, Spool};
use octweave_mesh::Sets;

use crate::Exporter;
use crate::arrays::{Array, Role, Sizes, Table, fill};

/// The most bytes that are read at once.
const CHUNK: u64 = 1 << 18;

/// A part's name as a file's or a folder's.
pub(crate) fn part_name(part: usize) -> String {
    format!("part_{part:04}")
}

pub(crate) fn is_part_name(name: &str) -> bool {
    name.strip_prefix("part_").is_some_and(|number| number.parse::<u32>().is_ok())
}

/// Fails unless each part would have an element, and the lists of all fit the memory.
pub(crate) fn validate_parts(export: &mut Exporter) -> Result<()> {
    let Some(parts) = export.options.parts.map(u64::from) else { return Ok(()) };
    export.set_memory_aside();
    let elements = export.store.counts().elements;
    if parts > elements {
        let (parts, elements) = (grouped(parts), grouped(elements));
        return Err(Error::input(format!("{parts} parts are more than the {elements} elements")));
    }
    if parts > export.share / 256 {
        return Err(export
            .job
            .too_small(export.job.memory + 8 * (256 * parts - export.share) + (48 << 20)));
    }
    Ok(())
}

/// The whole mesh's arrays.
struct Whole {
    scratch: Scratch,
    /// Each table, and its offset.
    tables: Vec<(Table, u64)>,
    sizes: Sizes,
}

impl Whole {
    fn new(export: &Exporter, sets: &Sets, wanted: &[Table]) -> Result<Self> {
        let (sizes, scratch, mut end) = (Sizes::of(export.store), Scratch::new(&export.job)?, 0);
        let is_whole = |table: &&Table| {
            use Role::*;
            !matches!(table.role, Offsets | Types | GlobalNodes | GlobalElements | Shared)
        };
        let tables = Vec::from_iter(wanted.iter().filter(is_whole).map(|table| {
            let size = if table.role == Role::Elements { 8 } else { table.size };
            let (table, offset) = (Table { size, ..table.clone() }, end);
            end += table.rows(sizes) * table.row_bytes();
            (table, offset)
        }));
        let arrays =
            tables.iter().map(|(table, at)| Array { table, file: scratch.file(), offset: *at });
        fill(export.store, &export.job, sets, &Vec::from_iter(arrays))?;
        Ok(Self { scratch, tables, sizes })
    }

    /// The offset of a table, and the bytes in its rows.
    fn place(&self, role: Role) -> (u64, u64) {
        let found = self.tables.iter().find(|(table, _)| table.role == role);
        found.map(|(table, offset)| (*offset, table.row_bytes())).expect("the table was asked for")
    }

    fn hanging(&self) -> Result<Lookup<'_, 5>> {
        Lookup::new(&self.scratch, self.place(Role::Hanging).0, self.sizes.hanging)
    }

    /// Reads some of a table's rows.
    fn rows<T: bytemuck::Pod>(&self, role: Role, rows: Range<u64>) -> Result<Vec<T>> {
        let (offset, size) = self.place(role);
        let mut values =
            vec![T::zeroed(); ((rows.end - rows.start) * size) as usize / size_of::<T>()];
        self.scratch.read(offset + rows.start * size, bytemuck::cast_slice_mut(&mut values))?;
        Ok(values)
    }

    /// The rows of nodes with rising ids. Those that lie close are read at once.
    fn gather(&self, role: Role, nodes: &[u64]) -> Result<Vec<u8>> {
        let (size, mut bytes) = (self.place(role).1 as usize, Vec::new());
        let stretch = |id: &u64| id * size as u64 / CHUNK;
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
    let step = CHUNK / row_bytes.max(8);
    rows.clone().step_by(step as usize).map(move |first| first..rows.end.min(first + step))
}

/// A mesh in parts.
pub(crate) struct Partition {
    whole: Whole,
    /// Two sections for each part: its nodes' global ids, and its table of shared nodes.
    spool: Spool,
    pub sizes: Vec<Sizes>,
    job: Job,
}

impl Partition {
    /// `tables` are those that the parts will have, and must include the hanging nodes.
    pub fn new(export: &Exporter, sets: &Sets, tables: &[Table], parts: usize) -> Result<Self> {
        let (whole, job) = (Whole::new(export, sets, tables)?, export.job.clone());
        let (spool, sizes) = (Spool::new(&job, 2 * parts)?, vec![Sizes::default(); parts]);
        let mut partition = Self { whole, spool, sizes, job };
        let needs = partition.needs(export.share)?;
        partition.deal(needs)?;
        Ok(partition)
    }

    fn elements(&self, part: usize) -> Range<u64> {
        let start = |part| u128::from(self.whole.sizes.elements) * part / self.sizes.len() as u128;
        start(part as u128) as u64..start(part as u128 + 1) as u64
    }

    /// Each node with each part that has it as a corner or a master, and in the lowest bit whether it hangs.
    fn needs(&self, memory: u64) -> Result<Sorter<2>> {
        let (mut needs, mut hanging) = (Sorter::new(&self.job, memory)?, self.whole.hanging()?);
        let progress = self.job.progress("parts", self.whole.sizes.elements);
        for part in 0..self.sizes.len() {
            for rows in chunks(self.elements(part), 64) {
                progress.add(rows.end - rows.start)?;
                for node in distinct(self.whole.rows(Role::Elements, rows)?) {
                    let row = hanging.find(node)?.map(|(_, row)| row);
                    needs.push([node, 2 * part as u64 + u64::from(row.is_some())])?;
                    for master in row.iter().flat_map(|row| &row[1..]).filter(|id| **id != u64::MAX)
                    {
                        needs.push([*master, 2 * part as u64])?;
                    }
                }
            }
        }
        Ok(needs)
    }

    /// Hands each node to its parts.
    fn deal(&mut self, needs: Sorter<2>) -> Result<()> {
        for part in 0..self.sizes.len() {
            self.sizes[part].elements = self.elements(part).end - self.elements(part).start;
        }
        // The parts that have the node so far. It is the last node of each.
        let (mut last, mut sharers) = (None, Vec::<usize>::new());
        needs.drain(|[node, mark]| {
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
    pub fn fill(&mut self, part: usize, arrays: &[Array]) -> Result<()> {
        let mut ids = Scratch::new(&self.job)?;
        self.spool.drain(2 * part, |bytes| ids.append(bytes))?;
        let mut local = Lookup::<1>::new(&ids, 0, self.sizes[part].nodes)?;
        let mut localise = |nodes: &mut [u64]| {
            nodes.iter_mut().filter(|node| **node != u64::MAX).try_for_each(|node| {
                let found = local.find(*node)?;
                *node = found.ok_or_else(|| Error::damaged("a part lacks one of its nodes"))?.0;
                Ok(())
            })
        };
        for array in arrays {
            match array.table.role {
                Role::Offsets | Role::Types => {}
                Role::Shared => {
                    let mut row = 0;
                    self.spool.drain(2 * part + 1, |bytes| {
                        array.write(row, bytes).map(|()| row += bytes.len() as u64 / 16)
                    })?;
                }
                role if role == Role::Hanging || array.table.is_of_nodes() => {
                    self.fill_nodes(*array, &ids, &mut localise)?;
                }
                _ => self.fill_elements(*array, self.elements(part), &mut localise)?,
            }
        }
        Ok(())
    }

    fn fill_nodes(
        &self,
        array: Array,
        ids: &Scratch,
        localise: &mut impl FnMut(&mut [u64]) -> Result<()>,
    ) -> Result<()> {
        let (role, progress) = (array.table.role, self.job.progress("nodes", ids.end() / 8));
        let mut hanging = (role == Role::Hanging).then(|| self.whole.hanging()).transpose()?;
        let mut written = 0;
        for rows in chunks(0..ids.end() / 8, array.table.row_bytes()) {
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
            } else if role == Role::GlobalNodes {
                array.write(rows.start, &nodes)?;
            } else {
                array.write(rows.start, &self.whole.gather(role, &nodes)?)?;
            }
            progress.add(nodes.len() as u64)?;
        }
        Ok(())
    }

    fn fill_elements(
        &self,
        array: Array,
        elements: Range<u64>,
        localise: &mut impl FnMut(&mut [u64]) -> Result<()>,
    ) -> Result<()> {
        let progress = self.job.progress("elements", elements.end - elements.start);
        for rows in chunks(elements.clone(), array.table.row_bytes()) {
            let first = rows.start - elements.start;
            progress.add(rows.end - rows.start)?;
            match array.table.role {
                Role::GlobalElements => array.write(first, &Vec::from_iter(rows))?,
                Role::Elements => {
                    let mut nodes = self.whole.rows(Role::Elements, rows)?;
                    localise(&mut nodes)?;
                    array.write_ids(first, &nodes, &mut Vec::new())?;
                }
                role => array.write(first, &self.whole.rows::<u8>(role, rows)?)?,
            }
        }
        Ok(())
    }
}

/// Sorts ids without their repeats. Most repeats lie close, so a small table drops them first.
fn distinct(mut ids: Vec<u64>) -> Vec<u64> {
    let mut seen = [u64::MAX; 2048];
    ids.retain(|id| std::mem::replace(&mut seen[*id as usize % 2048], *id) != *id);
    ids.sort_unstable();
    ids.dedup();
    ids
}
