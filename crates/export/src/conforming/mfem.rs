//! Simplices as MFEM's conforming mesh.

use std::io::Write;

use octweave_base::Result;
use octweave_conform::{Cells, Order};

use super::stage::{Layout, push_point};
use crate::Exporter;
use crate::exporter::{push_line, validate_count, write_buffered};
use crate::solvers::common::copy_section;

/// The sections of the spool.
const ELEMENTS: usize = 0;
const VERTICES: usize = 1;
const MIDDLES: usize = 2;

/// Writes the elements and the boundary with their attributes. Order 2 is a field of nodes, whose values are
/// those at the vertices and then those at the edges, in the order in which elements first have them.
pub fn write(export: &mut Exporter) -> Result<()> {
    export.require_mesh()?;
    let order = if export.options.order == Some(2) { Order::MiddlesApart } else { Order::Linear };
    let (file, mut layout) =
        (export.file(export.path)?, Layout::new(export, Cells::Simplices(order), true)?);
    // MFEM's numbers for a triangle or a tetrahedron, and for its face.
    let (dimension, [kind, face]) = (layout.dimension, [[2, 1], [4, 2]][layout.dimension - 2]);
    let made = layout.stage(export, 3, false, &|batch, sections| {
        for (section, points) in [(VERTICES, &batch.points), (MIDDLES, &batch.middles)] {
            points.iter().for_each(|point| push_point(sections.of(section), &point[..dimension]));
        }
        for (_, set, nodes) in layout.simplices(batch) {
            let head = [layout.sets.list[set].id.into(), kind];
            push_line(
                sections.of(ELEMENTS),
                b" ",
                head.iter().chain(&nodes[..=dimension]).copied(),
            );
        }
        Ok(())
    })?;
    let mut staged = layout.settle(export, made)?;
    validate_count("an MFEM file", "elements", staged.measures.cells, i32::MAX as u64)?;
    write_buffered(file, |out| {
        writeln!(
            out,
            "MFEM mesh v1.0\n\ndimension\n{dimension}\n\nelements\n{}",
            staged.measures.cells
        )?;
        copy_section(&mut staged.spool, ELEMENTS, out)?;
        let (used, mut line) = (staged.used(&layout), Vec::new());
        writeln!(out, "\nboundary\n{}", used.iter().map(|set| staged.count(*set)).sum::<u64>())?;
        for set in used {
            staged.drain(set, |_, nodes| {
                line.clear();
                push_line(
                    &mut line,
                    b" ",
                    [set as u64 + 1, face].iter().chain(&nodes[..dimension]).copied(),
                );
                Ok(out.write_all(&line)?)
            })?;
        }
        writeln!(out, "\nvertices\n{}", staged.measures.nodes)?;
        match order {
            Order::Linear => writeln!(out, "{dimension}")?,
            _ => writeln!(
                out,
                "\nnodes\nFiniteElementSpace\nFiniteElementCollection: H1_{dimension}D_P2\nVDim: {dimension}\nOrdering: 1\n"
            )?,
        }
        [VERTICES, MIDDLES]
            .into_iter()
            .try_for_each(|section| copy_section(&mut staged.spool, section, out))
    })
}
