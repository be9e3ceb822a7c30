//! Exodus II: an element block for each set, side sets, node sets and fields.

use octweave_base::{ExternalSorter, Result, Sections, Spool};
use octweave_mesh::{Boundary, FACE_SETS, Face, Sets, sweep};
use octweave_store::{DecodedBlock, Field};
use octweave_tree::MeshTables;

use super::common::{ALL_TABLES, push_hanging, write_hanging};
use crate::Exporter;
use crate::exporter::{validate_count, write_buffered};
use crate::netcdf::{Dataset, MAX_VARIABLE_BYTES, NcType, RECORD, VariableData};

/// The sections of the spool. Those of the node fields and of the blocks follow.
const HANGING: usize = 0;
const COORDINATES: usize = 1;
const SIDE_ELEMENTS: usize = COORDINATES + 3;
const SIDES: usize = SIDE_ELEMENTS + FACE_SETS.len();
const SET_NODES: usize = SIDES + FACE_SETS.len();
const NODE_FIELDS: usize = SET_NODES + FACE_SETS.len();

/// Exodus's numbers for the sides -x, +x, -y, +y, -z and +z.
const SIDE_NUMBERS: [u64; 6] = [4, 2, 1, 3, 5, 6];

fn int(number: u64) -> [u8; 4] {
    (number as u32).to_be_bytes()
}

fn ints(numbers: impl IntoIterator<Item = u64>) -> VariableData {
    VariableData::InMemory(numbers.into_iter().flat_map(int).collect())
}

/// What goes into the file.
struct Contents<'a> {
    dimension: usize,
    sets: Sets,
    fields: Vec<(usize, &'a Field)>,
    node_fields: Vec<(usize, &'a Field)>,
}

/// What one thread has encoded from a block of the database.
struct EncodedBlock<'a> {
    boundary: Boundary<'a>,
    sections: Sections,
    /// Each element's set.
    sets: Vec<usize>,
    /// Boundary faces, each with its element's index in `sets`.
    faces: Vec<(usize, Face)>,
    /// Pairs of a face set and one of its nodes.
    nodes: Vec<[u64; 2]>,
}

/// Writes the mesh, and the hanging nodes beside it.
pub fn write(export: &mut Exporter) -> Result<()> {
    export.require_mesh()?;
    let (store, header) = (export.store, export.store.header());
    let dimension = header.domain.dimension();
    validate_count("an Exodus file", "nodes", store.counts().nodes, MAX_VARIABLE_BYTES / 8)?;
    let (file, sets) = (export.file(export.path)?, export.sets()?);
    let largest = sets.list.iter().map(|set| set.count).max().unwrap_or(0);
    validate_count(
        "an Exodus file",
        "elements in one block",
        largest,
        MAX_VARIABLE_BYTES / (4 << dimension),
    )?;
    let [fields, node_fields] =
        [&header.fields, &header.node_fields].map(|fields| export.numeric_fields(fields));
    let contents = Contents { dimension, sets, fields, node_fields };
    let mut spool = contents.spool(export)?;
    let length = contents.fields.iter().chain(&contents.node_fields).map(|(_, f)| f.name().len());
    let length = length.fold(32, usize::max);
    let version = 8f32.to_be_bytes();
    let attributes = [
        ("api_version", NcType::Float, &version[..]),
        ("version", NcType::Float, &version),
        ("floating_point_word_size", NcType::Int, &int(8)),
        ("file_size", NcType::Int, &int(1)),
        ("maximum_name_length", NcType::Int, &int(length as u64)),
        ("title", NcType::Char, b"A mesh from octweave"),
    ];
    let dataset = contents.describe(export, &spool, length + 1);
    write_buffered(file, |out| dataset.write(&attributes, Some(&mut spool), out))?;
    write_hanging(export, "Exodus", &mut spool, HANGING)
}

