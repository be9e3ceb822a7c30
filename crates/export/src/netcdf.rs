//! Writes netCDF's classic format with 64-bit offsets.

use std::io::Write;

use octweave_base::Result;

use crate::assembly::Assembly;
use crate::exporter::BufferedFile;

/// The most bytes in a variable.
pub(crate) const MAX_VARIABLE_BYTES: u64 = u32::MAX as u64 - 3;

/// The dimension that has no limit.
pub(crate) const RECORD: u32 = 0;

/// The format's codes for types.
#[derive(Clone, Copy)]
pub(crate) enum NcType {
    Char = 2,
    Int = 4,
    Float = 5,
    Double = 6,
}

/// A variable's values, most significant byte first.
pub(crate) enum VariableData {
    InMemory(Vec<u8>),
    /// In these sections of the assembly.
    Sections(Vec<usize>),
    /// So many bytes in each record. The caller writes the records after the rest of the file.
    Appended(u64),
}

/// A name, and one value or a text.
pub(crate) type Attribute<'a> = (&'a str, NcType, &'a [u8]);

struct Variable {
    /// Its entry in the header, without the size and the offset that end it.
    entry: Vec<u8>,
    is_record: bool,
    data: VariableData,
}

/// A file's dimensions and variables.
#[derive(Default)]
pub(crate) struct Dataset {
    /// The length of the dimension [`RECORD`], if the file has it.
    records: Option<usize>,
    dimensions: Vec<Vec<u8>>,
    variables: Vec<Variable>,
}

fn word(number: usize) -> [u8; 4] {
    (number as u32).to_be_bytes()
}

/// A count, then the bytes padded to a multiple of four.
fn counted(count: usize, bytes: &[u8]) -> Vec<u8> {
    [&word(count), bytes, &[0; 3][..bytes.len().wrapping_neg() % 4]].concat()
}

fn name(text: &str) -> Vec<u8> {
    counted(text.len(), text.as_bytes())
}

fn list(tag: usize, entries: &[Vec<u8>]) -> Vec<u8> {
    let tag = if entries.is_empty() { 0 } else { tag };
    [&word(tag)[..], &counted(entries.len(), &entries.concat())].concat()
}

fn attribute_list(attributes: &[Attribute]) -> Vec<u8> {
    let entry = |(key, kind, bytes): &Attribute| {
        let count = if matches!(kind, NcType::Char) { bytes.len() } else { 1 };
        [name(key), word(*kind as usize).to_vec(), counted(count, bytes)].concat()
    };
    list(12, &Vec::from_iter(attributes.iter().map(entry)))
}

impl Dataset {
    /// A file with only the dimension [`RECORD`]. Past one record, their data must be appended.
    pub fn with_records(record: &str, count: usize) -> Self {
        let mut dataset = Self { records: Some(count), ..Self::default() };
        dataset.dimension(record, 0);
        dataset
    }

    /// Adds a dimension, and returns its number.
    pub fn dimension(&mut self, key: &str, length: u64) -> u32 {
        self.dimensions.push([&name(key)[..], &word(length as usize)].concat());
        self.dimensions.len() as u32 - 1
    }

    pub fn variable(
        &mut self,
        key: &str,
        kind: NcType,
        shape: &[u32],
        attributes: &[Attribute],
        data: VariableData,
    ) {
        let numbers = Vec::from_iter(shape.iter().flat_map(|number| number.to_be_bytes()));
        let kind = word(kind as usize).to_vec();
        let entry =
            [name(key), counted(shape.len(), &numbers), attribute_list(attributes), kind].concat();
        self.variables.push(Variable {
            entry,
            is_record: self.records.is_some() && shape[0] == RECORD,
            data,
        });
    }

    pub fn write(
        mut self,
        attributes: &[Attribute],
        mut assembly: Option<&mut Assembly>,
        out: &mut BufferedFile,
    ) -> Result<()> {
        self.variables.sort_by_key(|variable| variable.is_record);
        let start = [
            &b"CDF\x02"[..],
            &word(self.records.unwrap_or(0)),
            &list(10, &self.dimensions),
            &attribute_list(attributes),
        ];
        out.write_all(&[&start.concat()[..], &word(11), &word(self.variables.len())].concat())?;
        let entries: usize = self.variables.iter().map(|variable| variable.entry.len() + 12).sum();
        let mut offset = (start.concat().len() + 8 + entries) as u64;
        for variable in &mut self.variables {
            let size = match &mut variable.data {
                VariableData::InMemory(bytes) => {
                    bytes.resize(bytes.len().next_multiple_of(4), 0);
                    bytes.len() as u64
                }
                VariableData::Sections(sections) => {
                    assembly.iter().flat_map(|all| sections.iter().map(|at| all.length(*at))).sum()
                }
                VariableData::Appended(size) => *size,
            };
            out.write_all(
                &[&variable.entry[..], &word(size as usize), &offset.to_be_bytes()].concat(),
            )?;
            offset += size;
        }
        self.variables.iter().try_for_each(|variable| match &variable.data {
            VariableData::InMemory(bytes) => Ok(out.write_all(bytes)?),
            VariableData::Sections(sections) => {
                let assembly = assembly.as_mut().expect("sections come with their assembly");
                sections.iter().try_for_each(|at| assembly.place(*at, out))
            }
            VariableData::Appended(_) => Ok(()),
        })
    }
}
