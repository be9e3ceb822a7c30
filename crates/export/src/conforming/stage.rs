//! Runs a mesh's batches through a format's encoder into a spool, and keeps its boundary faces by set.

use std::fs::File;

use bytemuck::{Pod, Zeroable};
use octweave_base::{Result, Sections, Spool};
use octweave_conform::{Batch, Beyond, Cells, Measures, Order, Sink, Target, Task, fit, stream};
use octweave_mesh::{Members, NamedSets, Sets};

use crate::Exporter;

/// Encodes a batch into a format's own sections.
pub(super) type Encode<'a> = &'a (dyn Fn(&Batch, &mut Sections) -> Result<()> + Sync);

/// A simplex's face on the boundary.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Side {
    /// The simplex's id, the place of its element set, and its place in that set.
    pub cell: u64,
    pub set: u64,
    pub within: u64,
    /// The simplex's corner that is opposite it.
    pub opposite: u64,
    nodes: [u64; 6],
}

/// What to make, and how it is grouped.
pub(super) struct Layout {
    pub cells: Cells,
    pub dimension: usize,
    pub sets: Sets,
    pub named: NamedSets,
    /// The names of all face sets.
    pub face_sets: Vec<String>,
    /// The file for the element sets' table.
    table: Option<File>,
}

/// A whole mesh, waiting to be copied into its file.
pub(super) struct Staged {
    pub spool: Spool,
    pub measures: Measures,
    /// The section of the first face set.
    faces: usize,
    /// The nodes of a face.
    pub width: usize,
}

impl Layout {
    /// The mesh's own file must be drafted by now. With `always_groups`, labels make element sets.
    pub fn new(export: &mut Exporter, cells: Cells, always_groups: bool) -> Result<Self> {
        export.reserve_memory();
        let (header, groups) =
            (export.store.header(), always_groups || export.options.materials.is_some());
        let (sets, table) =
            if groups { export.unwritten_sets()? } else { (Sets::whole(export.store), None) };
        let mut named = NamedSets::of(header);
        if let Some(Target::Part(part)) = &export.target {
            part.names
                .iter()
                .filter(|_| part.names.len() > 1)
                .for_each(|name| _ = named.add(name, Members::Object));
        }
        Ok(Self {
            cells,
            dimension: header.domain.dimension(),
            sets,
            face_sets: named.names(),
            named,
            table,
        })
    }

    /// That of simplices of the order that was asked for.
    pub fn of_simplices(export: &mut Exporter, always_groups: bool) -> Result<Self> {
        let order = if export.options.order == Some(2) { Order::Quadratic } else { Order::Linear };
        Self::new(export, Cells::Simplices(order), always_groups)
    }

    pub fn order(&self) -> Order {
        if let Cells::Simplices(order) = self.cells { order } else { Order::Linear }
    }

    /// The nodes of a simplex.
    pub fn width(&self) -> usize {
        self.order().width(self.dimension)
    }

    /// One of four things: for a triangle, a quadratic one, a tetrahedron and a quadratic one.
    pub fn pick<T: Copy>(&self, choices: [T; 4]) -> T {
        choices[2 * (self.dimension - 2) + usize::from(self.order() != Order::Linear)]
    }

