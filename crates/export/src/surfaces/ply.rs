//! Binary PLY.

use octweave_base::{Error, Result};
use octweave_surface::{Run, RunKind, Surface};

use super::notes::{has_vertex_colours, label_type, vertex_colour, wall_colour};
use super::output::{SurfaceWriter, put_indices, put_point, put_singles};

pub(super) fn write(surface: &Surface, output: &mut SurfaceWriter) -> Result<()> {
    let (is_labelled, has_colours) = (surface.values.len() > 1, has_vertex_colours(surface));
    if surface.has_sides && label_type(surface).1 > 4 {
        return Err(Error::limit("PLY holds labels of up to 32 bits, and these are larger")
            .with_hint("write .vtp, which holds them all"));
    }
    output.start(header(surface, output, is_labelled).as_bytes(), [1, 1])?;
    let put_value = |run: &Run, bytes: &mut Vec<u8>| {
        if is_labelled {
            bytes.extend(surface.values[run.piece.sheet].to_le_bytes());
        }
    };
    output.rows(RunKind::Vertices, |run, vertex, bytes| {
        put_point(run, vertex, bytes);
        if surface.has_normals {
            put_singles(run.piece.normals[vertex], bytes);
        }
        put_value(run, bytes);
        if let Some(shade) = &surface.look.shade {
            bytes.extend(run.value(&shade.values, vertex).to_le_bytes());
        }
        if has_colours {
            bytes.extend(vertex_colour(surface, run, vertex));
        }
    })?;
    output.rows(RunKind::Triangles, |run, triangle, bytes| {
        bytes.push(3);
        put_indices(run.numbers(triangle), bytes);
        if let Some(sides) = run.piece.sides.get(triangle) {
            bytes.extend(
                sides
                    .map(|side| (surface.labels[side as usize] as u32).to_le_bytes())
                    .as_flattened(),
            );
            if !has_colours {
                bytes.extend(wall_colour(surface, *sides));
            }
        } else if let Some(pairs) = output.pairs {
            bytes.extend(pairs[triangle].map(u32::to_le_bytes).as_flattened());
        }
        put_value(run, bytes);
    })
}

fn header(surface: &Surface, output: &SurfaceWriter, is_labelled: bool) -> String {
    let (vertices, triangles) = (surface.vertices(), surface.triangles());
    let real = if surface.is_double { "double" } else { "float" };
    // Some readers know only signed indices.
    let index = if vertices > i32::MAX as u64 { "uint" } else { "int" };
    let value = if is_labelled { "property double value\n" } else { "" };
    let mut text = format!("ply\nformat binary_little_endian 1.0\ncomment {}\n", output.comment());
    text += &format!("element vertex {vertices}\n");
    text.extend(["x", "y", "z"].map(|axis| format!("property {real} {axis}\n")));
    if surface.has_normals {
        text += "property float nx\nproperty float ny\nproperty float nz\n";
    }
    let (colour, has_colours) = (
        "property uchar red\nproperty uchar green\nproperty uchar blue\n",
        has_vertex_colours(surface),
    );
    let only = |is_there: bool, text: &'static str| if is_there { text } else { "" };
    text.extend([
        value,
        only(surface.look.shade.is_some(), "property float sample\n"),
        only(has_colours, colour),
    ]);
    text +=
        &format!("element face {triangles}\nproperty list uchar {index} vertex_indices\n{value}");
    if surface.has_sides || output.pairs.is_some() {
        let kind = if label_type(surface).0 == 'u' { "uint" } else { "int" };
        text += &format!(
            "property {kind} a\nproperty {kind} b\n{}",
            only(surface.has_sides && !has_colours, colour)
        );
    }
    text + "end_header\n"
}
