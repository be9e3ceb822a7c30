//! A mesh as binary arrays at known places in files, which all threads fill at once.

use std::fs::File;

use bytemuck::cast_slice;
use octweave_base::system::write_at;
use octweave_base::{Job, Result};
use octweave_mesh::{Connectivity, Rows, Sets, scan};
use octweave_store::{Column, DecodedBlock, Field, Header, Store};
use octweave_tree::Wanted;

const _: () = assert!(cfg!(target_endian = "little"), "arrays are written as they lie in memory");

/// What an array holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ArrayRole {
    Points,
    Elements,
    /// A row for each hanging node: its id, then its masters' ids, padded with -1.
    Hanging,
    /// Each node's number of masters.
    Masters,
    /// The id of each element's set.
    Material,
    Field(usize),
    NodeField(usize),
    /// Three node fields of one type, as the components of a vector.
    NodeVector([usize; 3]),
    /// VTK's `offsets`: where each element's nodes end.
    Offsets,
    /// VTK's cell type of each element.
    Types,
    /// In a part, each node's id in the whole mesh.
    GlobalNodes,
    /// In a part, each element's id in the whole mesh.
    GlobalElements,
    /// In a part, a row for each node and each other part that also has it.
    Shared,
}

/// The row counts of the arrays of a mesh or a part.
#[derive(Clone, Copy, Default)]
pub(crate) struct RowCounts {
    pub elements: u64,
    pub nodes: u64,
    pub hanging: u64,
    pub shared: u64,
}

impl RowCounts {
    pub fn of(store: &Store) -> Self {
        let counts = store.counts();
        Self {
            elements: counts.elements,
            nodes: counts.nodes,
            hanging: counts.hanging(),
            shared: 0,
        }
    }
}

/// An array's role, name and number type.
#[derive(Clone)]
pub(crate) struct ArraySpec {
    pub role: ArrayRole,
    pub name: String,
    /// NumPy's letter for the type: `i`, `u` or `f`.
    pub letter: char,
    /// The bytes in a number.
    pub size: usize,
    /// The numbers in a row.
    pub width: usize,
}

impl ArraySpec {
    pub fn new(role: ArrayRole, name: &str, (letter, size, width): (char, usize, usize)) -> Self {
        Self { role, name: name.to_owned(), letter, size, width }
    }

    /// An array for each element field, then one for each node field.
    pub fn of_fields(header: &Header) -> impl Iterator<Item = Self> {
        let roles =
            (0..header.fields.len()).map(ArrayRole::Field).chain((0..).map(ArrayRole::NodeField));
        let fields = header.fields.iter().chain(&header.node_fields);
        roles.zip(fields).map(|(role, field)| Self::new(role, field.name(), number_type(field)))
    }

    /// A vector for each three node fields `ux`, `uy` and `uz` of one type. Its name ends as theirs do.
    pub fn of_displacements(header: &Header) -> impl Iterator<Item = Self> {
        header.node_fields.iter().filter_map(|first| {
            let (suffix, (letter, size, _)) =
                (first.name().strip_prefix("ux")?, number_type(first));
            let [x, y, z] = ["ux", "uy", "uz"].map(|name| {
                let is_it = |field: &Field| {
                    field.name().strip_prefix(name) == Some(suffix) && field.kind() == first.kind()
                };
                header.node_fields.iter().position(is_it).filter(|_| letter == 'f')
            });
            Some(Self::new(
                ArrayRole::NodeVector([x?, y?, z?]),
                &format!("displacement{suffix}"),
                (letter, size, 3),
            ))
        })
    }

    /// The arrays that tie a part to the whole mesh and to the other parts.
    pub fn of_part() -> [Self; 3] {
        [
            Self::new(ArrayRole::GlobalNodes, "global_nodes", ('i', 8, 1)),
            Self::new(ArrayRole::GlobalElements, "global_elements", ('i', 8, 1)),
            Self::new(ArrayRole::Shared, "shared", ('i', 8, 2)),
        ]
    }

    pub fn hanging(name: &str) -> Self {
        Self::new(ArrayRole::Hanging, name, ('i', 8, 5))
    }

