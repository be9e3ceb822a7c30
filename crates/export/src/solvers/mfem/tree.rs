//! Writes an MFEM mesh with its whole refinement tree, so that MFEM can also coarsen it.
//!
//! A tree without nodes takes its vertex ids from a balanced copy. MFEM allows the gaps in the ids
//! that this leaves.

use std::io::Write;

use octweave_base::output::Draft;
use octweave_base::{Error, Result, Spool};
use octweave_comm::Serial;
use octweave_mesh::{Plan, Sets, build, sweep};
use octweave_store::{DecodedBlock, Finder, Found, Store};
use octweave_tree::{Balance, MeshTables, Wanted};

use super::cells::{CellPrinter, Numbers, Subtree};
use super::parents::ParentTable;
use super::roots::{write_corners, write_roots};
use super::rows::{BOUNDARY, MAX_COUNT, write_end, write_heading};
use crate::Exporter;
use crate::exporter::{BufferedFile, validate_count, write_buffered};
use crate::solvers::common::copy_section;

/// One thread's stretch of the balanced tree's leaves.
struct Stretch<'a> {
    numbers: Numbers,
    sets: &'a Sets,
    /// Finds the leaves of the original tree, if the balanced one is a copy.
    original: Option<Finder<'a>>,
    printer: CellPrinter<'a>,
    /// The rows before the next leaf, if they are known.
    rows: Option<u64>,
    /// The places where rows of cells that began before the stretch belong: the lengths of the printer's texts
    /// there, and the subtrees that complete those cells.
    gaps: Vec<([usize; 2], Vec<Subtree>)>,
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
    let vertices = balanced.counts().nodes + Numbers::new(domain).first_node();
    validate_count("an MFEM file", "vertices", vertices, MAX_COUNT)?;
    let sets = export.sets()?;
    write_buffered(file, |out| {
        write_roots(export, &sets, out)?;
        write_cells(export, &sets, copy.as_ref().map(|(store, _)| store), out)?
            .write(&export.job, out)?;
        write_corners(export, out)?;
        write_end(out)
    })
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

/// Writes the cells below the roots and the boundary, and returns the vertices' parents.
fn write_cells(
    export: &Exporter,
    sets: &Sets,
    copy: Option<&Store>,
    out: &mut BufferedFile,
) -> Result<ParentTable> {
    let (store, job, numbers) =
        (export.store, &export.job, Numbers::new(&export.store.header().domain));
    let mut parents = ParentTable::new(job, export.memory_share, numbers.first_node())?;
    let (mut top, mut boundary) = (CellPrinter::new(store), Spool::new(job, 1)?);
    let fresh = || Stretch {
        numbers,
        sets,
        original: copy.map(|_| Finder::new(store, None)),
        printer: CellPrinter::new(store),
        rows: None,
        gaps: Vec::new(),
    };
    let wanted = Wanted { elements: true, ..Wanted::default() };
    sweep(copy.unwrap_or(store), job, wanted, fresh, Stretch::print, |own| {
        own.leave_gap();
        let mut done = [0; 2];
        for (ends, subtrees) in own.gaps.drain(..) {
            for subtree in subtrees {
                top.join(subtree)?;
            }
            let printed = [0, 1].map(|n| &own.printer.texts[n][done[n]..ends[n]]);
            for [cells, faces] in [printed, top.texts.each_ref().map(Vec::as_slice)] {
                out.write_all(cells)?;
                boundary.push(0, faces)?;
            }
            top.texts.iter_mut().for_each(Vec::clear);
            done = ends;
        }
        own.printer.texts.iter_mut().for_each(Vec::clear);
        top.faces += std::mem::take(&mut own.printer.faces);
        parents.take(&mut own.printer.parents)?;
        parents.take(&mut top.parents)
    })?;
    write_heading(out, BOUNDARY, 0, top.faces)?;
    copy_section(&mut boundary, 0, out).map(|()| parents)
}

impl Stretch<'_> {
    fn leave_gap(&mut self) {
        let ends = self.printer.texts.each_ref().map(Vec::len);
        self.gaps.push((ends, std::mem::take(&mut self.printer.waiting)));
        self.rows = None;
    }

    fn print(&mut self, block: &DecodedBlock, tables: &MeshTables) -> Result<()> {
        let (numbers, sets, before) = (self.numbers, self.sets, block.block.before);
        self.printer.parents.extend(numbers.first_node() + before.nodes, block.block.counts.nodes);
        let mut leaves = block.cells().zip(tables.elements.chunks(numbers.corners));
        let whole = || vec![(0, 0..block.block.counts.elements as usize)];
        for (set, rows) in self.original.as_ref().map_or_else(|| sets.stretches(block), |_| whole())
        {
            for (row, (cell, nodes)) in rows.zip(&mut leaves) {
                let (leaf, element, set) = match &mut self.original {
                    None => (cell, before.elements + row as u64, set),
                    Some(finder) => {
                        let Found::Element(leaf, row) = finder.find(cell)? else {
                            return Err(Error::damaged("the elements do not match the header"));
                        };
                        let block = finder.block();
                        (leaf, block.block.before.elements + row as u64, sets.of(block, row))
                    }
                };
                self.rows = self.printer.add(Subtree {
                    cell,
                    vertices: numbers.vertices(cell, nodes),
                    rows: self.rows.unwrap_or_else(|| numbers.rows_before(leaf, element)),
                    leaf: (leaf.level, sets.list[set].id),
                })?;
                if self.rows.is_none() {
                    self.leave_gap();
                }
            }
        }
        Ok(())
    }
}
