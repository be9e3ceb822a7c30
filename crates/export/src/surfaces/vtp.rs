//! VTK's XML polygonal data, with raw appended arrays.

use octweave_base::Result;
use octweave_surface::{Run, RunKind, Surface};

use super::notes::{has_vertex_colours, label_type, vertex_colour, wall_colour};
use super::output::{SurfaceWriter, put_point, put_singles};
use crate::vtk::{FOOTER, VtkXml, type_name};

#[derive(Clone, Copy)]
enum ArrayKind {
    Points,
    Normals,
    Values(RunKind),
    /// The first or the second object beside each triangle.
    Objects(usize),
    /// The same of the labels beside a wall.
    Labels(usize),
    Samples,
    Colours(RunKind),
    Connectivity,
    Offsets,
}

/// An array, and what the XML says of it.
struct ArrayEntry {
    array: ArrayKind,
    name: &'static str,
    /// The letter and the bytes of its type.
    kind: (char, usize),
    /// Its tuples, and the components of each.
    shape: [u64; 2],
}

impl ArrayEntry {
    fn bytes(&self) -> u64 {
        self.shape[0] * self.shape[1] * self.kind.1 as u64
    }
}

/// An XML element's name, its attributes and its arrays.
type Section = (&'static str, String, Vec<ArrayEntry>);

pub(super) fn write(surface: &Surface, output: &mut SurfaceWriter) -> Result<()> {
    let is_wide = surface.vertices().max(3 * surface.triangles()) > i32::MAX as u64;
    write_with(surface, output, is_wide || output.pairs.is_some())
}

pub(super) fn write_with(
    surface: &Surface,
    output: &mut SurfaceWriter,
    is_wide: bool,
) -> Result<()> {
    let sections = sections(surface, output.pairs.is_some(), is_wide);
    let count = |rows: u64| {
        sections.iter().flat_map(|own| &own.2).filter(|own| own.shape[0] == rows).count() as u64
    };
    let passes = [count(surface.vertices()), count(surface.triangles())];
    output.start(header(surface, output, &sections).as_bytes(), passes)?;
    let put_id = |id: u64, bytes: &mut Vec<u8>| match is_wide {
        true => bytes.extend(id.to_le_bytes()),
        false => bytes.extend((id as u32).to_le_bytes()),
    };
    for entry in sections.iter().flat_map(|(.., entries)| entries) {
        output.put(&entry.bytes().to_le_bytes())?;
        match entry.array {
            ArrayKind::Objects(side) => output.rows(RunKind::Triangles, |_, triangle, bytes| {
                bytes.extend(output.pairs.unwrap_or_default()[triangle][side].to_le_bytes());
            }),
            ArrayKind::Labels(side) => output.rows(RunKind::Triangles, |run, triangle, bytes| {
                let label = surface.labels[run.piece.sides[triangle][side] as usize];
                match entry.kind.1 {
                    4 => bytes.extend((label as u32).to_le_bytes()),
                    _ => bytes.extend((label as u64).to_le_bytes()),
                }
            }),
            ArrayKind::Samples => output.rows(RunKind::Vertices, |run, vertex, bytes| {
                bytes.extend(
                    surface
                        .look
                        .shade
                        .iter()
                        .flat_map(|shade| run.value(&shade.values, vertex).to_le_bytes()),
                );
            }),
            ArrayKind::Colours(items) => output.rows(items, |run, item, bytes| match items {
                RunKind::Vertices => bytes.extend(vertex_colour(surface, run, item)),
                RunKind::Triangles => bytes.extend(wall_colour(surface, run.piece.sides[item])),
            }),
            ArrayKind::Points => output.rows(RunKind::Vertices, put_point),
            ArrayKind::Normals => output.rows(RunKind::Vertices, |run, vertex, bytes| {
                put_singles(run.piece.normals[vertex], bytes);
            }),
            ArrayKind::Values(items) => output.rows(items, |run: &Run, _, bytes| {
                bytes.extend(surface.values[run.piece.sheet].to_le_bytes());
            }),
            ArrayKind::Connectivity => output.rows(RunKind::Triangles, |run, triangle, bytes| {
                run.numbers(triangle).into_iter().for_each(|id| put_id(id.into(), bytes));
            }),
            ArrayKind::Offsets => (0..surface.triangles()).step_by(1 << 16).try_for_each(|start| {
                let (mut bytes, end) = (Vec::new(), surface.triangles().min(start + (1 << 16)));
                (start..end).for_each(|triangle| put_id(3 * triangle + 3, &mut bytes));
                output.put(&bytes)
            }),
        }?;
    }
    output.put(FOOTER)
}

fn sections(surface: &Surface, has_pairs: bool, is_wide: bool) -> Vec<Section> {
    let (vertices, triangles) = (surface.vertices(), surface.triangles());
    let entry = |array, name, kind, shape| ArrayEntry { array, name, kind, shape };
    let (real, id) = (('f', 4 << u8::from(surface.is_double)), ('i', 4 << u8::from(is_wide)));
    let points =
        ("Points", String::new(), vec![entry(ArrayKind::Points, "Points", real, [vertices, 3])]);
    let polygons = vec![
        entry(ArrayKind::Connectivity, "connectivity", id, [3 * triangles, 1]),
        entry(ArrayKind::Offsets, "offsets", id, [triangles, 1]),
    ];
    let polygons = ("Polys", String::new(), polygons);
    if has_pairs {
        let objects = |side, name| entry(ArrayKind::Objects(side), name, ('i', 4), [triangles, 1]);
        let cells =
            ("CellData", r#" Scalars="a""#.to_owned(), vec![objects(0, "a"), objects(1, "b")]);
        return vec![points, cells, polygons];
    }
    let mut sections = vec![("PointData", String::new(), Vec::new())];
    if surface.has_normals {
        sections[0].1 += r#" Normals="Normals""#;
        sections[0].2.push(entry(ArrayKind::Normals, "Normals", ('f', 4), [vertices, 3]));
    }
    if surface.values.len() > 1 {
        let (scalars, values) = (r#" Scalars="value""#, |items, count| {
            entry(ArrayKind::Values(items), "value", ('f', 8), [count, 1])
        });
        sections[0].1 += if surface.look.shade.is_none() { scalars } else { "" };
        sections[0].2.push(values(RunKind::Vertices, vertices));
        sections.push((
            "CellData",
            scalars.to_owned(),
            vec![values(RunKind::Triangles, triangles)],
        ));
    }
    if surface.look.shade.is_some() {
        sections[0].1 += r#" Scalars="sample""#;
        sections[0].2.push(entry(ArrayKind::Samples, "sample", ('f', 4), [vertices, 1]));
    }
    if has_vertex_colours(surface) {
        sections[0].2.push(entry(
            ArrayKind::Colours(RunKind::Vertices),
            "colour",
            ('u', 1),
            [vertices, 3],
        ));
    }
    if surface.has_sides {
        let labels =
            |side, name| entry(ArrayKind::Labels(side), name, label_type(surface), [triangles, 1]);
        let colours =
            entry(ArrayKind::Colours(RunKind::Triangles), "colour", ('u', 1), [triangles, 3]);
        sections.push((
            "CellData",
            r#" Scalars="b""#.to_owned(),
            vec![labels(0, "a"), labels(1, "b"), colours],
        ));
    }
    sections.extend([points, polygons]);
    sections
}

/// The XML before the data. Borders have no comment and state their arrays' lengths; isosurfaces
/// have a comment and no lengths. VTK reads both, and the difference keeps files the same from
/// release to release.
fn header(surface: &Surface, output: &SurfaceWriter, sections: &[Section]) -> String {
    let (vertices, triangles) = (surface.vertices(), surface.triangles());
    let (mut xml, mut offset, is_border) =
        (VtkXml::new("PolyData", "1.0", false), 0, output.pairs.is_some());
    if !is_border {
        xml.line(&format!("<!-- {} -->", output.comment()));
    }
    xml.line("<PolyData>");
    add_names(surface, &mut xml);
    xml.line(&format!(r#"<Piece NumberOfPoints="{vertices}" NumberOfPolys="{triangles}">"#));
    for (element, attributes, entries) in sections {
        xml.line(&format!("<{element}{attributes}>"));
        for entry @ ArrayEntry { name, kind, shape: [tuples, width], .. } in entries {
            xml.array_of(
                name,
                &type_name(kind.0, kind.1),
                is_border.then_some(*tuples),
                *width,
                offset,
            );
            offset += 8 + entry.bytes();
        }
        xml.line(&format!("</{element}>"));
    }
    xml.line("</Piece>\n</PolyData>");
    xml.before_data(0)
}

/// The labels that have names, as field data. VTK takes a text as its bytes, and then a 0.
fn add_names(surface: &Surface, xml: &mut VtkXml) {
    let mut named = Vec::from_iter(
        surface.labels.iter().zip(&surface.look.labels).filter(|(_, own)| !own.0.is_empty()),
    );
    if named.is_empty() {
        return;
    }
    named.sort_unstable();
    let (shape, (letter, size)) =
        (format!(r#"NumberOfTuples="{}" format="ascii""#, named.len()), label_type(surface));
    xml.line(&format!(
        r#"<FieldData><DataArray type="{}" Name="label" {shape}>"#,
        type_name(letter, size)
    ));
    named.iter().for_each(|(label, _)| xml.line(&label.to_string()));
    xml.line(&format!(r#"</DataArray><Array type="String" Name="name" {shape}>"#));
    for (_, (name, _)) in named {
        xml.line(
            &(String::from_iter(
                name.bytes().filter(|byte| *byte != 0).map(|byte| format!("{byte} ")),
            ) + "0"),
        );
    }
    xml.line("</Array></FieldData>");
}
