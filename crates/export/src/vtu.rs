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
use crate::partition::{PartArrays, Partition, is_part_name, part_name, validate_parts};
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
    let (store, file) = (export.store, export.file_of_first_rank(export.path)?);
    let pieces = export.path.with_extension("pieces");
    let folder = export.options.parts.map(|_| export.folder(&pieces, is_piece)).transpose()?;
    let sets = export.sets_if_asked()?;
    let (sizes, corners) = (RowCounts::of(store), store.space().axes() + 1);
    let ids = id_size(sizes.elements * corners as u64);
    let specs = specs(store.header(), (ids, corners), sets.field().is_some(), folder.is_some());
    let kind = if corners == 8 { VTK_HEXAHEDRON } else { VTK_QUAD };
    let piece = |sizes| Piece { specs: &specs, sizes, export, kind };
    let (Some(folder), Some(parts)) = (folder, export.options.parts) else {
        let file = file.expect("only parts are written on several ranks");
        return piece(sizes).write(file, |arrays| fill(store, &export.job, &sets, arrays));
    };
    // A piece has a file, a copy of its handle for syncing, and perhaps a temporary one.
    let (mut partition, batches) = Partition::new(export, parts as usize, 3)?;
    for batch in batches {
        let create = |part| Ok(File::create_new(folder.join(part_name(part) + ".vtu"))?);
        let files = batch.parts.clone().map(create).collect::<Result<Vec<_>>>()?;
        let pieces = Vec::from_iter(batch.sizes.iter().copied().map(piece));
        write_pieces(&pieces, &files, |arrays| partition.fill(&batch, &sets, arrays))?;
    }
    if let Some(file) = file {
        let index = index(&specs, &pieces, parts as usize);
        write_buffered(file, |out| Ok(out.write_all(index.as_bytes())?))?;
    }
    export.ranks.wait()?;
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

    pub fn write(self, file: File, fill: impl FnOnce(&[ArrayTarget]) -> Result<()>) -> Result<()> {
        write_pieces(&[self], &[file], |arrays| fill(&arrays[0]))
    }

    /// Where each array's length is among the plain data, and then their end. The array follows it.
    fn offsets(&self) -> Vec<u64> {
        let mut offsets = vec![0];
        for spec in self.specs {
            offsets.push(offsets[offsets.len() - 1] + 8 + spec.rows(self.sizes) * spec.row_bytes());
        }
        offsets
    }

    /// Writes the arrays' lengths and those arrays that follow from the counts, and returns all.
    /// They lie in the piece's own file, or in `scratch` if they are to be compressed.
    fn start<'a>(&'a self, file: &'a File, scratch: Option<&'a Scratch>) -> Result<PartArrays<'a>> {
        let offsets = self.offsets();
        let (file, start) = scratch
            .map_or_else(|| (file, self.xml(&offsets, 0).len() as u64), |plain| (plain.file(), 0));
        let mut arrays = Vec::new();
        for (spec, ends) in self.specs.iter().zip(offsets.windows(2)) {
            write_at(file, start + ends[0], &(ends[1] - ends[0] - 8).to_le_bytes())?;
            arrays.push(ArrayTarget { spec, file, offset: start + ends[0] + 8 });
        }
        let cell = (self.kind, arrays[1].spec.width);
        write_cell_kinds([arrays[2], arrays[3]], self.sizes.elements, cell, &self.export.job)?;
        Ok(arrays)
    }

    /// Compresses the arrays in `scratch`, if they are there, and writes the text around them.
    fn finish(&self, file: &File, scratch: Option<&Scratch>) -> Result<()> {
        let (mut offsets, mut start) = (self.offsets(), 0);
        if let Some(scratch) = scratch {
            start = self.xml(&vec![u64::MAX; self.specs.len()], 0).len() as u64;
            let mut packed = vec![0];
            for (place, ends) in offsets.windows(2).enumerate() {
                let from = (scratch, ends[0] + 8..ends[1]);
                packed.push(deflate(from, file, start + packed[place], &self.export.job)? - start);
            }
            offsets = packed;
        }
        let xml = self.xml(&offsets, start as usize);
        write_at(file, 0, xml.as_bytes())?;
        Ok(write_at(file, xml.len() as u64 + offsets[self.specs.len()], FOOTER)?)
    }
}

/// Writes a file for each piece. `fill` gets the arrays of all at once.
fn write_pieces(
    pieces: &[Piece],
    files: &[File],
    fill: impl FnOnce(&[PartArrays]) -> Result<()>,
) -> Result<()> {
    let scratch = |Piece { export, .. }: &Piece| {
        export.options.compress.then(|| Scratch::new(&export.job)).transpose()
    };
    let scratches = pieces.iter().map(scratch).collect::<Result<Vec<_>>>()?;
    let all = || pieces.iter().zip(files).zip(scratches.iter().map(Option::as_ref));
    write_synced(files, || {
        let arrays = all().map(|((piece, file), scratch)| piece.start(file, scratch));
        fill(&arrays.collect::<Result<Vec<_>>>()?)?;
        all().try_for_each(|((piece, file), scratch)| piece.finish(file, scratch))
    })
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
