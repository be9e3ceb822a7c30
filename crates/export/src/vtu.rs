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
use crate::arrays::{ArrayRole, ArraySpec, ArrayTarget, RowCounts, fill, integer_size};
use crate::exporter::{refuse_foreign_files, write_buffered};
use crate::partition::{Partition, is_part_name, part_name, validate_parts};
use crate::vtk::{FOOTER, VtkXml, deflate, type_name};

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
    let (sizes, corners) = (RowCounts::of(store), store.space().axes() + 1);
    let ids = id_size(sizes.elements * corners as u64);
    let specs = specs(store.header(), (ids, corners), sets.field().is_some(), folder.is_some());
    let kind = if corners == 8 { VTK_HEXAHEDRON } else { VTK_QUAD };
    let piece = |sizes| Piece { specs: &specs, sizes, export, kind };
    let (Some(folder), Some(parts)) = (folder, export.options.parts) else {
        return piece(sizes).write(file, |arrays| fill(store, &export.job, &sets, arrays));
    };
    let mut partition = Partition::new(export, &sets, &specs, parts as usize)?;
    for part in 0..parts as usize {
        let file = File::create_new(folder.join(part_name(part) + ".vtu"))?;
        piece(partition.sizes[part]).write(file, |arrays| partition.fill(part, arrays))?;
    }
    write_buffered(file, |out| {
        Ok(out.write_all(index(&specs, &pieces, parts as usize).as_bytes())?)
    })?;
    refuse_foreign_files(&pieces, is_piece)
}

fn is_piece(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.is_file() && name.strip_suffix(".vtu").is_some_and(is_part_name)
}

pub(crate) fn specs(
    header: &Header,
    (id_size, width): (usize, usize),
    has_sets: bool,
    is_part: bool,
) -> Vec<ArraySpec> {
    let mut specs = vec![
        ArraySpec::new(ArrayRole::Points, "Points", ('f', 8, 3)),
        ArraySpec::new(ArrayRole::Elements, "connectivity", ('i', id_size, width)),
        ArraySpec::new(ArrayRole::Offsets, "offsets", ('i', id_size, 1)),
        ArraySpec::new(ArrayRole::Types, "types", ('u', 1, 1)),
    ];
    specs.extend(ArraySpec::of_fields(header));
    let mut own = vec![ArraySpec::new(ArrayRole::Masters, "hanging", ('u', 1, 1))];
    own.extend(ArraySpec::of_displacements(header));
    own.extend(has_sets.then(|| ArraySpec::new(ArrayRole::Material, "material", ('i', 4, 1))));
    if is_part {
        own.extend(ArraySpec::of_part().into_iter().chain([ArraySpec::hanging("constraints")]));
    }
    for mut spec in own {
        // The user's names stay as they are.
        while specs.iter().any(|other| other.name == spec.name) {
            spec.name.push('_');
        }
        // MFEM takes the materials from the first array of the cells.
        let first_field = 4;
        specs
            .insert(if spec.role == ArrayRole::Material { first_field } else { specs.len() }, spec);
    }
    specs
}

/// The XML element that holds an array.
fn group(spec: &ArraySpec) -> &'static str {
    match spec.role {
        ArrayRole::Points => "Points",
        ArrayRole::Elements | ArrayRole::Offsets | ArrayRole::Types => "Cells",
        ArrayRole::Hanging | ArrayRole::Shared => "FieldData",
        _ if spec.is_of_nodes() => "PointData",
        _ => "CellData",
    }
}

