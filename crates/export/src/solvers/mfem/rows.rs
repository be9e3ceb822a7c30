//! Formats the rows and headings of an MFEM file.

use std::io::Write;

use octweave_base::Result;
use octweave_mesh::Face;

use crate::digits::{push_id, push_ids};
use crate::exporter::BufferedFile;

/// The sections of the file. The first has the rows of all cells, from the roots on.
pub(super) const ROOTS: usize = 0;
pub(super) const BOUNDARY: usize = 1;
pub(super) const PARENTS: usize = 2;
pub(super) const COORDINATES: usize = 3;

pub(super) const MAX_COUNT: u64 = i32::MAX as u64;

/// Appends a cell's row: the rank (-1 unless it is an element), the attribute, the geometry, the
/// axes on which it is split, and then its children or vertices.
#[inline]
pub(super) fn push_cell(text: &mut Vec<u8>, attribute: Option<u32>, axes: usize, items: &[u64]) {
    match attribute {
        Some(attribute) => {
            text.extend_from_slice(b"0 ");
            push_id(text, attribute.into(), b" ");
        }
        None => text.extend_from_slice(b"-1 1 "),
    }
    text.extend_from_slice(&[
        if items.len() == 8 { b'5' } else { b'3' },
        b' ',
        b'0' + axes as u8,
        b' ',
    ]);
    push_ids(text, b" ", items.iter().copied());
}

pub(super) fn push_face(text: &mut Vec<u8>, face: Face, element: &[u64]) {
    let start = [face.set as u64 + 1, if element.len() == 8 { 3 } else { 1 }];
    push_ids(text, b" ", start.into_iter().chain(face.nodes(element)));
}

pub(super) fn push_coordinate(text: &mut Vec<u8>, coordinate: f64) {
    text.extend_from_slice(ryu::Buffer::new().format(coordinate).as_bytes());
}

/// Writes what comes before a section with so many rows.
pub(super) fn write_heading(
    out: &mut BufferedFile,
    section: usize,
    dimension: usize,
    rows: u64,
) -> Result<()> {
    Ok(match section {
        ROOTS => write!(out, "MFEM NC mesh v1.0\n\ndimension\n{dimension}\n\nelements\n{rows}\n"),
        BOUNDARY => write!(out, "\nboundary\n{rows}\n"),
        PARENTS => write!(out, "\nvertex_parents\n{rows}\n"),
        _ => write!(out, "\ncoordinates\n{rows}\n{dimension}\n"),
    }?)
}

pub(super) fn write_end(out: &mut BufferedFile) -> Result<()> {
    Ok(writeln!(out, "\nmfem_mesh_end")?)
}
