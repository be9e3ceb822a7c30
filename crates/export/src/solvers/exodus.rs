//! Exodus II: an element block for each set, side sets, node sets and fields.

use octweave_base::{ExternalSorter, Result, Sections, Spool};
use octweave_mesh::{Boundary, NamedSets, Sets, sweep};
use octweave_store::DecodedBlock;
use octweave_tree::{Domain, MeshTables};

use super::common::{ALL_TABLES, push_hanging, write_hanging};
use super::exodus_file::{Contents, HANGING, int};
use crate::Exporter;

/// Exodus's numbers for the sides -x, +x, -y, +y, -z and +z.
const SIDE_NUMBERS: [u64; 6] = [4, 2, 1, 3, 5, 6];

struct Hexahedra<'a> {
    contents: Contents<'a>,
    domain: &'a Domain,
    sets: Sets,
    named: NamedSets,
}

/// What one thread has encoded from a block of the database.
struct EncodedBlock<'a> {
    boundary: Boundary<'a>,
    sections: Sections,
    /// Each element's set.
    sets: Vec<usize>,
    /// Boundary faces: the element's index in `sets`, the face set, and the side.
    faces: Vec<[usize; 3]>,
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
    let all = Hexahedra { contents, domain: &header.domain, sets, named };
    let mut spool = all.spool(export)?;
    all.contents.write(export, (&all.sets, nodes), &mut spool, file)?;
    write_hanging(export, "Exodus", &mut spool, HANGING)
}

impl Hexahedra<'_> {
    fn spool(&self, export: &Exporter) -> Result<Spool> {
        let (store, job) = (export.store, &export.job);
        let mut spool = Spool::new(job, self.contents.block(self.sets.list.len()))?;
        let mut nodes = ExternalSorter::new(job, export.memory_share)?;
        // Exodus numbers the elements one block after another.
        let before = |sum: &mut u64, count| Some(std::mem::replace(sum, *sum + count));
        let mut last = Vec::from_iter(self.sets.list.iter().map(|set| set.count).scan(0, before));
        let fresh = || EncodedBlock {
            boundary: Boundary::new(store),
            sections: Sections::default(),
            sets: Vec::new(),
            faces: Vec::new(),
            nodes: Vec::new(),
        };
        let encode =
            |own: &mut EncodedBlock, block: &_, tables: &_| self.encode(own, block, tables);
        sweep(store, job, ALL_TABLES, fresh, encode, |own| {
            let numbers = Vec::from_iter(own.sets.drain(..).map(|set| {
                last[set] += 1;
                last[set]
            }));
            for [element, set, side] in own.faces.drain(..) {
                spool.push(Contents::face_set(set)[0], &int(numbers[element]))?;
                spool.push(Contents::face_set(set)[1], &int(SIDE_NUMBERS[side]))?;
            }
            own.nodes.drain(..).try_for_each(|node| nodes.push(node))?;
            spool.take(&mut own.sections)
        })?;
        nodes
            .drain(|[set, node]| spool.push(Contents::face_set(set as usize)[2], &int(node + 1)))?;
        Ok(spool)
    }

    fn encode(
        &self,
        own: &mut EncodedBlock,
        block: &DecodedBlock,
        tables: &MeshTables,
    ) -> Result<()> {
        let (contents, sections, marked) = (&self.contents, &mut own.sections, own.nodes.len());
        contents.encode_points(&tables.points, sections);
        for (section, (place, field)) in (contents.node_field(0)..).zip(&contents.node_fields) {
            let values = block.node_columns[*place].chunks(field.kind().words());
            sections.of(section).extend(values.flat_map(|v| field.kind().number(v).to_be_bytes()));
        }
        push_hanging(sections.of(HANGING), &tables.hanging);
        for (row, (cell, nodes)) in
            block.cells().zip(tables.elements.chunks(contents.shape.1)).enumerate()
        {
            let (id, set) = (block.block.before.elements + row as u64, self.sets.of(block, row));
            contents.encode_element((id, set, nodes), (&block.columns, row), sections);
            for face in own.boundary.faces(cell)? {
                for set in self.named.of_face(self.domain, (block, row), cell, *face) {
                    own.faces.push([own.sets.len(), set, face.side]);
                    own.nodes.extend(face.nodes(nodes).map(|node| [set as u64, node]));
                }
            }
            own.sets.push(set);
        }
        own.nodes[marked..].sort_unstable();
        own.nodes.dedup();
        Ok(())
    }
}