/// A group's attribute that names its active array: the materials, as MFEM requires, or the displacement.
fn active(specs: &[ArraySpec], name: &str) -> String {
    let attribute = |spec: &ArraySpec| match spec.role {
        ArrayRole::Material => Some(format!(r#" Scalars="{}""#, spec.name)),
        ArrayRole::NodeVector(_) => Some(format!(r#" Vectors="{}""#, xml_escaped(&spec.name))),
        _ => None,
    };
    specs.iter().filter(|spec| group(spec) == name).find_map(attribute).unwrap_or_default()
}

/// The `.pvtu` file, which names the arrays and the pieces.
fn index(specs: &[ArraySpec], folder: &Path, parts: usize) -> String {
    let mut xml = VtkXml::new("PUnstructuredGrid", "1.0", false);
    xml.line(r#"<PUnstructuredGrid GhostLevel="0">"#);
    for name in ["Points", "CellData", "PointData"] {
        xml.line(&format!("<P{name}{}>", active(specs, name)));
        for spec in specs.iter().filter(|spec| group(spec) == name) {
            let (kind, name) = (type_name(spec.letter, spec.size), xml_escaped(&spec.name));
            let width = spec.width;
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
pub(crate) struct Piece<'a> {
    pub specs: &'a [ArraySpec],
    pub sizes: RowCounts,
    pub export: &'a Exporter<'a>,
    /// VTK's type of its cells.
    pub kind: u8,
}

impl Piece<'_> {
    /// The text before the data, given each array's offset, padded to at least `length`.
    fn xml(&self, offsets: &[u64], length: usize) -> String {
        let mut xml = VtkXml::new("UnstructuredGrid", "1.0", self.export.options.compress);
        let list = |xml: &mut VtkXml, name: &str| {
            xml.line(&format!("<{name}{}>", active(self.specs, name)));
            for (spec, offset) in self.specs.iter().zip(offsets).filter(|(t, _)| group(t) == name) {
                let (rows, width) = (spec.rows(self.sizes), spec.width as u64);
                let shape = if name == "Cells" { [rows * width, 1] } else { [rows, width] };
                xml.array(&spec.name, &type_name(spec.letter, spec.size), shape, *offset);
            }
            xml.line(&format!("</{name}>"));
        };
        xml.line("<UnstructuredGrid>");
        if self.export.options.parts.is_some() {
            list(&mut xml, "FieldData");
        }
        let RowCounts { nodes, elements, .. } = self.sizes;
        xml.line(&format!(r#"<Piece NumberOfPoints="{nodes}" NumberOfCells="{elements}">"#));
        ["Points", "Cells", "CellData", "PointData"].iter().for_each(|name| list(&mut xml, name));
        xml.line("</Piece>\n</UnstructuredGrid>");
        xml.before_data(length)
    }

    pub fn write(&self, file: File, fill: impl FnOnce(&[ArrayTarget]) -> Result<()>) -> Result<()> {
        let lengths = Vec::from_iter(self.specs.iter().map(|t| t.rows(self.sizes) * t.row_bytes()));
        // Each array follows its length. The last offset is the end.
        let mut offsets = vec![0];
        lengths.iter().for_each(|length| offsets.push(offsets[offsets.len() - 1] + 8 + length));
        let (files, job) = ([file], &self.export.job);
        let write_plain = |file, start: u64| {
            let array = |(spec, at): (_, &u64)| ArrayTarget { spec, file, offset: start + at + 8 };
            let arrays = Vec::from_iter(self.specs.iter().zip(&offsets).map(array));
            for (array, length) in arrays.iter().zip(&lengths) {
                write_at(file, array.offset - 8, &length.to_le_bytes())?;
            }
            fill(&arrays)?;
            write_cell_kinds(
                [arrays[2], arrays[3]],
                self.sizes.elements,
                (self.kind, arrays[1].spec.width),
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

/// Fills VTK's `offsets` and `types` arrays.
fn write_cell_kinds(
    [offsets, types]: [ArrayTarget; 2],
    elements: u64,
    (kind, corners): (u8, usize),
    job: &Job,
) -> Result<()> {
    const STEP: u64 = 1 << 16;
    let (progress, mut narrow) = (job.progress("cells", elements), Vec::new());
    let kinds = vec![kind; STEP as usize];
    for first in (0..elements).step_by(STEP as usize) {
        let count = STEP.min(elements - first);
        let ends = (first..first + count).map(|element| (element + 1) * corners as u64);
        offsets.write_ids(first, &Vec::from_iter(ends), &mut narrow)?;
        types.write(first, &kinds[..count as usize])?;
        progress.add(count)?;
    }
    Ok(())
}
