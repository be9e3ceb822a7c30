//! Regions with their properties, as every format writes them.

use std::borrow::Cow;
use std::collections::BTreeMap;

use octweave_base::text::quoted;
use octweave_base::{Message, Result, message, option};
use octweave_geometry::{Bounds, Projection, longitude_near};
use octweave_read_objects::ObjectFiles;
use octweave_separate::{Region, remap};
use rustc_hash::FxHashMap;
use serde_json::{Map, Value, json};

type Properties = Map<String, Value>;

/// The properties that every feature is given. The last two come with enclosures.
const OWN_PROPERTIES: [&str; 4] = ["object", "neighbours", "enclosure", "enclosure_name"];

pub(super) struct RegionTable<'a> {
    pub regions: Cow<'a, [Region]>,
    pub objects: &'a ObjectFiles,
    /// Whether the regions were turned back into degrees.
    pub is_unprojected: bool,
    enclosures: Option<&'a [String]>,
    /// How many of [`OWN_PROPERTIES`] it has.
    own: usize,
    renamed: BTreeMap<&'a str, String>,
}

impl<'a> RegionTable<'a> {
    pub fn new(
        regions: &'a [Region],
        objects: &'a ObjectFiles,
        enclosures: Option<&'a [String]>,
        warnings: &mut Vec<Message>,
    ) -> Result<Self> {
        let own = enclosures
            .map_or(2, |names| 3 + usize::from(names.iter().any(|name| !name.is_empty())));
        let renamed = renamed(&objects.properties, &OWN_PROPERTIES[..own]);
        for (old, new) in &renamed {
            warnings.push(
                format!("the input's property {} is written as {}", quoted(old), quoted(new))
                    .into(),
            );
        }
        let degrees = objects
            .projection
            .as_ref()
            .map(|projection| in_degrees(regions, projection))
            .transpose()?;
        if let Some(None) = degrees {
            warnings.push(message!["the regions reach a pole or the edge of the map, so they are written in its metres; for degrees, give a smaller ", option("clip")]);
        }
        let (is_unprojected, regions) =
            degrees.flatten().map_or((false, regions.into()), |own| (true, own.into()));
        Ok(Self { regions, objects, is_unprojected, enclosures, own, renamed })
    }

    /// A region's properties. Its object's name is added as `name`, unless that property exists or another value, such as the
    /// object's number, already equals it.
    pub fn row(&self, region: &Region) -> Vec<(&str, Cow<'_, Value>)> {
        let name = region.enclosure.and_then(|own| self.enclosures?.get(own as usize));
        let own =
            [json!(region.object), json!(region.neighbours), json!(region.enclosure), json!(name)];
        let mut all =
            Vec::from_iter(OWN_PROPERTIES.into_iter().zip(own.map(Cow::Owned)).take(self.own));
        let Some(object) = region.object.map(|object| object as usize) else { return all };
        for (key, value) in self.objects.properties.get(object).into_iter().flatten() {
            all.push((self.renamed.get(key.as_str()).unwrap_or(key), Cow::Borrowed(value)));
        }
        let (name, others) =
            (&self.objects.names[object], || all[..1].iter().chain(&all[self.own..]));
        if !name.is_empty()
            && !others().any(|(key, value)| *key == "name" || equals_name(value, name))
        {
            all.push(("name", Cow::Owned(json!(name))));
        }
        all
    }

    /// The same, by name.
    pub fn map(&self, region: &Region) -> FxHashMap<&str, Cow<'_, Value>> {
        self.row(region).into_iter().collect()
    }

    /// The type of a property, if its file declared one.
    pub fn declared_type(&self, key: &str) -> Option<&str> {
        self.objects
            .column_types
            .get(key)
            .filter(|_| !OWN_PROPERTIES[..self.own].contains(&key))
            .map(String::as_str)
    }

    /// The name and the EPSG code of the regions' coordinate system.
    pub fn system(&self) -> Option<(String, Option<u32>)> {
        self.objects.system(self.is_unprojected)
    }
}

pub(super) fn bounds_of<'a>(regions: impl IntoIterator<Item = &'a Region>) -> Bounds<2> {
    let points = regions.into_iter().flat_map(|region| region.polygons.iter().flatten().flatten());
    points.fold(Bounds::EMPTY, |all, point| all.union(&Bounds::at(*point)))
}

fn equals_name(value: &Value, name: &str) -> bool {
    value.as_str() == Some(name)
        || value.as_number().is_some_and(|number| number.to_string() == name)
}

/// New names for the input's properties that clash with ours. Databases ignore case, so this does.
fn renamed<'a>(properties: &'a [Properties], own: &[&str]) -> BTreeMap<&'a str, String> {
    let keys = || properties.iter().flat_map(Map::keys);
    let mut renamed = BTreeMap::new();
    for key in keys().filter(|key| own.iter().any(|own| own.eq_ignore_ascii_case(key))) {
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
    let bounds = bounds_of(regions);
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
