//! Binary glTF 2.0, whose world is in metres with y up.

use std::sync::atomic::{AtomicU64, Ordering};

use octweave_base::text::{quoted, size};
use octweave_base::vector::{Vector, mix, scale, sub};
use octweave_base::{Error, Message, Result, message, option};
use octweave_surface::{RunKind, Surface, colour, narrow};
use octweave_text::units;
use octweave_text::units::Quantity;
use serde_json::{Value, json};

use super::notes::{is_collapsed, rounding_warning, sheet_name};
use super::output::{SurfaceWriter, put_indices, put_singles};

const FILLER: [u8; 4] = [0; 4];
const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// The glTF node of a sheet that is not empty.
struct SheetNode {
    sheet: usize,
    bounds: [Vector; 2],
    /// The node's translation, in the surface's coordinates.
    origin: Vector,
    /// The metres in one unit of those coordinates.
    metres: f64,
}

impl SheetNode {
    #[inline(always)]
    fn place(&self, point: Vector) -> [f32; 3] {
        narrow(y_up(scale(sub(point, self.origin), self.metres)))
    }
}

/// Turns z up into y up.
#[inline(always)]
fn y_up<T: std::ops::Neg<Output = T>>([x, y, z]: [T; 3]) -> [T; 3] {
    [x, z, -y]
}

pub(super) fn write(surface: &Surface, output: &mut SurfaceWriter) -> Result<()> {
    let vertex_passes = 1 + u64::from(surface.has_normals);
    let length = 12 * (vertex_passes * surface.vertices() + surface.triangles());
    checked_length(length)?;
    let metres = metres(surface, &mut output.warnings);
    let (mut nodes, progress) = (Vec::new(), output.job.progress("measuring", surface.vertices()));
    for sheet in 0..surface.values.len() {
        let Some(bounds) = surface.bounds(sheet, output.job, &progress)? else { continue };
        let origin = if surface.is_double { mix(bounds[0], bounds[1], 0.5) } else { [0.0; 3] };
        nodes.push(SheetNode { sheet, bounds, origin, metres });
    }
    output.start(
        &header(&document(surface, &nodes, &output.comment()), length)?,
        [vertex_passes, 1],
    )?;
    let collapsed = AtomicU64::new(0);
    for node in &nodes {
        output.sheet_rows(node.sheet, RunKind::Vertices, |run, vertex, bytes| {
            put_singles(node.place(run.piece.points.get(vertex)), bytes);
        })?;
        if surface.has_normals {
            output.sheet_rows(node.sheet, RunKind::Vertices, |run, vertex, bytes| {
                put_singles(y_up(run.piece.normals[vertex]), bytes);
            })?;
        }
        let first = surface.first_vertex(node.sheet);
        output.sheet_rows(node.sheet, RunKind::Triangles, |run, triangle, bytes| {
            if surface.is_double && is_collapsed(run.corners(triangle).map(|p| node.place(p))) {
                collapsed.fetch_add(1, Ordering::Relaxed);
            }
            put_indices(run.numbers(triangle).map(|vertex| vertex - first), bytes);
        })?;
    }
    let collapsed = collapsed.into_inner();
    output.warnings.extend((collapsed > 0).then(|| rounding_warning("GLB", collapsed).into()));
    Ok(())
}

fn checked_length(length: u64) -> Result<u32> {
    u32::try_from(length).map_err(|_| {
        Error::limit(format!("the surface takes {}, and GLB holds under 4 GiB", size(length)))
            .with_hint(message![
                "write PLY or VTP, or make it smaller with ",
                option("decimate"),
                " or ",
                option("normals").switch(false)
            ])
    })
}

fn metres(surface: &Surface, warnings: &mut Vec<Message>) -> f64 {
    let unknown = match surface.units.as_deref() {
        Some("um") => return 1e-6,
        Some("nm") => return 1e-9,
        Some("angstrom") => return 1e-10,
        Some(word) => match units::parse(word) {
            Some((Quantity::Length, metres)) => return metres,
            _ => format!("the unit {} is not known", quoted(word)),
        },
        None => "the volume gives no unit".to_owned(),
    };
    warnings.push(message![
        format!("GLB is in metres and {unknown}, so metres are assumed; "),
        option("scale"),
        " changes the size"
    ]);
    1.0
}

