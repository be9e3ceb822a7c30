//! Simplices in Gmsh's format 4.1, as text.

use std::io::Write;

use octweave_base::Result;
use octweave_base::text::printable;
use octweave_tree::Octant;

use super::stage::{Layout, push_point};
use crate::Exporter;
use crate::exporter::{push_line, write_buffered};
use crate::solvers::common::copy_section;

/// The section of the spool with the nodes. Each field and then each element set has one after it.
const NODES: usize = 0;

/// A box around the domain, as an entity has it.
fn bounds(export: &Exporter) -> String {
    let domain = &export.store.header().domain;
    let corner = |n: usize| {
        domain.point(
            Octant::default(),
            [0, 1, 2].map(|a| f64::from(domain.roots()[a]) * (n >> a & 1) as f64),
        )
    };
    let end = |pick: fn(f64, f64) -> f64| {
        [0, 1, 2]
            .map(|a| format!("{:?}", (1..8).fold(corner(0)[a], |end, n| pick(end, corner(n)[a]))))
    };
    [end(f64::min), end(f64::max)].concat().join(" ")
}

/// Writes an entity and a physical group for each element set and each face set, and the fields as element data.
pub fn write(export: &mut Exporter) -> Result<()> {
    export.require_mesh()?;
    let (file, mut layout) = (export.file(export.path)?, Layout::of_simplices(export, true)?);
    let (fields, dimension) =
        (export.numeric_fields(&export.store.header().fields), layout.dimension);
    let elements = NODES + 1 + fields.len();
    let made =
        layout.stage(export, elements + layout.sets.list.len(), false, &|batch, sections| {
            batch.points.iter().for_each(|point| push_point(sections.of(NODES), point));
            for (id, set, nodes) in layout.simplices(batch) {
                // Gmsh has the last two of a tetrahedron's ten nodes the other way round.
                let nodes = (0..nodes.len()).map(|n| nodes[if n >= 8 { n ^ 1 } else { n }]);
                push_line(
                    sections.of(elements + set),
                    b" ",
                    [id].into_iter().chain(nodes).map(|id| id + 1),
                );
            }
            for (section, (place, field)) in (NODES + 1..).zip(&fields) {
                let (text, values) =
                    (sections.of(section), batch.columns[*place].chunks(field.kind().words()));
                for (id, words) in (batch.first_cell + 1..).zip(values) {
                    text.extend_from_slice(itoa::Buffer::new().format(id).as_bytes());
                    text.push(b' ');
                    push_point(text, &[field.kind().number(words)]);
                }
            }
            Ok(())
        })?;
    let mut staged = layout.settle(export, made)?;
    let (faces, bounds, (nodes, cells)) =
        (staged.used(&layout), bounds(export), (staged.measures.nodes, staged.measures.cells));
    let sets = Vec::from_iter(layout.sets.list.iter().enumerate().filter(|(_, set)| set.count > 0));
    let lower =
        faces.iter().map(|set| (dimension - 1, *set as u32 + 1, layout.face_sets[*set].clone()));
    let groups = Vec::from_iter(lower.chain(
        sets.iter().map(|(_, set)| (dimension, set.id, export.set_name(&layout.sets, set))),
    ));
    write_buffered(file, |out| {
        writeln!(out, "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$PhysicalNames\n{}", groups.len())?;
        groups
            .iter()
            .try_for_each(|(dimension, id, name)| writeln!(out, "{dimension} {id} \"{name}\""))?;
        let [curves, surfaces, volumes] =
            [1, 2, 3].map(|own| groups.iter().filter(|group| group.0 == own).count());
        writeln!(out, "$EndPhysicalNames\n$Entities\n0 {curves} {surfaces} {volumes}")?;
        groups.iter().try_for_each(|(_, id, _)| writeln!(out, "{id} {bounds} 1 {id} 0"))?;
        writeln!(
            out,
            "$EndEntities\n$Nodes\n1 {nodes} 1 {nodes}\n{dimension} {} 0 {nodes}",
            sets[0].1.id
        )?;
        (1..=nodes).try_for_each(|id| writeln!(out, "{id}"))?;
        copy_section(&mut staged.spool, NODES, out)?;
        let (all, [face, kind]) = (
            cells + faces.iter().map(|set| staged.count(*set)).sum::<u64>(),
            layout.pick([[1, 2], [8, 9], [2, 4], [9, 11]]),
        );
        writeln!(out, "$EndNodes\n$Elements\n{} {all} 1 {all}", groups.len())?;
        for (place, set) in &sets {
            writeln!(out, "{dimension} {} {kind} {}", set.id, set.count)?;
            copy_section(&mut staged.spool, elements + place, out)?;
        }
        let (mut ids, mut line) = (cells.., Vec::new());
        for set in faces {
            writeln!(out, "{} {} {face} {}", dimension - 1, set + 1, staged.count(set))?;
            staged.drain(set, |_, nodes| {
                line.clear();
                push_line(&mut line, b" ", ids.next().iter().chain(nodes).map(|id| id + 1));
                Ok(out.write_all(&line)?)
            })?;
        }
        writeln!(out, "$EndElements")?;
        for (section, (_, field)) in (NODES + 1..).zip(&fields) {
            let name = printable(field.name()).replace('"', "'");
            writeln!(out, "$ElementData\n1\n\"{name}\"\n1\n0\n3\n0\n1\n{all}")?;
            copy_section(&mut staged.spool, section, out)?;
            // Some readers need a value for every element, the faces too.
            (cells + 1..=all).try_for_each(|id| writeln!(out, "{id} 0"))?;
            writeln!(out, "$EndElementData")?;
        }
        Ok(())
    })
}
