//! Objects and their Voronoi diagrams, as arrays.

use std::path::Path;

use octweave_base::Message;
use octweave_geometry::with_scene;
use octweave_separate::BorderMesh;
use serde_json::json;

use crate::{Borders, Objects, Regions, Result, Scene};

/// Details of a scene that bindings need and the library does not expose.
pub struct SceneFacts<'a> {
    /// The name of its coordinate system.
    pub crs: Option<&'a str>,
    /// The map that was applied on reading.
    pub projection: Option<String>,
    /// What reading had to assume.
    pub warnings: &'a [Message],
}

/// Those facts about one scene.
pub fn scene_facts(Scene { about, .. }: &Scene) -> SceneFacts<'_> {
    SceneFacts {
        crs: about.crs.as_ref().and_then(|crs| crs["properties"]["name"].as_str()),
        projection: about.projection.as_ref().map(ToString::to_string),
        warnings: &about.warnings,
    }
}

/// The coordinates of every segment or triangle, and the object that each belongs to.
pub fn outlines(scene: &Scene) -> (Vec<f64>, Vec<u32>) {
    with_scene!(&scene.scenes, scene => (
        scene.parts().iter().flat_map(|part| part.facet).flatten().collect(),
        scene.parts().iter().map(|part| part.object).collect(),
    ))
}

/// Names the objects' coordinate system, for GeoJSON.
pub fn set_crs(objects: &mut Objects, name: &str) {
    objects.0.crs = Some(json!({ "type": "name", "properties": { "name": name } }));
}

/// As [`Regions::write`].
pub fn write_regions(regions: &Regions, path: &Path) -> Result<Vec<Message>> {
    regions.save(path)
}

/// The vertices, triangles and pairs of borders, to take away or to put back.
pub fn border_arrays(borders: &mut Borders) -> &mut BorderMesh {
    &mut borders.mesh
}
