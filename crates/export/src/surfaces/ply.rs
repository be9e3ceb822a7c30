//! Binary PLY.

use octweave_base::Result;
use octweave_surface::{Run, RunKind, Surface};

use super::output::{SurfaceWriter, put_indices, put_point, put_singles};

pub(super) fn write(surface: &Surface, output: &mut SurfaceWriter) -> Result<()> {
    let is_labelled = surface.values.len() > 1;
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
    })?;
    output.rows(RunKind::Triangles, |run, triangle, bytes| {
        bytes.push(3);
        put_indices(run.numbers(triangle), bytes);
        if let Some(pairs) = output.pairs {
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
    text += &format!("{value}element face {triangles}\n");
    let pair = if output.pairs.is_some() { "property int a\nproperty int b\n" } else { "" };
    text + &format!("property list uchar {index} vertex_indices\n{value}{pair}end_header\n")
}
