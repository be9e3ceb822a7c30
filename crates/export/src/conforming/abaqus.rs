//! Simplices as an Abaqus input file, which needs no equations.

use std::io::Write;

use octweave_base::{ExternalSorter, Result};

use super::stage::Layout;
use crate::Exporter;
use crate::exporter::{push_line, validate_count, write_buffered};
use crate::solvers::abaqus::{push_node, write_materials};
use crate::solvers::common::copy_section;

/// The sections of the spool. Each element set has one.
const NODES: usize = 0;
const ELEMENTS: usize = 1;

/// Writes nodes, element sets, face sets and, where the fields allow, materials.
pub fn write(export: &mut Exporter) -> Result<()> {
    export.require_mesh()?;
    let (file, mut layout) = (export.file(export.path)?, Layout::of_simplices(export, true)?);
    let made =
        layout.stage(export, ELEMENTS + layout.sets.list.len(), true, &|batch, sections| {
            for (id, point) in (batch.first_node + 1..).zip(&batch.points) {
                push_node(sections.of(NODES), id, &point[..layout.dimension]);
            }
            for (id, set, nodes) in layout.simplices(batch) {
                push_line(
                    sections.of(ELEMENTS + set),
                    b", ",
                    [id].iter().chain(nodes).map(|id| id + 1),
                );
            }
            Ok(())
        })?;
    let mut staged = layout.settle(export, made)?;
    let (cells, most) = (staged.measures.cells, staged.measures.cells.max(staged.measures.nodes));
    validate_count("an Abaqus file", "nodes or elements", most, 999_999_999)?;
    // Abaqus's number for the face opposite each corner.
    let (kind, sides) = (
        layout.pick(["CPE3", "CPE6", "C3D4", "C3D10"]),
        [[2, 3, 1, 0], [3, 4, 2, 1]][layout.dimension - 2],
    );
    write_buffered(file, |out| {
        writeln!(out, "** A mesh from octweave.\n*NODE, NSET=NALL")?;
        copy_section(&mut staged.spool, NODES, out)?;
        for (place, set) in layout.sets.list.iter().enumerate().filter(|(_, set)| set.count > 0) {
            writeln!(out, "*ELEMENT, TYPE={kind}, ELSET={}", export.set_name(&layout.sets, set))?;
            copy_section(&mut staged.spool, ELEMENTS + place, out)?;
        }
        if layout.sets.field().is_some() {
            writeln!(out, "*ELSET, ELSET=EALL, GENERATE\n1, {cells}, 1")?;
        }
        for set in staged.used(&layout) {
            let (name, mut all) = (
                layout.face_sets[set].to_uppercase(),
                ExternalSorter::new(&export.job, export.memory_share)?,
            );
            writeln!(out, "*SURFACE, NAME={name}, TYPE=ELEMENT")?;
            staged.drain(set, |side, nodes| {
                writeln!(out, "{}, S{}", side.cell + 1, sides[side.opposite as usize])?;
                nodes.iter().try_for_each(|node| all.push([node + 1]))
            })?;
            writeln!(out, "*NSET, NSET={name}")?;
            all.drain(|[node]| Ok(writeln!(out, "{node}")?))?;
            // A job that was written for hexahedra still finds its sets.
            writeln!(out, "*NSET, NSET={name}_ALL\n{name}")?;
        }
        write_materials(export, &layout.sets, out)
    })
}
