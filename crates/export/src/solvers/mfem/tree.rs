//! Writes an MFEM mesh with its whole refinement tree, so that MFEM can also coarsen it.
//!
//! A tree without nodes takes its vertex ids from a balanced copy. MFEM allows the gaps in the ids
//! that this leaves.

use octweave_base::output::Draft;
use octweave_base::{Error, ExternalSorter, Result, Spool};
use octweave_comm::Serial;
use octweave_mesh::{Boundary, Plan, Sets, build, sweep};
use octweave_store::{Finder, Found, Store};
use octweave_tree::{Balance, Cell, Domain, Octant, Wanted};

use super::rows::{
    BOUNDARY, CELLS, COORDINATES, MAX_COUNT, PARENTS, ROOTS, RowCounts, push_cell, push_face,
    push_point, write_file,
};
use crate::Exporter;
use crate::exporter::{BufferedFile, push_line, validate_count, write_buffered};

/// A cell whose parent is yet to be written.
#[derive(Clone, Copy)]
struct PendingChild {
    row: u64,
    /// Its corners' vertex ids, in Z-order.
    vertices: [u64; 8],
}

/// Writes each cell after its children.
struct TreeWriter<'a> {
    domain: &'a Domain,
    sets: &'a Sets,
    finder: Finder<'a>,
    boundary: Boundary<'a>,
    /// The corner or child, in Z-order, at each place of VTK's order.
    order: Vec<usize>,
    stack: Vec<PendingChild>,
    spool: Spool,
    /// Each vertex and its parents.
    parents: ExternalSorter<3>,
    rows: u64,
    faces: u64,
    line: Vec<u8>,
}

/// The number of root corners along each axis.
fn lattice(domain: &Domain) -> [u64; 3] {
    [0, 1, 2].map(|axis| u64::from(domain.roots()[axis]) + u64::from(axis < domain.dimension()))
}

pub(super) fn write(export: &mut Exporter) -> Result<()> {
    let (store, domain) = (export.store, &export.store.header().domain);
    let corners = 1 << domain.dimension();
    validate_count(
        "an MFEM file",
        "elements",
        store.counts().elements,
        MAX_COUNT / corners * (corners - 1),
    )?;
    let (file, copy) = (export.file(export.path)?, balanced_copy(export)?);
    let balanced = copy.as_ref().map_or(store, |(store, _)| store);
    let vertices = balanced.counts().nodes + lattice(domain).iter().product::<u64>();
    validate_count("an MFEM file", "vertices", vertices, MAX_COUNT)?;
    let sets = export.sets()?;
    let mut tree = TreeWriter::new(export, &sets)?;
    sweep(
        balanced,
        &export.job,
        Wanted { elements: true, ..Wanted::default() },
        <(Vec<Cell>, Vec<u64>)>::default,
        |(cells, nodes), block, tables| {
            cells.extend(block.cells());
            nodes.extend(&tables.elements);
            Ok(())
        },
        |(cells, nodes)| {
            let mut leaves = cells.drain(..).zip(nodes.chunks(corners as usize));
            leaves.try_for_each(|(cell, nodes)| tree.add(cell, nodes))?;
            nodes.clear();
            Ok(())
        },
    )?;
    write_buffered(file, |out| tree.write(export, out))
}

/// A balanced copy with nodes, or `None` if the tree has nodes already.
fn balanced_copy(export: &mut Exporter) -> Result<Option<(Store, Draft)>> {
    if export.store.header().has_nodes() {
        return Ok(None);
    }
    let plan = Plan { source: None, ..Plan::of_stored(export.store, None, Balance::Edge) };
    let scratch = export.job.scratch_file()?;
    build(&plan, &export.job, &Serial, Some(scratch.path()))?;
    export.job.reserve += export.store.index_bytes() + (2 << 20);
    Ok(Some((Store::open(scratch.path())?, scratch)))
}

impl<'a> TreeWriter<'a> {
    fn new(export: &Exporter<'a>, sets: &'a Sets) -> Result<Self> {
        let domain = &export.store.header().domain;
        let order = [0, 1, 3, 2, 4, 5, 7, 6].map(|c| c ^ usize::from(domain.is_mirrored()));
        Ok(Self {
            domain,
            sets,
            finder: Finder::new(export.store, None),
            boundary: Boundary::new(export.store),
            order: order[..1 << domain.dimension()].to_vec(),
            stack: Vec::new(),
            spool: Spool::new(&export.job, COORDINATES + 1)?,
            parents: ExternalSorter::new(&export.job, export.memory_share)?,
            rows: domain.roots().map(u64::from).iter().product(),
            faces: 0,
            line: Vec::new(),
        })
    }

