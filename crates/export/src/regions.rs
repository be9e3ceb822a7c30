//! Voronoi regions as GeoJSON.

use std::collections::BTreeMap;
use std::io;
use std::io::Write;
use std::path::Path;

use octweave_base::output::Draft;
use octweave_base::text::quoted;
use octweave_base::{Message, Result, message, option};
use octweave_geometry::{Bounds, Projection, longitude_near};
use octweave_read_objects::ObjectFiles;
use octweave_separate::{Region, remap};
use serde_json::{Map, Value, json};

use crate::buffered::draft;

type Properties = Map<String, Value>;

/// The properties that every feature is given.
const OWN_PROPERTIES: [&str; 2] = ["object", "neighbours"];

/// Writes a draft with one feature for each object, and returns it with any warnings. An object's
/// name is added as the property `name`, unless that property exists or another value, such as the
/// object's number, already equals it. Projected regions are written back in degrees.
pub fn write_geojson(
    path: &Path,
    regions: &[Region],
    objects: &ObjectFiles,
) -> Result<(Draft, Vec<Message>)> {
    let (ObjectFiles { names, properties, .. }, projection) =
        (objects, objects.projection.as_ref());
    let renamed = renamed(properties);
    let warn = |(old, new): (&&str, &String)| {
        format!("the input's property {} is written as {}", quoted(old), quoted(new)).into()
    };
    let mut warnings: Vec<Message> = renamed.iter().map(warn).collect();
    let degrees =
        projection.map(|projection| in_degrees(regions, projection)).transpose()?.flatten();
    // GeoJSON is in degrees unless it says otherwise.
    let crs = objects.crs.as_ref().filter(|_| degrees.is_none());
    if projection.is_some() && degrees.is_none() {
        warnings.push(message!["the regions reach a pole or the edge of the map, so they are written in its metres; for degrees, give a smaller ", option("clip")]);
    }
    let draft = draft(path, |out| {
        out.write_all(br#"{"type":"FeatureCollection","#)?;
        crs.iter().try_for_each(|crs| write!(out, r#""crs":{crs},"#))?;
        out.write_all(br#""features":["#)?;
        for (object, region) in degrees.as_deref().unwrap_or(regions).iter().enumerate() {
            let mut all = Properties::from_iter(
                OWN_PROPERTIES
                    .map(str::to_owned)
                    .into_iter()
                    .zip([json!(object), json!(region.neighbours)]),
            );
            for (key, value) in properties.get(object).into_iter().flatten() {
                all.insert(renamed.get(key.as_str()).unwrap_or(key).clone(), value.clone());
            }
            if let Some(name) = names.get(object).filter(|name| {
                !name.is_empty() && !all.values().any(|value| equals_name(value, name))
            }) {
                all.entry("name").or_insert_with(|| json!(name));
            }
            out.write_all(if object == 0 { b"\n" } else { b",\n" })?;
            write_feature(out, &all, region)?;
        }
        out.write_all(b"\n]}\n")
    })?;
    Ok((draft, warnings))
}

fn equals_name(value: &Value, name: &str) -> bool {
    value.as_str() == Some(name)
        || value.as_number().is_some_and(|number| number.to_string() == name)
}

/// New names for the input's properties that clash with ours. Databases ignore case, so this does.
fn renamed(properties: &[Properties]) -> BTreeMap<&str, String> {
    let keys = || properties.iter().flat_map(Map::keys);
    let mut renamed = BTreeMap::new();
    for key in keys().filter(|key| OWN_PROPERTIES.iter().any(|own| own.eq_ignore_ascii_case(key))) {
        renamed.entry(key.as_str()).or_insert_with(|| {
            let mut name = format!("input_{key}");
            while keys().any(|key| key.eq_ignore_ascii_case(&name)) {
                name.insert_str(0, "input_");
            }
            name
        });
    }
    renamed
}

/// The regions in degrees, or `None` if a point lies off the map. Longitudes continue past the date
/// line, so that no region is cut there.
fn in_degrees(regions: &[Region], projection: &Projection) -> Result<Option<Vec<Region>>> {
    let points = regions.iter().flat_map(|region| region.polygons.iter().flatten().flatten());
    let bounds = points.fold(Bounds::EMPTY, |all, point| all.union(&Bounds::at(*point)));
    let centre = projection.inverse([0, 1].map(|axis| 0.5 * (bounds.min[axis] + bounds.max[axis])));
    remap(regions, |point| {
        let [longitude, latitude] = projection.inverse(point)?;
        // Beyond a map's edge, some projections give a place that is not shown there.
        let back = projection.forward([longitude, latitude])?;
        let is_shown =
            (back[0] - point[0]).hypot(back[1] - point[1]) <= 1.0 + 1e-4 * bounds.longest().1;
        is_shown.then_some([longitude_near(longitude, centre?[0]), latitude])
    })
}

fn write_feature(out: &mut impl Write, properties: &Properties, region: &Region) -> io::Result<()> {
    out.write_all(br#"{"type":"Feature","properties":"#)?;
    serde_json::to_writer(&mut *out, properties)?;
    out.write_all(br#","geometry":"#)?;
    match &region.polygons[..] {
        [] => return out.write_all(b"null}"),
        [polygon] => {
            out.write_all(br#"{"type":"Polygon","coordinates":"#)?;
            serde_json::to_writer(&mut *out, polygon)?;
        }
        polygons => {
            out.write_all(br#"{"type":"MultiPolygon","coordinates":"#)?;
            serde_json::to_writer(&mut *out, polygons)?;
        }
    }
    out.write_all(b"}}")
}
