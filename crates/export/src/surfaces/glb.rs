//! Binary glTF 2.0, whose world is in metres with y up.

use std::sync::atomic::{AtomicU64, Ordering};

use octweave_base::text::{quoted, size};
use octweave_base::vector::{Vector, mix, scale, sub};
use octweave_base::{Error, Message, Result, message, option};
use octweave_surface::{RunKind, Surface, linear, narrow};
use octweave_text::units;
use serde_json::{Value, json};

use super::notes::{is_collapsed, rounding_warning, sheet_name, vertex_colour};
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
    let vertex_passes =
        1 + u64::from(surface.has_normals) + u64::from(surface.look.shade.is_some());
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
        &header(document(surface, &nodes, &output.comment()), length)?,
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
        if surface.look.shade.is_some() {
            output.sheet_rows(node.sheet, RunKind::Vertices, |run, vertex, bytes| {
                put_singles(narrow(vertex_colour(surface, run, vertex).map(linear)), bytes);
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
        Some(word) => match units::metres(word) {
            Some(metres) => return metres,
            None => format!("the unit {} is not known", quoted(word)),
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
fn header(document: String, length: u64) -> Result<Vec<u8>> {
    let mut text = document.into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');
    let mut chunks = [&(text.len() as u32).to_le_bytes(), b"JSON", &text[..]].concat();
    // VTK wants a binary chunk even where there is nothing to put in it.
    let filler = if length == 0 { &FILLER[..] } else { &[] };
    chunks
        .extend([&(length as u32 + filler.len() as u32).to_le_bytes(), b"BIN\0", filler].concat());
    let total = checked_length(12 + chunks.len() as u64 + length)?;
    Ok([b"glTF", &2u32.to_le_bytes(), &total.to_le_bytes(), &chunks[..]].concat())
}

/// One of glTF's lists. It is kept as text, which takes little memory even for a million labels.
#[derive(Default)]
struct List {
    text: String,
    count: usize,
}

impl List {
    /// Returns the item's index.
    fn push(&mut self, item: Value) -> usize {
        self.text.extend([if self.count > 0 { "," } else { "" }, &item.to_string()]);
        self.count += 1;
        self.count - 1
    }
}

#[derive(Default)]
struct Lists {
    views: List,
    accessors: List,
    materials: List,
    meshes: List,
    nodes: List,
}

fn document(surface: &Surface, nodes: &[SheetNode], comment: &str) -> String {
    let asset = json!({"version": "2.0", "generator": "octweave", "extras": {"source": comment}});
    let mut lists = Lists::default();
    let mut end = 0;
    for node in nodes {
        let [vertices, triangles] = surface.counts()[node.sheet];
        let mut array = |mut accessor: Value, rows: u64, target: u32| {
            let view =
                json!({"buffer": 0, "byteOffset": end, "byteLength": 12 * rows, "target": target});
            end += 12 * rows;
            accessor["bufferView"] = lists.views.push(view).into();
            lists.accessors.push(accessor)
        };
        let vectors = json!({"componentType": FLOAT, "type": "VEC3", "count": vertices});
        let ([a, b], mut positions) =
            (node.bounds.map(|corner| node.place(corner)), vectors.clone());
        positions["min"] = json!([0, 1, 2].map(|axis| f64::from(a[axis].min(b[axis]))));
        positions["max"] = json!([0, 1, 2].map(|axis| f64::from(a[axis].max(b[axis]))));
        let mut attributes = json!({"POSITION": array(positions, vertices, ARRAY_BUFFER)});
        if surface.has_normals {
            attributes["NORMAL"] = array(vectors.clone(), vertices, ARRAY_BUFFER).into();
        }
        if surface.look.shade.is_some() {
            attributes["COLOR_0"] = array(vectors, vertices, ARRAY_BUFFER).into();
        }
        let indices =
            json!({"componentType": UNSIGNED_INT, "type": "SCALAR", "count": 3 * triangles});
        let indices = array(indices, triangles, ELEMENT_ARRAY_BUFFER);
        add_node(&mut lists, surface, node, json!({"attributes": attributes, "indices": indices}));
    }
    if nodes.is_empty() {
        lists.nodes.push(json!({"name": "empty"}));
    }
    let (Lists { views, accessors, materials, meshes, nodes }, mut text) =
        (lists, format!(r#"{{"asset":{asset},"scene":0"#));
    text += &format!(r#","scenes":[{{"nodes":{}}}]"#, Value::from_iter(0..nodes.count));
    let names = ["bufferViews", "accessors", "materials", "meshes", "nodes"];
    // glTF wants a list absent while it is empty.
    for (name, list) in names
        .into_iter()
        .zip([views, accessors, materials, meshes, nodes])
        .filter(|own| own.1.count > 0)
    {
        text.extend([",\"", name, "\":[", &list.text, "]"]);
    }
    text + &format!(r#","buffers":[{{"byteLength":{}}}]}}"#, end.max(FILLER.len() as u64))
}

fn add_node(lists: &mut Lists, surface: &Surface, node: &SheetNode, mut primitive: Value) {
    let (name, look, opacity) =
        (sheet_name(surface, node.sheet), &surface.look, surface.look.opacity(node.sheet));
    let [red, green, blue] = if look.shade.is_some() { [1.0; 3] } else { look.light(node.sheet) };
    let finish = json!({"baseColorFactor": [red, green, blue, opacity], "metallicFactor": 0.0, "roughnessFactor": 0.6});
    let mut material = json!({"name": name, "pbrMetallicRoughness": finish, "doubleSided": true});
    if opacity < 1.0 {
        material["alphaMode"] = "BLEND".into();
    }
    primitive["material"] = lists.materials.push(material).into();
    let mesh = lists.meshes.push(json!({"name": name, "primitives": [primitive]}));
    let mut entry =
        json!({"name": name, "mesh": mesh, "extras": {"value": surface.values[node.sheet]}});
    if !look.labels.is_empty() {
        entry["extras"]["label"] = json!(surface.labels[node.sheet]);
    }
    if node.origin != [0.0; 3] {
        entry["translation"] = json!(y_up(scale(node.origin, node.metres)));
    }
    lists.nodes.push(entry);
}
