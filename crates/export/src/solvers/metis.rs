//! The mesh file of METIS: each element's nodes.

use std::io::Write;

use octweave_base::{Result, Sections, Spool};
use octweave_mesh::sweep;
use octweave_tree::Wanted;

use super::common::{ALL_TABLES, push_hanging, write_hanging};
use crate::Exporter;
use crate::exporter::{push_line, validate_count, write_buffered};

/// Writes the elements in Z-order, and the hanging nodes beside them.
pub fn write(export: &mut Exporter) -> Result<()> {
    export.require_mesh()?;
    let (store, elements) = (export.store, export.store.counts().elements);
    let corners = store.space().axes() + 1;
    // METIS counts the corners of all elements in a 32-bit integer.
    validate_count("METIS", "elements", elements, i32::MAX as u64 / corners as u64)?;
    export.reserve_memory();
    let mut spool = Spool::new(&export.job, 1)?;
    write_buffered(export.file(export.path)?, |out| {
        writeln!(out, "{elements}")?;
        sweep(
            store,
            &export.job,
            Wanted { points: false, ..ALL_TABLES },
            <(Vec<u8>, Sections)>::default,
            |(text, sections), _, tables| {
                for nodes in tables.elements.chunks(corners) {
                    push_line(text, b" ", nodes.iter().map(|node| node + 1));
                }
                push_hanging(sections.of(0), &tables.hanging);
                Ok(())
            },
            |(text, sections)| {
                out.write_all(text)?;
                text.clear();
                spool.take(sections)
            },
        )
    })?;
    write_hanging(export, "METIS", &mut spool, 0)
}