    /// The vertex id of a cell's corner. The roots' corners take the lowest ids, and other nodes
    /// follow.
    fn vertex(&self, cell: Cell, corner: usize, node: u64) -> u64 {
        let [nx, ny, nz] = lattice(self.domain);
        let [i, j, k] = [0, 1, 2].map(|a| u64::from(cell.index[a]) + (corner >> a & 1) as u64);
        match (i | j | k).trailing_zeros() as i32 >= cell.level {
            true => (i + nx * (j + ny * k)) >> cell.level,
            false => node + nx * ny * nz,
        }
    }

    /// Takes the balanced tree's next leaf, and writes each cell of the original tree that it
    /// completes.
    fn add(&mut self, mut cell: Cell, nodes: &[u64]) -> Result<()> {
        let mut vertices = [0; 8];
        for (corner, node) in self.order.iter().zip(nodes) {
            vertices[*corner] = self.vertex(cell, *corner, *node);
        }
        let Found::Element(leaf, row) = self.finder.find(cell)? else {
            return Err(Error::damaged("the elements do not match the header"));
        };
        loop {
            if cell.level == leaf.level {
                self.leaf(cell, vertices, row)?;
            }
            if cell.level == 0 {
                return Ok(());
            }
            self.stack.push(PendingChild { row: self.rows - 1, vertices });
            if cell.place() + 1 < self.order.len() {
                return Ok(());
            }
            let first = self.stack.len() - self.order.len();
            for corner in 0..self.order.len() {
                vertices[corner] = self.stack[first + corner].vertices[corner];
            }
            cell = cell.ancestor(1);
            if cell.level < leaf.level {
                self.split(cell, first)?;
            }
            self.stack.truncate(first);
        }
    }

    /// Puts what is listed in Z-order into VTK's order.
    fn ordered(&self, items: [u64; 8]) -> [u64; 8] {
        std::array::from_fn(|place| self.order.get(place).map_or(0, |corner| items[*corner]))
    }

    fn row(&mut self, cell: Cell, id: Option<u32>, axes: usize, items: [u64; 8]) -> Result<()> {
        let items = self.ordered(items);
        self.line.clear();
        push_cell(&mut self.line, id, axes, &items[..self.order.len()]);
        self.rows += u64::from(cell.level > 0);
        self.spool.push(if cell.level > 0 { CELLS } else { ROOTS }, &self.line)
    }

    fn leaf(&mut self, cell: Cell, vertices: [u64; 8], row: usize) -> Result<()> {
        let nodes = self.ordered(vertices);
        for face in self.boundary.faces(cell)? {
            self.line.clear();
            push_face(&mut self.line, *face, &nodes[..self.order.len()]);
            self.spool.push(BOUNDARY, &self.line)?;
            self.faces += 1;
        }
        let set = &self.sets.list[self.sets.of(self.finder.block(), row)];
        self.row(cell, Some(set.id), 0, vertices)
    }

    /// Writes the parent of the family that starts at this place in the stack.
    fn split(&mut self, cell: Cell, first: usize) -> Result<()> {
        let (family, all) = (&self.stack[first..], self.order.len() - 1);
        // A new vertex is in the middle of the cell along the axes in `middle`, and at either end
        // along the others. It is defined as the midpoint along the first of those axes, so that
        // all cells around it name the same parents.
        for middle in 1..=all {
            let axis = middle & middle.wrapping_neg();
            for child in (0..=all).filter(|child| child & middle == 0) {
                let (corner, [lower, upper]) =
                    (child | middle, [child, child | axis].map(|c| &family[c]));
                let ends = [lower.vertices[corner ^ axis], upper.vertices[corner]];
                self.parents.push([lower.vertices[corner], ends[0], ends[1]])?;
            }
        }
        let children = std::array::from_fn(|child| family[child & all].row);
        self.row(cell, None, all, children)
    }

    fn write(self, export: &Exporter, out: &mut BufferedFile) -> Result<()> {
        let Self { domain, mut spool, parents, rows, faces, mut line, .. } = self;
        let (dimension, mut count) = (domain.dimension(), 0);
        parents.drain(|row| {
            line.clear();
            push_line(&mut line, b" ", row);
            count += 1;
            spool.push(PARENTS, &line)
        })?;
        let [nx, ny, nz] = lattice(domain);
        let progress = export.job.progress("corners", nx * ny * nz);
        for corner in 0..nx * ny * nz {
            let index = [corner % nx, corner / nx % ny, corner / nx / ny].map(|i| i as u32);
            line.clear();
            push_point(&mut line, &domain.point(Octant::new(index, 0), [0.0; 3])[..dimension]);
            spool.push(COORDINATES, &line)?;
            progress.add(1)?;
        }
        let rows = RowCounts { cells: rows, faces, parents: count, points: nx * ny * nz };
        write_file(dimension, &rows, &mut spool, out)
    }
}
