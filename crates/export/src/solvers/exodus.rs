//! Exodus II: an element block for each set, side sets, node sets and fields.
//!
//! The file holds the coordinates and the elements, then the face sets, and then the fields' values. Only the
//! face sets' lengths are not known ahead, so all else is written straight into its place.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Seek;
use std::ops::Range;
use std::sync::Mutex;

use octweave_base::parallel::Unpoisoned;
use octweave_base::{ExternalSorter, Result, Sections, Spool};
use octweave_mesh::{Boundary, NamedSets, Sets, scan, sweep};
use octweave_store::{DecodedBlock, Field};
use octweave_tree::{Domain, MeshTables};

use super::common::{ALL_TABLES, push_hanging, write_hanging};
use super::exodus_file::{COORDINATES, Contents, HANGING, int, push_each};
use crate::Exporter;
use crate::assembly::Assembly;
use crate::exporter::write_buffered;

/// Exodus's numbers for the sides -x, +x, -y, +y, -z and +z.
const SIDE_NUMBERS: [u64; 6] = [4, 2, 1, 3, 5, 6];

/// Values are written once there are so many bytes of them.
const VALUE_BYTES: usize = 1 << 20;

struct Hexahedra<'a> {
    contents: Contents<'a>,
    domain: &'a Domain,
    sets: Sets,
    named: NamedSets,
}

/// What one thread has encoded from a few blocks of the database.
struct Encoded<'a> {
    boundary: Boundary<'a>,
    sections: Sections,
    /// Boundary faces: the element's set, its place among that set's in `sections`, the face set, and the side.
    faces: Vec<[usize; 4]>,
    /// Pairs of a face set and one of its nodes.
    nodes: Vec<[u64; 2]>,
}

/// Writes the mesh, and the hanging nodes beside it.
pub fn write(export: &mut Exporter) -> Result<()> {
    export.require_mesh()?;
    let (header, nodes) = (export.store.header(), export.store.counts().nodes);
    let (dimension, named) = (header.domain.dimension(), NamedSets::of(header));
    let [fields, node_fields] =
        [&header.fields, &header.node_fields].map(|fields| export.numeric_fields(fields));
    let shape = [("QUAD4", 4), ("HEX8", 8)][dimension - 2];
    let contents = Contents { dimension, shape, face_sets: named.names(), fields, node_fields };
    let (file, sets) = (export.file(export.path)?, export.sets()?);
    contents.validate(&sets, nodes)?;
    octweave_mesh::check_sweep_budget(export.store, &export.job)?;
    let all = Hexahedra { contents, domain: &header.domain, sets, named };
    let mut assembly = all.assembly(export)?;
    write_buffered(file, |out| {
        // The header is as long whatever the face sets' lengths, so a first one finds the elements' places.
        let face_sections =
            Vec::from_iter(all.face_sets(export)?.into_iter().flat_map(Contents::face_set));
        face_sections.iter().for_each(|section| assembly.expect(*section, 4));
        all.contents.write(export, (&all.sets, nodes), &mut assembly, out)?;
        face_sections.iter().for_each(|section| assembly.forget(*section));
        all.write_mesh(export, &mut assembly, out.get_ref())?;
        out.rewind()?;
        all.contents.write(export, (&all.sets, nodes), &mut assembly, out)?;
        all.write_values(export, &mut assembly, out.get_ref())?;
        assembly.finish()
    })?;
    write_hanging(export, "Exodus", &mut assembly.spool, HANGING)
}

/// Appends some rows of a field's column.
fn push_values(bytes: &mut Vec<u8>, field: &Field, column: &[u32], rows: Range<usize>) {
    let (kind, size) = (field.kind(), field.kind().words());
    let values = column[rows.start * size..rows.end * size].chunks_exact(size);
    push_each(bytes, values.map(|words| kind.number(words).to_be_bytes()));
}

