//! Walks a glTF scene's nodes, and adds each one's mesh as an object.

use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::vector::{add, cross, scale};
use octweave_base::{Error, Result};
use serde_json::Value;

use super::data::{Document, integer, items};
use crate::collector::Collector;
use crate::mesh::{MeshElements, vertex_index};
use crate::parse::{Locate, validate_point};

/// An affine transform, as the images of the three axes and of the origin.
#[derive(Clone, Copy)]
struct NodeTransform([[f64; 3]; 4]);

impl NodeTransform {
    const IDENTITY: Self = Self([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0; 3]]);

    fn direction(&self, vector: [f64; 3]) -> [f64; 3] {
        (0..3).fold([0.0; 3], |sum, axis| add(sum, scale(self.0[axis], vector[axis])))
    }

    fn point(&self, point: [f64; 3]) -> [f64; 3] {
        add(self.direction(point), self.0[3])
    }

    /// The world transform of `node`, given that `self` is its parent's.
    fn of_child(&self, node: &Value) -> Result<Self> {
        let [x, y, z, origin] = if node.get("matrix").is_some() {
            let matrix = numbers(node, "matrix", [0.0; 16])?;
            [0, 4, 8, 12].map(|at| [matrix[at], matrix[at + 1], matrix[at + 2]])
        } else {
            let [i, j, k, w] = numbers(node, "rotation", [0.0, 0.0, 0.0, 1.0])?;
            let (sizes, twice) =
                (numbers(node, "scale", [1.0; 3])?, 2.0 / (i * i + j * j + k * k + w * w));
            let axis = |axis: usize| {
                let unit = Self::IDENTITY.0[axis];
                let turn = cross([i, j, k], add(cross([i, j, k], unit), scale(unit, w)));
                scale(add(unit, scale(turn, twice)), sizes[axis])
            };
            [axis(0), axis(1), axis(2), numbers(node, "translation", [0.0; 3])?]
        };
        Ok(Self([self.direction(x), self.direction(y), self.direction(z), self.point(origin)]))
    }
}

fn numbers<const N: usize>(node: &Value, key: &str, default: [f64; N]) -> Result<[f64; N]> {
    let Some(list) = node.get(key) else { return Ok(default) };
    let numbers: Option<Vec<_>> = items(list).iter().map(Value::as_f64).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or_else(|| Error::input(format!("its {key} is not {N} numbers")))
}

/// The world transform of each node that is in the scene.
fn world_transforms(document: &Document) -> Result<Vec<Option<NodeTransform>>> {
    let (json, nodes) = (&document.json, items(&document.json["nodes"]));
    let roots: Vec<Value> = if items(&json["scenes"]).is_empty() {
        let children = nodes.iter().flat_map(|node| items(&node["children"]));
        let children: std::collections::HashSet<_> = children.filter_map(Value::as_u64).collect();
        (0..nodes.len() as u64).filter(|node| !children.contains(node)).map(Value::from).collect()
    } else {
        items(&document.item("scenes", json.get("scene").unwrap_or(&0.into()))?["nodes"]).to_vec()
    };
    let mut placed = vec![None; nodes.len()];
    let mut waiting: Vec<_> = roots.iter().map(|root| (root, NodeTransform::IDENTITY)).collect();
    while let Some((number, parent)) = waiting.pop() {
        let node = document.item("nodes", number)?;
        let transform = parent.of_child(node).at("node", number)?;
        if placed[integer(number, "node")?].replace(transform).is_some() {
            return Err(Error::input(format!("node {number} is in the scene twice")));
        }
        waiting.extend(items(&node["children"]).iter().map(|child| (child, transform)));
    }
    Ok(placed)
}

/// A mesh in its own coordinates.
#[derive(Default)]
struct LocalMesh {
    vertices: Vec<[f64; 3]>,
    elements: MeshElements,
}

