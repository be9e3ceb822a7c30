//! Simplices as Exodus II.

use octweave_base::{ExternalSorter, Result, Spool};

use super::stage::Layout;
use crate::Exporter;
use crate::exporter::write_buffered;
use crate::solvers::exodus_file::{Contents, int};

/// Writes an element block for each set, side sets, node sets and fields.
pub fn write(export: &mut Exporter) -> Result<()> {
    export.require_mesh()?;
    let (file, mut layout) = (export.file(export.path)?, Layout::of_simplices(export, true)?);
    let contents = Contents {
        dimension: layout.dimension,
        shape: (layout.pick(["TRI3", "TRI6", "TETRA", "TETRA10"]), layout.width()),
        face_sets: layout.face_sets.clone(),
        fields: export.numeric_fields(&export.store.header().fields),
        node_fields: Vec::new(),
    };
    let made = layout.stage(
        export,
        contents.block(layout.sets.list.len()),
        true,
        &|batch, sections| {
            contents.encode_points(&batch.points, sections);
            for (row, (id, set, nodes)) in layout.simplices(batch).enumerate() {
                contents.encode_element((id, set, nodes), (&batch.columns, row), sections);
            }
            Ok(())
        },
    )?;
    let mut staged = layout.settle(export, made)?;
    // Exodus's number for the face opposite each corner, and each block's first element.
    let sides = [[2, 3, 1, 0], [2, 3, 1, 4]][layout.dimension - 2];
    let firsts =
        layout.sets.list.iter().scan(1, |sum, set| Some(std::mem::replace(sum, *sum + set.count)));
    let firsts = Vec::from_iter(firsts);
    for set in staged.used(&layout) {
        let (mut all, mut faces) =
            (ExternalSorter::new(&export.job, export.memory_share)?, Spool::new(&export.job, 2)?);
        staged.drain(set, |side, nodes| {
            faces.push(0, &int(firsts[side.set as usize] + side.within))?;
            faces.push(1, &int(sides[side.opposite as usize]))?;
            nodes.iter().try_for_each(|node| all.push([node + 1]))
        })?;
        let sections = Contents::face_set(set);
        (0..2).try_for_each(|n| faces.drain(n, |bytes| staged.spool.push(sections[n], bytes)))?;
        all.drain(|[node]| staged.spool.push(sections[2], &int(node)))?;
    }
    contents.validate(&layout.sets, staged.measures.nodes)?;
    let mesh = (&layout.sets, staged.measures.nodes);
    write_buffered(file, |out| contents.write(export, mesh, &mut staged.spool.into(), out))
}
