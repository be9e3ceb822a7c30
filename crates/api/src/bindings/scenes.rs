//! Objects and their Voronoi diagrams, as arrays.

use std::path::Path;

use octweave_base::Message;
use octweave_base::output::Draft;
use octweave_geometry::with_scene;
use octweave_read_objects::ObjectFiles;
use octweave_separate::BorderMesh;
use serde_json::{Value, json};

use crate::{Adapter, Borders, Error, Objects, Regions, Resources, Result, Scene, SeparatingTree};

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

/// What the command would warn of the device that built a tree.
pub fn tree_warnings(tree: &SeparatingTree) -> Vec<Message> {
    tree.adapter.iter().filter_map(Adapter::warning).collect()
}

/// Names the objects' coordinate system, for GeoJSON.
pub fn set_crs(objects: &mut Objects, name: &str) {
    objects.0.crs = Some(crs_member(name));
}

fn crs_member(name: &str) -> Value {
    json!({ "type": "name", "properties": { "name": name } })
}

/// As [`Objects::bodies`] if `splits` is set. Otherwise a file of several bodies gets a warning.
pub fn split_or_warn(objects: Objects, splits: bool, resources: &Resources) -> Result<Objects> {
    objects.split_or_warn(splits, resources)
}

/// As [`Regions::write`]. `table` is JSON: the name of a coordinate system or null, and a list with
/// each object's properties or null. They take the place of the objects' own. Last come the names
/// and types of columns.
pub fn write_regions(regions: &Regions, path: &Path, table: &str) -> Result<Vec<Message>> {
    let (crs, properties, types): (Option<String>, Option<_>, Vec<(String, String)>) =
        serde_json::from_str(table).map_err(|error| Error::argument(error.to_string()))?;
    let mut about = ObjectFiles::clone(&regions.about);
    about.crs = crs.as_deref().map(crs_member).or(about.crs);
    about.properties = properties.unwrap_or(about.properties);
    about.column_types.extend(types);
    let (drafts, warnings) = regions.draft(path, &about)?;
    drafts.into_iter().try_for_each(Draft::publish).map(|()| warnings)
}

/// What the command would warn of some regions.
pub fn region_warnings(regions: &Regions) -> &[Message] {
    &regions.warnings.messages
}

/// The same of some borders.
pub fn border_warnings(borders: &Borders) -> &[Message] {
    borders.warning.as_slice()
}

/// The vertices, triangles and pairs of borders, to take away or to put back.
pub fn border_arrays(borders: &mut Borders) -> &mut BorderMesh {
    &mut borders.mesh
}