impl LocalMesh {
    fn add(&mut self, primitive: &Value, document: &Document, out: &mut Collector) -> Result<()> {
        let Some(positions) = primitive["attributes"].get("POSITION") else { return Ok(()) };
        let first = self.vertices.len();
        self.vertices.extend_from_slice(document.accessor(positions, "VEC3", out)?.as_chunks().0);
        let (count, all) = (self.vertices.len() - first, self.vertices.len());
        let numbers = match primitive.get("indices") {
            Some(indices) => document.accessor(indices, "SCALAR", out)?,
            None => (0..count).map(|number| number as f64).collect(),
        };
        let corner = |number: &f64| {
            vertex_index(f64::from(vertex_index(*number, count, 0)?) + first as f64, all, 0)
        };
        let mut corners = numbers.iter().map(corner).collect::<Result<Vec<_>>>()?;
        let elements = &mut self.elements;
        match primitive.get("mode").map_or(Ok(4), |mode| integer(mode, "mode"))? {
            mode @ (0 | 1) => {
                corners.chunks(mode + 1).try_for_each(|line| elements.add_line(line, out))
            }
            mode @ (2 | 3) => {
                corners.extend(corners.first().copied().filter(|_| mode == 2));
                elements.add_line(&corners, out)
            }
            4 if corners.len() % 3 != 0 => Err(Error::input(format!(
                "{} corners make no whole number of triangles",
                corners.len()
            ))),
            4 => corners
                .as_chunks()
                .0
                .iter()
                .try_for_each(|triangle| elements.add_triangle(*triangle, out)),
            5 => elements.add_strip(&corners, out),
            6 => corners
                .windows(2)
                .skip(1)
                .try_for_each(|side| elements.add_triangle([corners[0], side[0], side[1]], out)),
            other => Err(Error::input(format!("{other} is no mode of a primitive"))),
        }
    }
}

fn add_node(
    node: &Value,
    transform: &NodeTransform,
    document: &Document,
    out: &mut Collector,
) -> Result<()> {
    if node["extensions"].get("EXT_mesh_gpu_instancing").is_some() {
        return Err(Error::input("EXT_mesh_gpu_instancing is not supported")
            .with_hint("export a node for each instance"));
    }
    let (mesh_json, mut mesh) = (document.item("meshes", &node["mesh"])?, LocalMesh::default());
    let listed = items(&mesh_json["primitives"]).len() + items(&mesh_json["weights"]).len();
    out.budget.spend(16 * listed, "many nodes share a mesh of many primitives")?;
    let is_morphed = [node, mesh_json]
        .iter()
        .flat_map(|owner| items(&owner["weights"]))
        .any(|weight| weight.as_f64() != Some(0.0));
    if is_morphed || node.get("skin").is_some() {
        out.warn("skins and morph targets are not applied");
    }
    // Primitives divide a mesh by material, so only together are they closed.
    items(&mesh_json["primitives"])
        .iter()
        .try_for_each(|primitive| mesh.add(primitive, document, out))?;
    for (number, vertex) in mesh.vertices.iter_mut().enumerate() {
        *vertex = validate_point(transform.point(*vertex)).at("vertex", number)?;
    }
    mesh.elements.emit(&mesh.vertices, out)?;
    let name = node["name"].as_str().or(mesh_json["name"].as_str()).unwrap_or_default();
    out.end_object(name, node["extras"].as_object().cloned().unwrap_or_default())
}

pub(crate) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    out.set_dimension(3)?;
    let bytes = out.bytes(path)?;
    let document = Document::open(path, &bytes, out)?;
    let nodes = items(&document.json["nodes"]).iter().zip(world_transforms(&document)?);
    for (number, (node, transform)) in
        nodes.enumerate().filter(|(_, (node, _))| node.get("mesh").is_some())
    {
        let Some(transform) = transform else {
            out.warn("meshes outside the default scene are left out");
            continue;
        };
        let name = node["name"].as_str().map(|name| format!(" ({})", quoted(name)));
        add_node(node, &transform, &document, out)
            .at("node", format_args!("{number}{}", name.unwrap_or_default()))?;
    }
    Ok(())
}