/// Everything before the arrays, which take `length` bytes.
fn header(document: &Value, length: u64) -> Result<Vec<u8>> {
    let mut text = document.to_string().into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');
    let mut chunks = [&(text.len() as u32).to_le_bytes(), b"JSON", &text[..]].concat();
    // VTK wants a binary chunk even where there is nothing to put in it.
    let filler = if length == 0 { &FILLER[..] } else { &[] };
    chunks
        .extend([&(length as u32 + filler.len() as u32).to_le_bytes(), b"BIN\0", filler].concat());
    let total = checked_length(12 + chunks.len() as u64 + length)?;
    Ok([b"glTF", &2u32.to_le_bytes(), &total.to_le_bytes(), &chunks[..]].concat())
}

fn document(surface: &Surface, nodes: &[SheetNode], comment: &str) -> Value {
    let asset = json!({"version": "2.0", "generator": "octweave", "extras": {"source": comment}});
    let mut document = json!({"asset": asset, "scene": 0, "scenes": [{}]});
    let mut end = 0;
    for node in nodes {
        let [vertices, triangles] = surface.counts()[node.sheet];
        let mut array = |mut accessor: Value, rows: u64, target: u32| {
            let view =
                json!({"buffer": 0, "byteOffset": end, "byteLength": 12 * rows, "target": target});
            end += 12 * rows;
            accessor["bufferView"] = append(&mut document["bufferViews"], view).into();
            append(&mut document["accessors"], accessor)
        };
        let vectors = json!({"componentType": FLOAT, "type": "VEC3", "count": vertices});
        let ([a, b], mut positions) =
            (node.bounds.map(|corner| node.place(corner)), vectors.clone());
        positions["min"] = json!([0, 1, 2].map(|axis| f64::from(a[axis].min(b[axis]))));
        positions["max"] = json!([0, 1, 2].map(|axis| f64::from(a[axis].max(b[axis]))));
        let mut attributes = json!({"POSITION": array(positions, vertices, ARRAY_BUFFER)});
        if surface.has_normals {
            attributes["NORMAL"] = array(vectors, vertices, ARRAY_BUFFER).into();
        }
        let indices =
            json!({"componentType": UNSIGNED_INT, "type": "SCALAR", "count": 3 * triangles});
        let indices = array(indices, triangles, ELEMENT_ARRAY_BUFFER);
        add_node(
            &mut document,
            surface,
            node,
            json!({"attributes": attributes, "indices": indices}),
        );
    }
    if nodes.is_empty() {
        (document["nodes"], document["scenes"][0]["nodes"]) =
            (json!([{"name": "empty"}]), json!([0]));
    }
    document["buffers"] = json!([{"byteLength": end.max(FILLER.len() as u64)}]);
    document
}

fn add_node(document: &mut Value, surface: &Surface, node: &SheetNode, mut primitive: Value) {
    let (name, [red, green, blue]) = (sheet_name(surface, node.sheet), colour(node.sheet));
    let finish = json!({"baseColorFactor": [red, green, blue, 1.0], "metallicFactor": 0.0, "roughnessFactor": 0.6});
    let material = json!({"name": name, "pbrMetallicRoughness": finish, "doubleSided": true});
    primitive["material"] = append(&mut document["materials"], material).into();
    let mesh = append(&mut document["meshes"], json!({"name": name, "primitives": [primitive]}));
    let mut entry =
        json!({"name": name, "mesh": mesh, "extras": {"value": surface.values[node.sheet]}});
    if node.origin != [0.0; 3] {
        entry["translation"] = json!(y_up(scale(node.origin, node.metres)));
    }
    let number = append(&mut document["nodes"], entry);
    append(&mut document["scenes"][0]["nodes"], number.into());
}

/// Adds to a list, which glTF wants absent while it is empty, and returns the item's index.
fn append(list: &mut Value, item: Value) -> usize {
    let mut items = if let Value::Array(items) = list.take() { items } else { Vec::new() };
    let index = items.len();
    items.push(item);
    *list = items.into();
    index
}
