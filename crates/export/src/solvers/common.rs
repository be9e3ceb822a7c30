//! What the solver formats share: ids from 1, spooled sections, and the CSV file of hanging nodes.

use std::io::Write;

use octweave_base::{Result, Spool};
use octweave_tree::Wanted;

use crate::Exporter;
use crate::digits::push_ids;
use crate::exporter::{BufferedFile, write_buffered};

pub(super) const ALL_TABLES: Wanted = Wanted { elements: true, points: true, hanging: true };

/// The node and the masters in a row of the hanging table, numbered from 1.
pub(super) fn one_based_ids(row: &[i64; 5]) -> impl Iterator<Item = u64> + Clone {
    row.iter().take_while(|id| **id >= 0).map(|id| *id as u64 + 1)
}

/// Moves a section of the spool into the file.
pub(crate) fn copy_section(
    spool: &mut Spool,
    section: usize,
    out: &mut BufferedFile,
) -> Result<()> {
    spool.drain(section, |bytes| Ok(out.write_all(bytes)?))
}

/// Appends rows for [`write_hanging`].
pub(super) fn push_hanging(text: &mut Vec<u8>, rows: &[[i64; 5]]) {
    for row in rows {
        push_ids(text, b",", one_based_ids(row));
        if row[3] < 0 {
            text.pop();
            text.extend_from_slice(b",,\n");
        }
    }
}

/// Writes a spool's section of hanging nodes beside a mesh whose format has no constraints.
pub(super) fn write_hanging(
    export: &mut Exporter,
    format: &str,
    spool: &mut Spool,
    rows: usize,
) -> Result<()> {
    let (path, count) = (export.path_with_suffix(".hanging.csv"), export.store.counts().hanging());
    if count > 0 {
        let (count, path) = (octweave_base::text::grouped(count), path.display());
        export.warnings.push(format!(
            "{format} cannot hold constraints, so the solver must take the {count} hanging nodes \
             from {path}"
        ).into());
    }
    write_buffered(export.file(&path)?, |out| {
        writeln!(out, "node,master1,master2,master3,master4")?;
        copy_section(spool, rows, out)
    })
}