    /// Each simplex of a batch, with its id and the place of its element set.
    pub fn simplices<'a>(&self, batch: &'a Batch) -> impl Iterator<Item = (u64, usize, &'a [u64])> {
        let cells = (batch.first_cell..).zip(&batch.sets).zip(batch.nodes.chunks(self.width()));
        cells.map(|((id, set), nodes)| (id, *set as usize, nodes))
    }

    /// Makes the mesh, for a format with so many sections. With `overlaps` a face may be in two sets.
    pub fn stage(
        &self,
        export: &Exporter,
        sections: usize,
        overlaps: bool,
        encode: Encode,
    ) -> Result<(Staged, Vec<u64>)> {
        let mut spool = Spool::new(&export.job, sections + self.face_sets.len())?;
        let (mut counts, mut places) = (vec![0; self.sets.list.len()], Vec::new());
        let corners =
            Vec::from_iter((0..=self.dimension).map(|n| self.order().face(self.dimension, n)));
        let append = &mut |batch: &Batch, own: &mut Sections| {
            places.clear();
            places.extend(batch.sets.iter().map(|set| {
                counts[*set as usize] += 1;
                counts[*set as usize] - 1
            }));
            for face in batch.faces.iter().filter(|_| self.cells != Cells::Polyhedra) {
                let (Beyond::Boundary(standard, named), cell) = (face.beyond, face.cell as usize)
                else {
                    continue;
                };
                let node = |n: usize| {
                    corners[face.side as usize]
                        .get(n)
                        .map_or(0, |n| batch.nodes[cell * self.width() + n])
                };
                let side = Side {
                    cell: batch.first_cell + cell as u64,
                    set: batch.sets[cell].into(),
                    within: places[cell],
                    opposite: face.side.into(),
                    nodes: std::array::from_fn(node),
                };
                let sets = if overlaps {
                    [Some(standard), named]
                } else {
                    [Some(self.named.only(standard, named)), None]
                };
                sets.iter()
                    .flatten()
                    .for_each(|set| own.of(sections + set).extend(bytemuck::bytes_of(&side)));
            }
            spool.take(own)
        };
        let Exporter { store, job, .. } = export;
        let task = Task { store, job, cells: self.cells, sets: &self.sets, named: &self.named };
        let measures = match &export.target {
            Some(target) => fit(task, target, Sink { encode, append })?,
            None => stream(task, Sink { encode, append })?,
        };
        Ok((Staged { spool, measures, faces: sections, width: corners[0].len() }, counts))
    }

    /// Gives the element sets their new counts, writes their table, and reports the measures.
    pub fn settle(
        &mut self,
        export: &mut Exporter,
        (mut staged, counts): (Staged, Vec<u64>),
    ) -> Result<Staged> {
        self.sets.list.iter_mut().zip(counts).for_each(|(set, count)| set.count = count);
        self.sets
            .list
            .iter_mut()
            .zip(&staged.measures.set_volumes)
            .for_each(|(set, volume)| set.volume = *volume);
        export.warnings.append(&mut staged.measures.warnings);
        for set in self
            .named
            .shaped()
            .filter(|set| self.cells != Cells::Polyhedra && staged.count(*set) == 0)
        {
            export.warnings.push(
                format!("the face set {} has no faces, and is left out", self.face_sets[set])
                    .into(),
            );
        }
        export.measures = Some(staged.measures.clone());
        self.table
            .take()
            .map_or(Ok(()), |file| export.write_sets(file, &self.sets))
            .map(|()| staged)
    }
}

impl Staged {
    /// The faces in a set.
    pub fn count(&self, set: usize) -> u64 {
        self.spool.length(self.faces + set) / size_of::<Side>() as u64
    }

    /// The sets that have faces.
    pub fn used(&self, layout: &Layout) -> Vec<usize> {
        (0..layout.face_sets.len()).filter(|set| self.count(*set) > 0).collect()
    }

    /// Empties a set into `each`, which gets every face with its nodes.
    pub fn drain(
        &mut self,
        set: usize,
        mut each: impl FnMut(&Side, &[u64]) -> Result<()>,
    ) -> Result<()> {
        let width = self.width;
        self.spool.drain(self.faces + set, |bytes| {
            let mut sides =
                bytes.chunks(size_of::<Side>()).map(bytemuck::pod_read_unaligned::<Side>);
            sides.try_for_each(|side| each(&side, &side.nodes[..width]))
        })
    }
}

/// Appends a point's coordinates and ends the line.
pub(super) fn push_point(text: &mut Vec<u8>, point: &[f64]) {
    for coordinate in point {
        text.extend_from_slice(ryu::Buffer::new().format(*coordinate).as_bytes());
        text.push(b' ');
    }
    text.pop();
    text.push(b'\n');
}
