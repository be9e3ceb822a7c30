//! VTK's XML unstructured grid, with raw appended data.

use std::fmt::Write;
use std::fs::File;
use std::path::Path;

use octweave_base::output::{Draft, write_at, write_synced};
use octweave_base::{Job, Result};
use octweave_mesh::Transform;
use octweave_store::{Field, Store};

use crate::arrays::{Array, MeshArrays, integer_size, number_type};

const VTK_QUAD: u8 = 9;
const VTK_HEXAHEDRON: u8 = 12;

/// The XML, and the arrays that follow it.
#[derive(Default)]
struct Layout {
    xml: String,
    /// Where each array's length goes, from the start of the data, and that length.
    arrays: Vec<(u64, u64)>,
    end: u64,
}

impl Layout {
    fn field(&mut self, field: &Field, rows: u64) {
        let (letter, size, numbers) = number_type(field);
        let kind = match letter {
            'i' => "Int",
            'u' => "UInt",
            _ => "Float",
        };
        self.array(
            field.name(),
            &format!("{kind}{}", 8 * size),
            numbers as u64,
            rows * (size * numbers) as u64,
        );
    }

    fn array(&mut self, name: &str, kind: &str, components: u64, bytes: u64) {
        let (name, offset) = (escape(name), self.end);
        let attributes =
            format!(r#"type="{kind}" Name="{name}" NumberOfComponents="{components}""#);
        writeln!(self.xml, r#"<DataArray {attributes} format="appended" offset="{offset}"/>"#).ok();
        self.arrays.push((offset, bytes));
        self.end += 8 + bytes;
    }
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Writes hexahedra, or quadrilaterals, with the fields as cell data.
pub fn write(store: &Store, path: &Path, job: &Job) -> Result<()> {
    let offsets = store.counts().elements << store.header().domain.dimension();
    write_with(store, path, job, integer_size(offsets))
}

pub(crate) fn write_with(store: &Store, path: &Path, job: &Job, id_size: u64) -> Result<()> {
    Transform::new(store)?;
    let (header, counts) = (store.header(), store.counts());
    let (elements, nodes, corners) =
        (counts.elements, counts.nodes, 1 << header.domain.dimension());
    let integer = format!("Int{}", 8 * id_size);
    let mut layout = Layout::default();
    layout.xml += "<?xml version=\"1.0\"?>\n";
    layout.xml += "<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n";
    layout.xml += &format!(
        "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{nodes}\" NumberOfCells=\"{elements}\">\n<Points>\n"
    );
    layout.array("Points", "Float64", 3, 24 * nodes);
    layout.xml += "</Points>\n<Cells>\n";
    layout.array("connectivity", &integer, 1, id_size * corners * elements);
    layout.array("offsets", &integer, 1, id_size * elements);
    layout.array("types", "UInt8", 1, elements);
    layout.xml += "</Cells>\n<CellData>\n";
    header.fields.iter().for_each(|field| layout.field(field, elements));
    layout.xml += "</CellData>\n<PointData>\n";
    header.node_fields.iter().for_each(|field| layout.field(field, nodes));
    layout.xml += "</PointData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_";

    let draft = Draft::file(path)?;
    let files = [File::options().write(true).open(draft.path())?];
    let (file, data) = (&files[0], layout.xml.len() as u64);
    write_synced(&files, || {
        write_at(file, 0, layout.xml.as_bytes())?;
        write_at(file, data + layout.end, b"\n</AppendedData>\n</VTKFile>\n")?;
        let mut arrays = Vec::new();
        for (offset, bytes) in &layout.arrays {
            write_at(file, data + offset, &bytes.to_le_bytes())?;
            arrays.push(Array { file, offset: data + offset + 8 });
        }
        let mesh = MeshArrays {
            points: (arrays[0], 3),
            elements: (arrays[1], id_size),
            hanging: None,
            fields: arrays[4..][..header.fields.len()].to_vec(),
            node_fields: arrays[4 + header.fields.len()..].to_vec(),
        };
        mesh.write(store, job)?;
        write_cell_kinds([arrays[2], arrays[3]], elements, corners, id_size, job)
    })?;
    drop(files);
    draft.publish()
}

/// Where each cell's ids end, and its type.
fn write_cell_kinds(
    [offsets, types]: [Array; 2],
    elements: u64,
    corners: u64,
    id_size: u64,
    job: &Job,
) -> Result<()> {
    const STEP: u64 = 1 << 16;
    let meter = job.meter("cells", elements);
    let kinds = vec![if corners == 8 { VTK_HEXAHEDRON } else { VTK_QUAD }; STEP as usize];
    for first in (0..elements).step_by(STEP as usize) {
        let count = STEP.min(elements - first);
        let ends = (first..first + count).map(|element| (element + 1) * corners);
        match id_size {
            4 => offsets.write(first, &ends.map(|end| end as u32).collect::<Vec<_>>())?,
            _ => offsets.write(first, &ends.collect::<Vec<_>>())?,
        }
        types.write(first, &kinds[..count as usize])?;
        meter.add(count)?;
    }
    Ok(())
}
