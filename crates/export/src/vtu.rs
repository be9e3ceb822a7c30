//! VTK's XML unstructured grid with appended data, whole or in pieces.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use octweave_base::output::write_synced;
use octweave_base::system::write_at;
use octweave_base::text::xml_escaped;
use octweave_base::{Job, Result, Scratch};
use octweave_store::Header;

use crate::Exporter;
use crate::arrays::{Array, Role, Sizes, Table, fill, integer_size};
use crate::exporter::{refuse_foreign_files, stream};
use crate::partition::{Partition, is_part_name, part_name, validate_parts};
use crate::vtk::{FOOTER, Xml, deflate, type_name};

const VTK_QUAD: u8 = 9;
const VTK_HEXAHEDRON: u8 = 12;

/// Writes hexahedra, or quadrilaterals, with the fields as cell data.
pub fn write(export: &mut Exporter) -> Result<()> {
    write_with(export, integer_size)
}

pub(crate) fn write_with(export: &mut Exporter, id_size: fn(u64) -> usize) -> Result<()> {
    export.require_nodes()?;
    validate_parts(export)?;
    let (store, file) = (export.store, export.file(export.path)?);
    let pieces = export.path.with_extension("pieces");
    let folder = export.options.parts.map(|_| export.folder(&pieces, is_piece)).transpose()?;
    let sets = export.sets_if_asked()?;
    let (sizes, corners) = (Sizes::of(store), store.space().axes() + 1);
    let ids = id_size(sizes.elements * corners as u64);
    let tables = tables(store.header(), ids, sets.field().is_some(), folder.is_some());
    let piece = |sizes| Piece { tables: &tables, sizes, export };
    let (Some(folder), Some(parts)) = (folder, export.options.parts) else {
        return piece(sizes).write(file, |arrays| fill(store, &export.job, &sets, arrays));
    };
    let mut partition = Partition::new(export, &sets, &tables, parts as usize)?;
    for part in 0..parts as usize {
        let file = File::create_new(folder.join(part_name(part) + ".vtu"))?;
        piece(partition.sizes[part]).write(file, |arrays| partition.fill(part, arrays))?;
    }
    stream(file, |out| Ok(out.write_all(index(&tables, &pieces, parts as usize).as_bytes())?))?;
    refuse_foreign_files(&pieces, is_piece)
}

fn is_piece(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.is_file() && name.strip_suffix(".vtu").is_some_and(is_part_name)
}

fn tables(header: &Header, id_size: usize, has_sets: bool, is_part: bool) -> Vec<Table> {
    let mut tables = vec![
        Table::new(Role::Points, "Points", ('f', 8, 3)),
        Table::new(Role::Elements, "connectivity", ('i', id_size, 1 << header.domain.dimension())),
        Table::new(Role::Offsets, "offsets", ('i', id_size, 1)),
        Table::new(Role::Types, "types", ('u', 1, 1)),
    ];
    tables.extend(Table::of_fields(header));
    let mut own = vec![Table::new(Role::Masters, "hanging", ('u', 1, 1))];
    own.extend(has_sets.then(|| Table::new(Role::Material, "material", ('i', 4, 1))));
    if is_part {
        own.extend(Table::of_part().into_iter().chain([Table::hanging("constraints")]));
    }
    for mut table in own {
        // The user's names stay as they are.
        while tables.iter().any(|other| other.name == table.name) {
            table.name.push('_');
        }
        tables.push(table);
    }
    tables
}

/// The XML element that holds a table.
fn group(table: &Table) -> &'static str {
    match table.role {
        Role::Points => "Points",
        Role::Elements | Role::Offsets | Role::Types => "Cells",
        Role::Hanging | Role::Shared => "FieldData",
        _ if table.is_of_nodes() => "PointData",
        _ => "CellData",
    }
}