    pub fn is_of_nodes(&self) -> bool {
        matches!(
            self.role,
            ArrayRole::Points
                | ArrayRole::Masters
                | ArrayRole::NodeField(_)
                | ArrayRole::NodeVector(_)
                | ArrayRole::GlobalNodes
        )
    }

    pub fn rows(&self, sizes: RowCounts) -> u64 {
        match self.role {
            ArrayRole::Hanging => sizes.hanging,
            ArrayRole::Shared => sizes.shared,
            _ if self.is_of_nodes() => sizes.nodes,
            _ => sizes.elements,
        }
    }

    pub fn row_bytes(&self) -> u64 {
        (self.size * self.width) as u64
    }
}

/// Where an array is written: its file, and the offset of its first row.
#[derive(Clone, Copy)]
pub(crate) struct ArrayTarget<'a> {
    pub spec: &'a ArraySpec,
    pub file: &'a File,
    pub offset: u64,
}

impl ArrayTarget<'_> {
    /// Writes rows from row `first` on.
    pub fn write<T: bytemuck::Pod>(self, first: u64, values: &[T]) -> Result<()> {
        let offset = self.offset + first * self.spec.row_bytes();
        Ok(write_at(self.file, offset, cast_slice(values))?)
    }

    /// Writes ids as 32 or 64 bits, as the array's type says. `narrow` is scratch space.
    pub fn write_ids(self, first: u64, ids: &[u64], narrow: &mut Vec<u32>) -> Result<()> {
        if self.spec.size == 8 {
            return self.write(first, ids);
        }
        narrow.clear();
        narrow.extend(ids.iter().map(|id| *id as u32));
        self.write(first, narrow)
    }
}

/// Takes rows of one of the whole mesh's arrays.
pub(crate) trait RowSink {
    fn spec(&self) -> &ArraySpec;

    /// Takes the rows from row `first` on.
    fn put(&self, first: u64, bytes: &[u8]) -> Result<()>;
}

impl RowSink for ArrayTarget<'_> {
    fn spec(&self) -> &ArraySpec {
        self.spec
    }

    fn put(&self, first: u64, bytes: &[u8]) -> Result<()> {
        self.write(first, bytes)
    }
}

/// The bytes in the narrowest signed integer, 32 or 64 bits, that holds `greatest`.
pub(crate) fn integer_size(greatest: u64) -> usize {
    if greatest <= i32::MAX as u64 { 4 } else { 8 }
}

/// A field's type as a letter (`i`, `u` or `f`), the bytes in a number, and the numbers in a value.
pub(crate) fn number_type(field: &Field) -> (char, usize, usize) {
    match field.kind().to_string().chars().next() {
        Some(letter @ ('i' | 'u' | 'f')) => (letter, field.kind().size(), 1),
        _ => ('u', 1, field.kind().size()),
    }
}

/// Fills the arrays of a whole mesh, which start as zeros.
pub(crate) fn fill(store: &Store, job: &Job, sets: &Sets, arrays: &[ArrayTarget]) -> Result<()> {
    let has = |test: fn(ArrayRole) -> bool| arrays.iter().any(|array| test(array.spec.role));
    let hanging = has(|role| matches!(role, ArrayRole::Hanging | ArrayRole::Masters));
    let wanted = Wanted { elements: true, points: true, hanging };
    Connectivity::new(store)?.run(job, wanted, |(ids, flat): &mut (_, _), rows| {
        arrays.iter().try_for_each(|array| match array.spec.role {
            ArrayRole::Elements => array.write_ids(rows.first_element, &rows.tables.elements, ids),
            ArrayRole::Hanging => array.write(rows.first_hanging, &rows.tables.hanging),
            _ => write_nodes(*array, rows, flat),
        })
    })?;
    if has(|role| matches!(role, ArrayRole::Field(_) | ArrayRole::NodeField(_))) {
        scan(store, job, "fields", store.header().block_bytes(), |_: &mut (), block, _| {
            arrays.iter().try_for_each(|array| write_values(*array, store.header(), sets, block))
        })?;
    }
    Ok(())
}