impl Contents<'_> {
    /// The first spool section of an element block. Its sections are the connectivity, the element
    /// ids, and then each field.
    fn block(&self, set: usize) -> usize {
        NODE_FIELDS + self.node_fields.len() + set * (2 + self.fields.len())
    }

    fn spool(&self, export: &Exporter) -> Result<Spool> {
        let (store, job) = (export.store, &export.job);
        let mut spool = Spool::new(job, self.block(self.sets.list.len()))?;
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
            for (element, face) in own.faces.drain(..) {
                spool.push(SIDE_ELEMENTS + face.set, &int(numbers[element]))?;
                spool.push(SIDES + face.set, &int(SIDE_NUMBERS[face.side]))?;
            }
            own.nodes.drain(..).try_for_each(|node| nodes.push(node))?;
            spool.take(&mut own.sections)
        })?;
        nodes.drain(|[set, node]| spool.push(SET_NODES + set as usize, &int(node + 1)))?;
        Ok(spool)
    }

    fn encode(
        &self,
        own: &mut EncodedBlock,
        block: &DecodedBlock,
        tables: &MeshTables,
    ) -> Result<()> {
        let (sections, marked) = (&mut own.sections, own.nodes.len());
        for axis in 0..self.dimension {
            let bytes = tables.points.iter().flat_map(|point| point[axis].to_be_bytes());
            sections.of(COORDINATES + axis).extend(bytes);
        }
        for (section, (place, field)) in (NODE_FIELDS..).zip(&self.node_fields) {
            let values = block.node_columns[*place].chunks(field.kind().words());
            sections.of(section).extend(values.flat_map(|v| field.kind().number(v).to_be_bytes()));
        }
        push_hanging(sections.of(HANGING), &tables.hanging);
        let elements = tables.elements.chunks(1 << self.dimension);
        for (row, (cell, nodes)) in block.cells().zip(elements).enumerate() {
            let set = self.sets.of(block, row);
            let first = self.block(set);
            sections.of(first).extend(nodes.iter().flat_map(|node| int(node + 1)));
            sections.of(first + 1).extend(int(block.block.before.elements + row as u64 + 1));
            for (section, (place, field)) in (first + 2..).zip(&self.fields) {
                let words = &block.columns[*place][row * field.kind().words()..];
                sections.of(section).extend(field.kind().number(words).to_be_bytes());
            }
            for face in own.boundary.faces(cell)? {
                own.faces.push((own.sets.len(), *face));
                own.nodes.extend(face.nodes(nodes).map(|node| [face.set as u64, node]));
            }
            own.sets.push(set);
        }
        own.nodes[marked..].sort_unstable();
        own.nodes.dedup();
        Ok(())
    }

    fn describe(&self, export: &Exporter, spool: &Spool, name_length: usize) -> Dataset {
        let mut file = ExodusDataset::new(name_length);
        let counts = export.store.counts();
        let axes = file.dataset.dimension("num_dim", self.dimension as u64);
        let nodes = file.dataset.dimension("num_nodes", counts.nodes);
        let elements = file.dataset.dimension("num_elem", counts.elements);
        let names = &["x", "y", "z"][..self.dimension];
        file.names("coor_names", axes, names.iter());
        for (section, axis) in (COORDINATES..).zip(names) {
            file.spooled(&format!("coord{axis}"), NcType::Double, &[nodes], section);
        }
        let order = (0..self.sets.list.len()).map(|set| self.block(set) + 1);
        file.dataset.variable(
            "elem_num_map",
            NcType::Int,
            &[elements],
            &[],
            VariableData::Spooled(order.collect()),
        );
        self.describe_blocks(export, &mut file);
        describe_face_sets(spool, &mut file);
        if !self.node_fields.is_empty() {
            let count = file.dataset.dimension("num_nod_var", self.node_fields.len() as u64);
            file.names("name_nod_var", count, self.node_fields.iter().map(|(_, f)| f.name()));
        }
        for field in 0..self.node_fields.len() {
            let name = format!("vals_nod_var{}", field + 1);
            file.spooled(&name, NcType::Double, &[RECORD, nodes], NODE_FIELDS + field);
        }
        file.dataset
    }

    fn describe_blocks(&self, export: &Exporter, file: &mut ExodusDataset) {
        let named = |set| (export.set_name(&self.sets, set), u64::from(set.id));
        let sets = Vec::from_iter(self.sets.list.iter().map(named));
        let blocks = file.group("eb", "num_el_blk", &sets);
        if !self.fields.is_empty() {
            let count = file.dataset.dimension("num_elem_var", self.fields.len() as u64);
            file.names("name_elem_var", count, self.fields.iter().map(|(_, field)| field.name()));
            let ones = ints(vec![1; sets.len() * self.fields.len()]);
            file.dataset.variable("elem_var_tab", NcType::Int, &[blocks, count], &[], ones);
        }
        let kind = ("elem_type", NcType::Char, ["QUAD4", "HEX8"][self.dimension - 2].as_bytes());
        for (n, set) in (1..).zip(&self.sets.list) {
            let (first, set) = (self.block(n - 1), set.count);
            let rows = file.dataset.dimension(&format!("num_el_in_blk{n}"), set);
            let corners =
                file.dataset.dimension(&format!("num_nod_per_el{n}"), 1 << self.dimension);
            let data = VariableData::Spooled(vec![first]);
            file.dataset.variable(
                &format!("connect{n}"),
                NcType::Int,
                &[rows, corners],
                &[kind],
                data,
            );
            for field in 1..=self.fields.len() {
                let name = format!("vals_elem_var{field}eb{n}");
                file.spooled(&name, NcType::Double, &[RECORD, rows], first + 1 + field);
            }
        }
    }
}