impl Hexahedra<'_> {
    /// The sections, with the lengths that are known.
    fn assembly(&self, export: &Exporter) -> Result<Assembly> {
        let (contents, nodes) = (&self.contents, export.store.counts().nodes);
        let mut assembly = Assembly::from(Spool::new(&export.job, contents.node_field(0))?);
        let on_nodes = (COORDINATES..)
            .take(contents.dimension)
            .chain(contents.node_field(0)..contents.block(0));
        on_nodes.for_each(|section| assembly.expect(section, 8 * nodes));
        for (place, set) in self.sets.list.iter().enumerate() {
            let sizes = [4 * contents.shape.1 as u64, 4]
                .into_iter()
                .chain(contents.fields.iter().map(|_| 8));
            for (section, size) in (contents.block(place)..).zip(sizes) {
                assembly.expect(section, size * set.count);
            }
        }
        Ok(assembly)
    }

    /// The face sets that have any faces.
    fn face_sets(&self, export: &Exporter) -> Result<BTreeSet<usize>> {
        type State<'a> = (Option<Boundary<'a>>, BTreeSet<usize>);
        let found = scan(
            export.store,
            &export.job,
            "faces",
            0,
            |(boundary, used): &mut State, block, _| {
                let boundary = boundary.get_or_insert_with(|| Boundary::new(export.store));
                boundary.each_face(block, |row, cell, face| {
                    used.extend(self.named.of_face(self.domain, (block, row), cell, face))
                })
            },
        )?;
        Ok(found.into_iter().flat_map(|(_, used)| used).collect())
    }

    /// Writes the coordinates and the elements, and spools the face sets and the hanging nodes.
    fn write_mesh(&self, export: &Exporter, assembly: &mut Assembly, file: &File) -> Result<()> {
        let (store, job) = (export.store, &export.job);
        let mut nodes = ExternalSorter::new(job, export.memory_share)?;
        // Exodus numbers the elements one block after another.
        let before = |sum: &mut u64, count| Some(std::mem::replace(sum, *sum + count));
        let firsts = Vec::from_iter(self.sets.list.iter().map(|set| set.count).scan(1, before));
        let fresh = || Encoded {
            boundary: Boundary::new(store),
            sections: Sections::default(),
            faces: Vec::new(),
            nodes: Vec::new(),
        };
        let encode = |own: &mut Encoded, block: &_, tables: &_| self.encode(own, block, tables);
        sweep(store, job, ALL_TABLES, fresh, encode, |own| {
            for [set, place, face_set, side] in own.faces.drain(..) {
                let number =
                    firsts[set] + assembly.filled(self.contents.block(set) + 1) / 4 + place as u64;
                assembly.spool.push(Contents::face_set(face_set)[0], &int(number))?;
                assembly.spool.push(Contents::face_set(face_set)[1], &int(SIDE_NUMBERS[side]))?;
            }
            own.nodes.drain(..).try_for_each(|node| nodes.push(node))?;
            assembly.take(file, &mut own.sections)
        })?;
        nodes.drain(|[set, node]| {
            assembly.spool.push(Contents::face_set(set as usize)[2], &int(node + 1))
        })
    }

    fn encode(&self, own: &mut Encoded, block: &DecodedBlock, tables: &MeshTables) -> Result<()> {
        let (contents, sections, marked) = (&self.contents, &mut own.sections, own.nodes.len());
        let nodes_of = |rows: Range<usize>| {
            &tables.elements[rows.start * contents.shape.1..rows.end * contents.shape.1]
        };
        contents.encode_points(&tables.points, sections);
        push_hanging(sections.of(HANGING), &tables.hanging);
        let (stretches, mut places) = (self.sets.stretches(block), Vec::new());
        for (set, rows) in &stretches {
            push_each(
                sections.of(contents.block(*set)),
                nodes_of(rows.clone()).iter().map(|node| int(node + 1)),
            );
            let (ids, first) =
                (sections.of(contents.block(*set) + 1), block.block.before.elements + 1);
            places.push(ids.len() / 4);
            push_each(ids, rows.clone().map(|row| int(first + row as u64)));
        }
        own.boundary.each_face(block, |row, cell, face| {
            let stretch = stretches.partition_point(|(_, rows)| rows.end <= row);
            let (set, rows) = &stretches[stretch];
            for face_set in self.named.of_face(self.domain, (block, row), cell, face) {
                own.faces.push([*set, places[stretch] + row - rows.start, face_set, face.side]);
                own.nodes
                    .extend(face.nodes(nodes_of(row..row + 1)).map(|node| [face_set as u64, node]));
            }
        })?;
        own.nodes[marked..].sort_unstable();
        own.nodes.dedup();
        Ok(())
    }

    fn write_values(&self, export: &Exporter, assembly: &mut Assembly, file: &File) -> Result<()> {
        let Contents { fields, node_fields, .. } = &self.contents;
        if fields.is_empty() && node_fields.is_empty() {
            return Ok(());
        }
        let shared = Mutex::new((assembly, Sections::default(), 0));
        scan(export.store, &export.job, "values", 0, |_: &mut (), block, turn| {
            let (stretches, nodes) =
                (self.sets.stretches(block), block.block.counts.nodes as usize);
            turn.take(|| {
                let (assembly, sections, bytes) = &mut *shared.lock().unpoisoned();
                for (section, (place, field)) in (self.contents.node_field(0)..).zip(node_fields) {
                    push_values(sections.of(section), field, &block.node_columns[*place], 0..nodes);
                    *bytes += 8 * nodes;
                }
                for (set, rows) in stretches {
                    for (section, (place, field)) in (self.contents.block(set) + 2..).zip(fields) {
                        push_values(
                            sections.of(section),
                            field,
                            &block.columns[*place],
                            rows.clone(),
                        );
                        *bytes += 8 * rows.len();
                    }
                }
                if *bytes < VALUE_BYTES && block.block.numbers.end < export.store.blocks(None) {
                    return Ok(());
                }
                *bytes = 0;
                assembly.take(file, sections)
            })
        })
        .map(drop)
    }
}
