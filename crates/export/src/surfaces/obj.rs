//! Wavefront OBJ, with the fewest digits that read back exactly.

use octweave_base::Result;
use octweave_surface::{Points, RunKind, Surface};

use super::notes::{has_vertex_colours, sheet_name, vertex_colour};
use super::output::SurfaceWriter;

pub(super) fn write(surface: &Surface, output: &mut SurfaceWriter) -> Result<()> {
    let (header, has_colours) = (format!("# {}\n", output.comment()), has_vertex_colours(surface));
    output.start(header.as_bytes(), [1 + u64::from(surface.has_normals), 1])?;
    for sheet in (0..surface.values.len()).filter(|sheet| surface.counts()[*sheet][0] > 0) {
        if output.pairs.is_none() {
            output.put(format!("o {}\n", object_name(surface, sheet)).as_bytes())?;
        }
        output.sheet_rows(sheet, RunKind::Vertices, |run, vertex, bytes| {
            match &run.piece.points {
                Points::Single(points) => put_line(b"v", points[vertex], bytes),
                Points::Double(points) => put_line(b"v", points[vertex], bytes),
            }
            if has_colours {
                bytes.pop();
                put_line(
                    b"",
                    vertex_colour(surface, run, vertex)
                        .map(|byte| (f32::from(byte) / 0.255).round() / 1000.0),
                    bytes,
                );
            }
        })?;
        if surface.has_normals {
            output.sheet_rows(sheet, RunKind::Vertices, |run, vertex, bytes| {
                put_line(b"vn", run.piece.normals[vertex], bytes);
            })?;
        }
        output.sheet_rows(sheet, RunKind::Triangles, |run, triangle, bytes| {
            if let Some(pairs) = output.pairs
                && (triangle == 0 || pairs[triangle] != pairs[triangle - 1])
            {
                let [a, b] = pairs[triangle];
                bytes.extend(format!("o between_{a}_{b}\n").as_bytes());
            }
            put_face(run.numbers(triangle), surface.has_normals, bytes);
        })?;
    }
    Ok(())
}

/// Objects of one name would become one, so a label's name follows its number. It is one word, with nothing that
/// could start a comment or join two lines.
fn object_name(surface: &Surface, sheet: usize) -> String {
    match surface.look.labels.get(sheet).filter(|own| !own.0.is_empty()) {
        Some((name, _)) => {
            let is_unfit = |letter: char| {
                letter.is_whitespace() || letter.is_control() || "#\\".contains(letter)
            };
            format!("label_{}_{}", surface.labels[sheet], name.replace(is_unfit, "_"))
        }
        None => sheet_name(surface, sheet),
    }
}

fn put_line(keyword: &[u8], numbers: [impl ryu::Float; 3], bytes: &mut Vec<u8>) {
    bytes.extend_from_slice(keyword);
    for number in numbers {
        bytes.push(b' ');
        bytes.extend_from_slice(ryu::Buffer::new().format(number).as_bytes());
    }
    bytes.push(b'\n');
}

fn put_face(vertices: [u32; 3], has_normals: bool, bytes: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    bytes.push(b'f');
    for vertex in vertices {
        let digits = buffer.format(vertex + 1).as_bytes();
        bytes.push(b' ');
        bytes.extend_from_slice(digits);
        if has_normals {
            bytes.extend_from_slice(b"//");
            bytes.extend_from_slice(digits);
        }
    }
    bytes.push(b'\n');
}
