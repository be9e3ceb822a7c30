//! The rows of the roots, and of their corners. Neither needs any node's id.

use std::io::Write;

use octweave_base::{Context, Error, Result};
use octweave_mesh::Sets;
use octweave_store::DecodedBlock;
use octweave_tree::{Octant, bits};

use super::cells::Numbers;
use super::rows::{COORDINATES, ROOTS, push_cell, push_coordinate, write_heading};
use crate::Exporter;
use crate::digits::CoordinateTexts;
use crate::exporter::BufferedFile;

/// Writes the start of the file, up to the last root. It counts the rows of the cells below each as they will come.
pub(super) fn write_roots(export: &Exporter, sets: &Sets, out: &mut BufferedFile) -> Result<()> {
    let (store, domain) = (export.store, &export.store.header().domain);
    let (numbers, _lock) = (Numbers::new(domain), store.hold()?);
    write_heading(out, ROOTS, domain.dimension(), numbers.cells(store.counts().elements))?;
    let (progress, last) = (export.job.progress("roots", store.blocks(None)), numbers.corners - 1);
    let (mut block, mut text) = (DecodedBlock::default(), Vec::new());
    let (mut rows, mut children) = (numbers.roots(), [0; 8]);
    for number in 0..store.blocks(None) {
        let entry = store.block(None, number)?;
        block.read_shape(store, &entry)?;
        if block.runs.iter().any(|run| run.leaves != run.elements) {
            return Err(Error::damaged("the elements do not match the header"))
                .in_file(store.path());
        } else if block.runs.iter().any(|run| run.parent.level < 0) {
            block.read(store, &entry)?;
        }
        let mut element = 0;
        for run in &block.runs {
            if run.parent.level > 0 {
                rows += run.count() as u64 - 1;
            }
            // Deeper down, only a run's last leaf can complete a root's child.
            let leaves = if run.parent.level > 0 { 1 << run.last().place() } else { run.leaves };
            for (row, mut cell) in
                (element..).zip(bits::each(leaves).map(|leaf| run.parent.child(leaf)))
            {
                if cell.level == 0 {
                    let vertices = numbers.ordered(&numbers.vertices(cell, &[]));
                    push_cell(
                        &mut text,
                        Some(sets.list[sets.of(&block, row)].id),
                        0,
                        &vertices[..=last],
                    );
                }
                while cell.level > 0 {
                    if cell.level == 1 {
                        children[cell.place()] = rows;
                    }
                    rows += 1;
                    if cell.place() < last {
                        break;
                    } else if cell.level == 1 {
                        push_cell(&mut text, None, last, &numbers.ordered(&children)[..=last]);
                    }
                    cell = cell.ancestor(1);
                }
            }
            element += run.count();
        }
        out.write_all(&text)?;
        text.clear();
        progress.add(1)?;
    }
    Ok(())
}

/// Writes the coordinates of the roots' corners.
pub(super) fn write_corners(export: &Exporter, out: &mut BufferedFile) -> Result<()> {
    let domain = &export.store.header().domain;
    let ([nx, ny, nz], dimension) = (Numbers::new(domain).lattice, domain.dimension());
    write_heading(out, COORDINATES, dimension, nx * ny * nz)?;
    let (mut texts, mut line) = (CoordinateTexts::new(push_coordinate), Vec::new());
    let progress = export.job.progress("corners", nx * ny * nz);
    for corner in 0..nx * ny * nz {
        let index = [corner % nx, corner / nx % ny, corner / nx / ny].map(|i| i as u32);
        line.clear();
        texts.push(&mut line, b" ", &domain.point(Octant::new(index, 0), [0.0; 3])[..dimension]);
        out.write_all(&line)?;
        progress.add(1)?;
    }
    Ok(())
}