/// The `.pvtu` file, which names the arrays and the pieces.
fn index(tables: &[Table], folder: &Path, parts: usize) -> String {
    let mut xml = Xml::new("PUnstructuredGrid", "1.0", false);
    xml.line(r#"<PUnstructuredGrid GhostLevel="0">"#);
    for name in ["Points", "CellData", "PointData"] {
        xml.line(&format!("<P{name}>"));
        for table in tables.iter().filter(|table| group(table) == name) {
            let (kind, name) = (type_name(table.letter, table.size), xml_escaped(&table.name));
            let width = table.width;
            xml.line(&format!(
                r#"<PDataArray type="{kind}" Name="{name}" NumberOfComponents="{width}"/>"#
            ));
        }
        xml.line(&format!("</P{name}>"));
    }
    let folder = xml_escaped(&folder.file_name().unwrap_or_default().to_string_lossy());
    for part in 0..parts {
        xml.line(&format!(r#"<Piece Source="{folder}/{}.vtu"/>"#, part_name(part)));
    }
    xml.0 + "</PUnstructuredGrid>\n</VTKFile>\n"
}

/// One `.vtu` file.
struct Piece<'a> {
    tables: &'a [Table],
    sizes: Sizes,
    export: &'a Exporter<'a>,
}

impl Piece<'_> {
    /// All before the data, given each table's offset, and at least `length` long.
    fn xml(&self, offsets: &[u64], length: usize) -> String {
        let mut xml = Xml::new("UnstructuredGrid", "1.0", self.export.options.compress);
        let list = |xml: &mut Xml, name: &str| {
            xml.line(&format!("<{name}>"));
            for (table, offset) in self.tables.iter().zip(offsets).filter(|(t, _)| group(t) == name)
            {
                let (rows, width) = (table.rows(self.sizes), table.width as u64);
                let shape = if name == "Cells" { [rows * width, 1] } else { [rows, width] };
                xml.array(&table.name, &type_name(table.letter, table.size), shape, *offset);
            }
            xml.line(&format!("</{name}>"));
        };
        xml.line("<UnstructuredGrid>");
        if self.export.options.parts.is_some() {
            list(&mut xml, "FieldData");
        }
        let Sizes { nodes, elements, .. } = self.sizes;
        xml.line(&format!(r#"<Piece NumberOfPoints="{nodes}" NumberOfCells="{elements}">"#));
        ["Points", "Cells", "CellData", "PointData"].iter().for_each(|name| list(&mut xml, name));
        xml.line("</Piece>\n</UnstructuredGrid>");
        xml.before_data(length)
    }

    fn write(&self, file: File, fill: impl FnOnce(&[Array]) -> Result<()>) -> Result<()> {
        let lengths =
            Vec::from_iter(self.tables.iter().map(|t| t.rows(self.sizes) * t.row_bytes()));
        // Each array follows its length. The last offset is the end.
        let mut offsets = vec![0];
        lengths.iter().for_each(|length| offsets.push(offsets[offsets.len() - 1] + 8 + length));
        let (files, job) = ([file], &self.export.job);
        let write_plain = |file, start: u64| {
            let array = |(table, at): (_, &u64)| Array { table, file, offset: start + at + 8 };
            let arrays = Vec::from_iter(self.tables.iter().zip(&offsets).map(array));
            for (array, length) in arrays.iter().zip(&lengths) {
                write_at(file, array.offset - 8, &length.to_le_bytes())?;
            }
            fill(&arrays)?;
            write_cell_kinds(
                [arrays[2], arrays[3]],
                self.sizes.elements,
                arrays[1].table.width,
                job,
            )
        };
        let scratch = self.export.options.compress.then(|| Scratch::new(job)).transpose()?;
        write_synced(&files, || {
            let (xml, end) = if let Some(scratch) = &scratch {
                write_plain(scratch.file(), 0)?;
                let start = self.xml(&vec![u64::MAX; lengths.len()], 0).len() as u64;
                let mut packed = vec![0];
                for (place, (at, length)) in offsets.iter().zip(&lengths).enumerate() {
                    let from = (scratch, at + 8..at + 8 + length);
                    packed.push(deflate(from, &files[0], start + packed[place], job)? - start);
                }
                (self.xml(&packed, start as usize), packed[lengths.len()])
            } else {
                let xml = self.xml(&offsets, 0);
                write_plain(&files[0], xml.len() as u64)?;
                (xml, offsets[lengths.len()])
            };
            write_at(&files[0], 0, xml.as_bytes())?;
            Ok(write_at(&files[0], xml.len() as u64 + end, FOOTER)?)
        })
    }
}

/// Where each cell's ids end, and its type.
fn write_cell_kinds(
    [offsets, types]: [Array; 2],
    elements: u64,
    corners: usize,
    job: &Job,
) -> Result<()> {
    const STEP: u64 = 1 << 16;
    let (progress, mut narrow) = (job.progress("cells", elements), Vec::new());
    let kinds = vec![if corners == 8 { VTK_HEXAHEDRON } else { VTK_QUAD }; STEP as usize];
    for first in (0..elements).step_by(STEP as usize) {
        let count = STEP.min(elements - first);
        let ends = (first..first + count).map(|element| (element + 1) * corners as u64);
        offsets.write_ids(first, &Vec::from_iter(ends), &mut narrow)?;
        types.write(first, &kinds[..count as usize])?;
        progress.add(count)?;
    }
    Ok(())
}
