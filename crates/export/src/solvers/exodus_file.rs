//! The layout of an Exodus II file, whose variables are the sections of an assembly.

use octweave_base::{Result, Sections};
use octweave_mesh::Sets;
use octweave_store::Field;

use crate::Exporter;
use crate::assembly::Assembly;
use crate::exporter::{BufferedFile, validate_count};
use crate::netcdf::{Dataset, MAX_VARIABLE_BYTES, NcType, RECORD, VariableData};

/// The first sections. Those of the face sets, the node fields and the blocks follow.
pub(super) const HANGING: usize = 0;
pub(super) const COORDINATES: usize = 1;

pub(crate) fn int(number: u64) -> [u8; 4] {
    (number as u32).to_be_bytes()
}

/// Appends numbers that are already bytes.
#[inline]
pub(super) fn push_each<const N: usize>(
    bytes: &mut Vec<u8>,
    numbers: impl ExactSizeIterator<Item = [u8; N]>,
) {
    let start = bytes.len();
    bytes.resize(start + N * numbers.len(), 0);
    bytes[start..]
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(numbers)
        .for_each(|(room, number)| *room = number);
}

fn ints(numbers: impl IntoIterator<Item = u64>) -> VariableData {
    VariableData::InMemory(numbers.into_iter().flat_map(int).collect())
}

