//! Binary arrays at known places in a file, which all threads fill at once.

use std::fs::File;

use octweave_base::output::write_at;
use octweave_base::{Job, Result};
use octweave_mesh::{Rows, Transform, scan};
use octweave_store::{Column, Field, Store};
use octweave_tree::Wanted;

const _: () = assert!(cfg!(target_endian = "little"), "arrays are written as they lie in memory");

/// Where an array's first row goes.
#[derive(Clone, Copy)]
pub(crate) struct Array<'a> {
    pub file: &'a File,
    pub offset: u64,
}

impl Array<'_> {
    /// Writes values from the array's `first` value on.
    pub fn write<T: bytemuck::Pod>(self, first: u64, values: &[T]) -> Result<()> {
        Ok(write_at(
            self.file,
            self.offset + first * size_of::<T>() as u64,
            bytemuck::cast_slice(values),
        )?)
    }
}

/// The bytes in the narrowest signed integer, 32 or 64 bits, that holds `greatest`.
pub(crate) fn integer_size(greatest: u64) -> u64 {
    if greatest <= i32::MAX as u64 { 4 } else { 8 }
}

fn write_columns(
    arrays: &[Array],
    fields: &[Field],
    first: u64,
    columns: &[Vec<u32>],
) -> Result<()> {
    arrays.iter().zip(fields).zip(columns).try_for_each(|((array, field), words)| {
        let mut column = Column::empty(field.kind());
        column.push_words(words);
        array.write(first * field.kind().size() as u64, column.as_bytes())
    })
}

/// A field's type as a letter (`i`, `u` or `f`), the bytes in a number, and the numbers in a value.
pub(crate) fn number_type(field: &Field) -> (char, usize, usize) {
    match field.kind().to_string().chars().next() {
        Some(letter @ ('i' | 'u' | 'f')) => (letter, field.kind().size(), 1),
        _ => ('u', 1, field.kind().size()),
    }
}

/// Where a mesh's tables go.
pub(crate) struct MeshArrays<'a> {
    /// The points, and how many of their coordinates to keep.
    pub points: (Array<'a>, usize),
    /// The elements, and the bytes in an id.
    pub elements: (Array<'a>, u64),
    pub hanging: Option<Array<'a>>,
    pub fields: Vec<Array<'a>>,
    pub node_fields: Vec<Array<'a>>,
}

impl MeshArrays<'_> {
    pub fn write(&self, store: &Store, job: &Job) -> Result<()> {
        let wanted = Wanted { elements: true, points: true, hanging: self.hanging.is_some() };
        let corners = 1 << store.header().domain.dimension();
        Transform::new(store)?
            .run(job, wanted, |buffers, rows| self.write_rows(rows, corners, buffers))?;
        if !self.fields.is_empty() || !self.node_fields.is_empty() {
            let header = store.header();
            scan(store, job, "fields", header.block_bytes(), |_: &mut (), block, _| {
                write_columns(
                    &self.fields,
                    &header.fields,
                    block.block.before.elements,
                    &block.columns,
                )?;
                write_columns(
                    &self.node_fields,
                    &header.node_fields,
                    block.block.before.nodes,
                    &block.node_columns,
                )
            })?;
        }
        Ok(())
    }

    fn write_rows(
        &self,
        rows: &Rows,
        corners: u64,
        (ids, flat): &mut (Vec<u32>, Vec<[f64; 2]>),
    ) -> Result<()> {
        let ((points, coordinates), (elements, id_size)) = (self.points, self.elements);
        if coordinates == 3 {
            points.write(rows.first_node, &rows.tables.points)?;
        } else {
            flat.clear();
            flat.extend(rows.tables.points.iter().map(|[x, y, _]| [*x, *y]));
            points.write(rows.first_node, flat)?;
        }
        if id_size == 8 {
            elements.write(rows.first_element * corners, &rows.tables.elements)?;
        } else {
            ids.clear();
            ids.extend(rows.tables.elements.iter().map(|id| *id as u32));
            elements.write(rows.first_element * corners, ids)?;
        }
        self.hanging
            .map_or(Ok(()), |hanging| hanging.write(rows.first_hanging, &rows.tables.hanging))
    }
}

#[cfg(test)]
mod tests {
    use octweave_base::Resources;
    use octweave_mesh::{Alone, Plan, build};
    use octweave_tree::Domain;

    use super::*;

    /// A mesh that needs them would fill a hundred gigabytes.
    #[test]
    fn ids_of_64_bits() {
        assert_eq!([(1 << 31) - 1, 1 << 31].map(integer_size), [4, 8]);
        let (folder, job) = (tempfile::tempdir().unwrap(), Job::new(&Resources::new()).unwrap());
        let path = |name: &str| folder.path().join(name);
        build(
            &Plan::new(Domain::new(&[0.0; 2], &[1.0; 2], &[2, 1]).unwrap()),
            &job,
            &Alone,
            Some(&path("a")),
        )
        .unwrap();
        let store = Store::open(&path("a")).unwrap();
        crate::npy::write_with(&store, &path("flat"), &job, 8).unwrap();
        crate::vtu::write_with(&store, &path("a.vtu"), &job, 8).unwrap();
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