/// Writes the nodes' positions or numbers of masters, if the array is of those. `flat` is scratch space.
pub(crate) fn write_nodes(
    array: impl RowSink,
    rows: &Rows,
    flat: &mut Vec<[f64; 2]>,
) -> Result<()> {
    let (tables, spec) = (rows.tables, array.spec());
    match spec.role {
        ArrayRole::Points if spec.width == 3 => {
            array.put(rows.first_node, cast_slice(&tables.points))
        }
        ArrayRole::Points => {
            flat.clear();
            flat.extend(tables.points.iter().map(|[x, y, _]| [*x, *y]));
            array.put(rows.first_node, cast_slice(flat))
        }
        ArrayRole::Masters => {
            let mut masters = vec![0u8; tables.points.len()];
            for row in &tables.hanging {
                masters[(row[0] as u64 - rows.first_node) as usize] =
                    if row[3] < 0 { 2 } else { 4 };
            }
            array.put(rows.first_node, &masters)
        }
        _ => Ok(()),
    }
}

/// Writes a block's values or materials, if the array is of those.
pub(crate) fn write_values(
    array: impl RowSink,
    header: &Header,
    sets: &Sets,
    block: &DecodedBlock,
) -> Result<()> {
    let before = block.block.before;
    let (field, words, first) = match array.spec().role {
        ArrayRole::Field(n) => (&header.fields[n], &block.columns[n], before.elements),
        ArrayRole::NodeField(n) => (&header.node_fields[n], &block.node_columns[n], before.nodes),
        ArrayRole::NodeVector(places) => {
            let [x, y, z] = places.map(|n| block.node_columns[n].chunks(array.spec().size / 4));
            let words = x.zip(y).zip(z).flat_map(|((x, y), z)| [x, y, z]).flatten();
            return array.put(before.nodes, cast_slice(&Vec::from_iter(words.copied())));
        }
        ArrayRole::Material => {
            let rows = 0..block.block.counts.elements as usize;
            let ids = Vec::from_iter(rows.map(|row| sets.list[sets.of(block, row)].id));
            return array.put(before.elements, cast_slice(&ids));
        }
        _ => return Ok(()),
    };
    let mut column = Column::empty(field.kind());
    column.push_words(words);
    array.put(first, column.as_bytes())
}

#[cfg(test)]
mod tests {
    use octweave_base::Resources;
    use octweave_comm::{Lockstep, Serial};
    use octweave_mesh::{Plan, build};
    use octweave_tree::Domain;

    use super::*;
    use crate::{Exporter, WriterOptions, npy, vtu};

    /// A mesh that needs 64-bit ids would fill a hundred gigabytes, so a small one is forced to use
    /// them.
    #[test]
    fn ids_of_64_bits() {
        assert_eq!([(1 << 31) - 1, 1 << 31].map(integer_size), [4, 8]);
        let (folder, job) = (tempfile::tempdir().unwrap(), Job::new(&Resources::new()).unwrap());
        let path = |name: &str| folder.path().join(name);
        let plan = Plan::new(Domain::new(&[0.0; 2], &[1.0; 2], &[2, 1]).unwrap());
        build(&plan, &job, &Serial, Some(&path("a"))).unwrap();
        let (store, options) = (Store::open(&path("a")).unwrap(), WriterOptions::default());
        let export = |name: &str, write: fn(&mut Exporter) -> Result<()>| {
            let path = path(name);
            let run = |ranks: &Lockstep| {
                let mut export =
                    Exporter::new(&store, (&job, ranks), [store.path(), &path], &options);
                write(&mut export).and_then(|()| export.publish())
            };
            Lockstep::run(&Serial, run).unwrap();
        };
        export("flat", |export| npy::write_with(export, |_| 8));
        export("a.vtu", |export| vtu::write_with(export, |_| 8));
        let has = |name: &str, bytes: &[u8]| {
            std::fs::read(path(name)).unwrap().windows(bytes.len()).any(|at| at == bytes)
        };
        let ids = [0u64, 2, 4, 1, 2, 3, 5, 4];
        assert!(
            has("flat/elements.npy", b"'<i8'")
                && has("flat/elements.npy", bytemuck::cast_slice(&ids))
        );
        // Each array follows its length: the ids, then where each cell ends.
        assert!(has("a.vtu", bytemuck::cast_slice(&[&[64][..], &ids, &[16, 4, 8]].concat())));
        assert!(has("a.vtu", br#"type="Int64" Name="connectivity""#));
    }
}