/// What goes into the file.
pub(crate) struct Contents<'a> {
    pub dimension: usize,
    /// The elements' type, and their nodes.
    pub shape: (&'static str, usize),
    pub face_sets: Vec<String>,
    pub fields: Vec<(usize, &'a Field)>,
    pub node_fields: Vec<(usize, &'a Field)>,
}

impl Contents<'_> {
    /// The sections of a face set: its faces' elements, their sides, and its nodes.
    pub fn face_set(set: usize) -> [usize; 3] {
        [0, 1, 2].map(|n| COORDINATES + 3 + 3 * set + n)
    }

    pub fn node_field(&self, field: usize) -> usize {
        Self::face_set(self.face_sets.len())[0] + field
    }

    /// The first section of an element block. Its sections are the connectivity, the element ids, and then each
    /// field.
    pub fn block(&self, set: usize) -> usize {
        self.node_field(self.node_fields.len()) + set * (2 + self.fields.len())
    }

    pub fn encode_points(&self, points: &[[f64; 3]], sections: &mut Sections) {
        for axis in 0..self.dimension {
            push_each(
                sections.of(COORDINATES + axis),
                points.iter().map(|point| point[axis].to_be_bytes()),
            );
        }
    }

    /// Adds an element with its id, its set and its nodes, and the values in a row of the fields' columns.
    #[inline]
    pub fn encode_element(
        &self,
        (id, set, nodes): (u64, usize, &[u64]),
        (columns, row): (&[Vec<u32>], usize),
        sections: &mut Sections,
    ) {
        let first = self.block(set);
        sections.of(first).extend(nodes.iter().flat_map(|node| int(node + 1)));
        sections.of(first + 1).extend(int(id + 1));
        for (section, (place, field)) in (first + 2..).zip(&self.fields) {
            let words = &columns[*place][row * field.kind().words()..];
            sections.of(section).extend(field.kind().number(words).to_be_bytes());
        }
    }

    /// Fails if the format cannot hold these sets and so many nodes.
    pub fn validate(&self, sets: &Sets, nodes: u64) -> Result<()> {
        let (largest, most) = (
            sets.list.iter().map(|set| set.count).max(),
            MAX_VARIABLE_BYTES / 4 / self.shape.1 as u64,
        );
        validate_count("an Exodus file", "nodes", nodes, MAX_VARIABLE_BYTES / 8)?;
        validate_count("an Exodus file", "elements in one block", largest.unwrap_or(0), most)
    }

    /// Writes a mesh with these sets and so many nodes.
    pub fn write(
        &self,
        export: &Exporter,
        mesh: (&Sets, u64),
        assembly: &mut Assembly,
        out: &mut BufferedFile,
    ) -> Result<()> {
        let length = self.fields.iter().chain(&self.node_fields).map(|(_, f)| f.name().len());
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
        self.describe(export, mesh, assembly, length + 1).write(&attributes, Some(assembly), out)
    }

    fn describe(
        &self,
        export: &Exporter,
        (sets, nodes): (&Sets, u64),
        assembly: &Assembly,
        name_length: usize,
    ) -> Dataset {
        let mut file = ExodusDataset::new(name_length);
        let axes = file.dataset.dimension("num_dim", self.dimension as u64);
        let nodes = file.dataset.dimension("num_nodes", nodes);
        let elements =
            file.dataset.dimension("num_elem", sets.list.iter().map(|set| set.count).sum());
        let names = &["x", "y", "z"][..self.dimension];
        file.names("coor_names", axes, names.iter());
        for (section, axis) in (COORDINATES..).zip(names) {
            file.section(&format!("coord{axis}"), NcType::Double, &[nodes], section);
        }
        let order = (0..sets.list.len()).map(|set| self.block(set) + 1);
        file.dataset.variable(
            "elem_num_map",
            NcType::Int,
            &[elements],
            &[],
            VariableData::Sections(order.collect()),
        );
        self.describe_blocks(export, sets, &mut file);
        describe_face_sets(&self.face_sets, assembly, &mut file);
        if !self.node_fields.is_empty() {
            let count = file.dataset.dimension("num_nod_var", self.node_fields.len() as u64);
            file.names("name_nod_var", count, self.node_fields.iter().map(|(_, f)| f.name()));
        }
        for field in 0..self.node_fields.len() {
            let name = format!("vals_nod_var{}", field + 1);
            file.section(&name, NcType::Double, &[RECORD, nodes], self.node_field(field));
        }
        file.dataset
    }

    fn describe_blocks(&self, export: &Exporter, all: &Sets, file: &mut ExodusDataset) {
        let used = || all.list.iter().enumerate().filter(|(_, set)| set.count > 0);
        let sets =
            Vec::from_iter(used().map(|(_, set)| (export.set_name(all, set), u64::from(set.id))));
        let blocks = file.group("eb", "num_el_blk", &sets);
        if !self.fields.is_empty() {
            let count = file.dataset.dimension("num_elem_var", self.fields.len() as u64);
            file.names("name_elem_var", count, self.fields.iter().map(|(_, field)| field.name()));
            let ones = ints(vec![1; sets.len() * self.fields.len()]);
            file.dataset.variable("elem_var_tab", NcType::Int, &[blocks, count], &[], ones);
        }
        let kind = ("elem_type", NcType::Char, self.shape.0.as_bytes());
        for (n, (place, set)) in (1..).zip(used()) {
            let (first, set) = (self.block(place), set.count);
            let rows = file.dataset.dimension(&format!("num_el_in_blk{n}"), set);
            let corners =
                file.dataset.dimension(&format!("num_nod_per_el{n}"), self.shape.1 as u64);
            let data = VariableData::Sections(vec![first]);
            file.dataset.variable(
                &format!("connect{n}"),
                NcType::Int,
                &[rows, corners],
                &[kind],
                data,
            );
            for field in 1..=self.fields.len() {
                let name = format!("vals_elem_var{field}eb{n}");
                file.section(&name, NcType::Double, &[RECORD, rows], first + 1 + field);
            }
        }
    }
}

/// Adds the node sets and side sets. Every mesh has a boundary, so there is at least one of each.
fn describe_face_sets(names: &[String], assembly: &Assembly, file: &mut ExodusDataset) {
    let used = Vec::from_iter(
        (0..names.len()).filter(|set| assembly.length(Contents::face_set(*set)[0]) > 0),
    );
    let named = Vec::from_iter(used.iter().map(|set| (names[*set].clone(), *set as u64 + 1)));
    file.group("ns", "num_node_sets", &named);
    file.group("ss", "num_side_sets", &named);
    for (n, set) in (1..).zip(used) {
        let [elements, numbers, ids] = Contents::face_set(set);
        let nodes = file.dataset.dimension(&format!("num_nod_ns{n}"), assembly.length(ids) / 4);
        let sides =
            file.dataset.dimension(&format!("num_side_ss{n}"), assembly.length(numbers) / 4);
        file.section(&format!("node_ns{n}"), NcType::Int, &[nodes], ids);
        file.section(&format!("elem_ss{n}"), NcType::Int, &[sides], elements);
        file.section(&format!("side_ss{n}"), NcType::Int, &[sides], numbers);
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

    fn section(&mut self, key: &str, kind: NcType, shape: &[u32], section: usize) {
        self.dataset.variable(key, kind, shape, &[], VariableData::Sections(vec![section]));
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
