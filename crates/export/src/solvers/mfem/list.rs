//! Writes an MFEM mesh in which every element is a root, and hanging nodes are midpoints.
//!
//! MFEM defines a face's centre as the midpoint of two edge midpoints. Beside a void, one of those
//! may not be a node of the mesh. MFEM knows only vertices of cells, so such a midpoint gets a
//! dummy cell of rank -1 that touches nothing else.

use octweave_base::{ExternalSorter, Result, Sections, Spool};
use octweave_mesh::{Boundary, sweep};

use super::rows::{
    BOUNDARY, COORDINATES, MAX_COUNT, PARENTS, ROOTS, push_cell, push_coordinate, push_face,
    write_end, write_heading,
};
use crate::Exporter;
use crate::digits::{CoordinateTexts, push_ids};
use crate::exporter::{validate_count, write_buffered};
use crate::solvers::common::{ALL_TABLES, copy_section};

/// The number of rows in each section of the file.
#[derive(Default)]
struct RowCounts {
    cells: u64,
    faces: u64,
    parents: u64,
    points: u64,
}

/// A hanging node's use of an edge: the edge's two ends, then `is_centre << 32 | node`. The node is
/// the edge's midpoint, or if `is_centre` the centre of a face at that edge.
type EdgeUse = [u64; 3];

fn edge_use(ends: &[i64], is_centre: bool, node: i64) -> EdgeUse {
    [ends[0] as u64, ends[1] as u64, u64::from(is_centre) << 32 | node as u64]
}

pub(super) fn write(export: &mut Exporter) -> Result<()> {
    export.require_nodes()?;
    let store = export.store;
    let (counts, dimension) = (store.counts(), store.header().domain.dimension());
    validate_count("an MFEM file", "vertices", counts.nodes, MAX_COUNT)?;
    let (file, sets) = (export.file(export.path)?, export.sets()?);
    let mut spool = Spool::new(&export.job, COORDINATES + 1)?;
    let mut uses = ExternalSorter::new(&export.job, export.memory_share / 2)?;
    let mut rows =
        RowCounts { cells: counts.elements, points: counts.nodes, ..RowCounts::default() };
    sweep(
        store,
        &export.job,
        ALL_TABLES,
        || {
            (
                Boundary::new(store),
                Sections::default(),
                Vec::new(),
                0,
                CoordinateTexts::new(push_coordinate),
            )
        },
        |(boundary, sections, own, faces, texts), block, tables| {
            let elements = block.cells().zip(tables.elements.chunks(1 << dimension));
            for (row, (cell, nodes)) in elements.enumerate() {
                push_cell(sections.of(ROOTS), Some(sets.list[sets.of(block, row)].id), 0, nodes);
                for face in boundary.faces(cell)? {
                    push_face(sections.of(BOUNDARY), *face, nodes);
                    *faces += 1;
                }
            }
            let text = sections.of(COORDINATES);
            tables.points.iter().for_each(|point| texts.push(text, b" ", &point[..dimension]));
            for row in &tables.hanging {
                let edges = row[1..].chunks(2).filter(|ends| ends[0] >= 0);
                own.extend(edges.map(|ends| edge_use(ends, row[3] >= 0, row[0])));
            }
            Ok(())
        },
        |(_, sections, own, faces, _)| {
            rows.faces += std::mem::take(faces);
            own.drain(..).try_for_each(|edge| uses.push(edge))?;
            spool.take(sections)
        },
    )?;
    push_parents(export, uses, &mut rows, &mut spool)?;
    validate_count("an MFEM file", "vertices", rows.points, MAX_COUNT)?;
    write_buffered(file, |out| {
        for (section, count) in
            [rows.cells, rows.faces, rows.parents, rows.points].into_iter().enumerate()
        {
            write_heading(out, section, dimension, count)?;
            copy_section(&mut spool, section, out)?;
        }
        write_end(out)
    })
}

fn push_parents(
    export: &Exporter,
    uses: ExternalSorter<3>,
    rows: &mut RowCounts,
    spool: &mut Spool,
) -> Result<()> {
    let mut centres = ExternalSorter::new(&export.job, export.memory_share / 2)?;
    let (mut last_edge, mut middle, mut line) = (None, 0, Vec::new());
    let mut push = |spool: &mut Spool, row: [u64; 3]| {
        line.clear();
        push_ids(&mut line, b" ", row);
        rows.parents += 1;
        spool.push(PARENTS, &line)
    };
    uses.drain(|[a, b, node]| {
        let (is_centre, node) = (node >> 32 == 1, node & 0xffff_ffff);
        if last_edge.replace([a, b]) != Some([a, b]) {
            middle = if is_centre { rows.points } else { node };
            push(spool, [middle, a, b])?;
            if is_centre {
                let mut cell = Vec::new();
                push_cell(&mut cell, None, 0, &Vec::from_iter(middle..middle + 8));
                spool.push(ROOTS, &cell)?;
                spool.push(COORDINATES, &b"0 0 0\n".repeat(8))?;
                (rows.cells, rows.points) = (rows.cells + 1, rows.points + 8);
            }
        }
        if is_centre { centres.push([node, middle]) } else { Ok(()) }
    })?;
    // Each centre comes twice, once for each edge.
    let mut first = None;
    centres.drain(|[centre, middle]| match first.take() {
        Some(other) => push(spool, [centre, other, middle]),
        None => {
            first = Some(middle);
            Ok(())
        }
    })
}