/// Adds the node sets and side sets. Every mesh has a boundary, so there is at least one of each.
fn describe_face_sets(spool: &Spool, file: &mut ExodusDataset) {
    let used = Vec::from_iter((0..FACE_SETS.len()).filter(|set| spool.length(SIDES + set) > 0));
    let named =
        Vec::from_iter(used.iter().map(|set| (FACE_SETS[*set].to_owned(), *set as u64 + 1)));
    file.group("ns", "num_node_sets", &named);
    file.group("ss", "num_side_sets", &named);
    for (n, set) in (1..).zip(used) {
        let nodes =
            file.dataset.dimension(&format!("num_nod_ns{n}"), spool.length(SET_NODES + set) / 4);
        let sides =
            file.dataset.dimension(&format!("num_side_ss{n}"), spool.length(SIDES + set) / 4);
        file.spooled(&format!("node_ns{n}"), NcType::Int, &[nodes], SET_NODES + set);
        file.spooled(&format!("elem_ss{n}"), NcType::Int, &[sides], SIDE_ELEMENTS + set);
        file.spooled(&format!("side_ss{n}"), NcType::Int, &[sides], SIDES + set);
    }
}

/// A netCDF dataset, with helpers for Exodus's conventions on names and ids.
struct ExodusDataset {
    dataset: Dataset,
    /// The dimension of a name's characters, and its length.
    name: (u32, usize),
}

impl ExodusDataset {
    fn new(name_length: usize) -> Self {
        let mut dataset = Dataset::with_records("time_step", 1);
        dataset.variable(
            "time_whole",
            NcType::Double,
            &[RECORD],
            &[],
            VariableData::InMemory(vec![0; 8]),
        );
        Self { name: (dataset.dimension("len_name", name_length as u64), name_length), dataset }
    }

    fn spooled(&mut self, key: &str, kind: NcType, shape: &[u32], section: usize) {
        self.dataset.variable(key, kind, shape, &[], VariableData::Spooled(vec![section]));
    }

    fn names(&mut self, key: &str, rows: u32, names: impl Iterator<Item = impl AsRef<str>>) {
        let mut table = Vec::new();
        for name in names {
            table.extend(name.as_ref().bytes().chain(std::iter::repeat(0)).take(self.name.1));
        }
        self.dataset.variable(
            key,
            NcType::Char,
            &[rows, self.name.0],
            &[],
            VariableData::InMemory(table),
        );
    }

    /// Adds the names and ids of blocks or sets, and returns the dimension that counts them.
    fn group(&mut self, prefix: &str, count: &str, members: &[(String, u64)]) -> u32 {
        let rows = self.dataset.dimension(count, members.len() as u64);
        let (ones, ids) = (ints(vec![1; members.len()]), ints(members.iter().map(|(_, id)| *id)));
        let attribute = ("name", NcType::Char, &b"ID"[..]);
        self.dataset.variable(&format!("{prefix}_status"), NcType::Int, &[rows], &[], ones);
        self.dataset.variable(&format!("{prefix}_prop1"), NcType::Int, &[rows], &[attribute], ids);
        self.names(&format!("{prefix}_names"), rows, members.iter().map(|(name, _)| name));
        rows
    }
}
