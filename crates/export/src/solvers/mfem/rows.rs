//! Formats the rows of an MFEM file, and joins its sections.

use std::io::Write;

use octweave_base::{Result, Spool};
use octweave_mesh::Face;

use crate::exporter::{BufferedFile, push_line};
use crate::solvers::common::copy_section;

/// The sections of the spool. The first two are both rows of elements.
pub(super) const ROOTS: usize = 0;
pub(super) const CELLS: usize = 1;
pub(super) const BOUNDARY: usize = 2;
pub(super) const PARENTS: usize = 3;
pub(super) const COORDINATES: usize = 4;

pub(super) const MAX_COUNT: u64 = i32::MAX as u64;

/// Appends a cell's row: the rank (-1 unless it is an element), the attribute, the geometry, the
/// axes on which it is split, and then its children or vertices.
pub(super) fn push_cell(text: &mut Vec<u8>, attribute: Option<u32>, axes: usize, items: &[u64]) {
    text.extend_from_slice(if attribute.is_some() { b"0 " } else { b"-1 " });
    let start = [attribute.unwrap_or(1).into(), if items.len() == 8 { 5 } else { 3 }, axes as u64];
    push_line(text, b" ", start.iter().chain(items).copied());
}

pub(super) fn push_face(text: &mut Vec<u8>, face: Face, element: &[u64]) {
    let start = [face.set as u64 + 1, if element.len() == 8 { 3 } else { 1 }];
    push_line(text, b" ", start.into_iter().chain(face.nodes(element)));
}

pub(super) fn push_point(text: &mut Vec<u8>, point: &[f64]) {
    for coordinate in point {
        text.extend_from_slice(ryu::Buffer::new().format(*coordinate).as_bytes());
        text.push(b' ');
    }
    text.pop();
    text.push(b'\n');
}

/// The number of rows in each section of the file.
#[derive(Default)]
pub(super) struct RowCounts {
    pub cells: u64,
    pub faces: u64,
    pub parents: u64,
    pub points: u64,
}

pub(super) fn write_file(
    dimension: usize,
    rows: &RowCounts,
    spool: &mut Spool,
    out: &mut BufferedFile,
) -> Result<()> {
    let RowCounts { cells, faces, parents, points } = rows;
    for (section, heading) in [
        (ROOTS, format!("MFEM NC mesh v1.0\n\ndimension\n{dimension}\n\nelements\n{cells}\n")),
        (CELLS, String::new()),
        (BOUNDARY, format!("\nboundary\n{faces}\n")),
        (PARENTS, format!("\nvertex_parents\n{parents}\n")),
        (COORDINATES, format!("\ncoordinates\n{points}\n{dimension}\n")),
    ] {
        out.write_all(heading.as_bytes())?;
        copy_section(spool, section, out)?;
    }
    Ok(writeln!(out, "\nmfem_mesh_end")?)
}
