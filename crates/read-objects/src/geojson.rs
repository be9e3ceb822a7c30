//! GeoJSON. Only one geometry's coordinates are held at a time, and members may be in any order.

use std::borrow::Cow;
use std::fmt;
use std::path::Path;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use crate::collector::{Collector, Properties};
use crate::crs::Crs;
use crate::json::BudgetedValue;
use crate::parse::Locate;
use crate::plane::ChainRole;

pub(super) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    out.set_dimension(2)?;
    let text = out.text(path)?;
    let text = repaired(&text, out)?;
    let mut reader =
        FeatureReader { out, coordinates: CoordinateBuffer::default(), features: 0, failure: None };
    let (text, mut start) = (text.trim_ascii_end(), 0);
    // Asking one deserializer whether it has ended would count the lines anew for each feature.
    while start < text.len() {
        let mut json = serde_json::Deserializer::from_str(&text[start..]);
        if let Err(error) =
            (ObjectVisitor { reader: &mut reader, is_object: true }).deserialize(&mut json)
        {
            let cause = reader.failure.unwrap_or_else(|| {
                Error::input(match error.is_eof() {
                    true => "the file is cut short".to_owned(),
                    false => located(&error, &text[..start]),
                })
            });
            return Err(cause).at("feature", reader.features);
        }
        start += json.into_iter::<IgnoredAny>().byte_offset();
    }
    Ok(())
}

/// An error in the text that follows `before`, with its place in the whole file.
fn located(error: &serde_json::Error, before: &str) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let line = error.line() + before.matches('\n').count();
    let indent = before.rsplit('\n').next().filter(|_| error.line() == 1).map_or(0, str::len);
    format!("{cause} at line {line} column {}", indent + error.column())
}

/// Repairs text that is nearly JSON: Python's `NaN` and `Infinity` become null, and the record
/// separators of a JSON text sequence become blanks.
fn repaired<'a>(text: &'a str, out: &mut Collector) -> Result<Cow<'a, str>> {
    const WORDS: [(&str, &str); 4] =
        [("NaN", "null"), ("Infinity", "null"), ("-Infinity", "null"), ("\x1e", " ")];
    if !WORDS.iter().any(|(word, _)| text.contains(word)) {
        return Ok(text.into());
    }
    out.charge_transient(text.len())?;
    let (mut repaired, mut copied, mut in_string, mut is_escaped) =
        (String::new(), 0, false, false);
    for (at, byte) in text.bytes().enumerate() {
        in_string ^= byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        if !in_string
            && at >= copied
            && matches!(byte, b'N' | b'I' | b'-' | 0x1e)
            && let Some((word, other)) = WORDS.iter().find(|(word, _)| text[at..].starts_with(word))
        {
            repaired.extend([&text[copied..at], other]);
            copied = at + word.len();
        }
    }
    Ok((repaired + &text[copied..]).into())
}

/// The state that the serde visitors share.
struct FeatureReader<'a, 'b> {
    out: &'a mut Collector<'b>,
    coordinates: CoordinateBuffer,
    /// How many of the file's features have ended.
    features: usize,
    /// Our own error, which serde's cannot carry.
    failure: Option<Error>,
}

/// One geometry's coordinates.
#[derive(Default)]
struct CoordinateBuffer {
    points: Vec<[f64; 2]>,
    /// Where each array of points ends, and whether it is the first in its own array.
    chains: Vec<(usize, bool)>,
    /// How many arrays are around a point.
    depth: Option<usize>,
    /// The most points that have been counted against the budget.
    charged: usize,
}

/// What an item of `coordinates` is.
enum CoordinateItem {
    Number(f64),
    Null,
    Point,
    Array,
}

/// Reads an item of `coordinates`.
struct CoordinateVisitor<'a, 'b, 'c> {
    reader: &'a mut FeatureReader<'b, 'c>,
    depth: usize,
    is_first: bool,
}

impl<'de> DeserializeSeed<'de> for CoordinateVisitor<'_, '_, '_> {
    type Value = CoordinateItem;

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<CoordinateItem, D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for CoordinateVisitor<'_, '_, '_> {
    type Value = CoordinateItem;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a coordinate")
    }

    fn visit_f64<E>(self, x: f64) -> Result<CoordinateItem, E> {
        Ok(CoordinateItem::Number(x))
    }

    fn visit_i64<E>(self, x: i64) -> Result<CoordinateItem, E> {
        Ok(CoordinateItem::Number(x as f64))
    }

    fn visit_u64<E>(self, x: u64) -> Result<CoordinateItem, E> {
        Ok(CoordinateItem::Number(x as f64))
    }

    fn visit_unit<E>(self) -> Result<CoordinateItem, E> {
        Ok(CoordinateItem::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<CoordinateItem, A::Error> {
        let Self { reader, depth, is_first } = self;
        let (mut point, mut count, mut numbers, mut has_points) = ([0.0; 2], 0, 0, false);
        while let Some(item) = items.next_element_seed(CoordinateVisitor {
            reader,
            depth: depth + 1,
            is_first: count == 0,
        })? {
            match item {
                CoordinateItem::Null if numbers < 2 => {
                    return Err(de::Error::custom("a coordinate is NaN, infinite or null"));
                }
                CoordinateItem::Number(x) if numbers < 2 => {
                    (point[numbers], numbers) = (x, numbers + 1)
                }
                CoordinateItem::Number(_) | CoordinateItem::Null => numbers += 1,
                CoordinateItem::Point => has_points = true,
                CoordinateItem::Array => {}
            }
            count += 1;
        }
        let coordinates = &mut reader.coordinates;
        if numbers == 0 {
            coordinates.chains.extend(has_points.then_some((coordinates.points.len(), is_first)));
            return Ok(CoordinateItem::Array);
        }
        if numbers != count || *coordinates.depth.get_or_insert(depth) != depth {
            return Err(de::Error::custom("the coordinates are unevenly nested"));
        }
        if numbers == 1 {
            return Err(de::Error::custom("a position has only one coordinate"));
        }
        coordinates.points.push(point);
        if coordinates.points.len() > coordinates.charged {
            coordinates.charged += 1024;
            let outcome = reader.out.charge_transient(1024 * 32);
            reader.stash_error(outcome)?;
        }
        Ok(CoordinateItem::Point)
    }
}

/// The members of a JSON object that are needed at its end, since they may come in any order.
#[derive(Default)]
struct Members {
    kind: Option<String>,
    id: Value,
    properties: Option<Properties>,
    /// Which of `coordinates`, `geometry`, `geometries` and `features` it has.
    content: Option<String>,
}

impl FeatureReader<'_, '_> {
    /// Keeps our error in `failure`, and gives serde a placeholder that stops it.
    fn stash_error<E: de::Error>(&mut self, outcome: Result<()>) -> Result<(), E> {
        outcome.map_err(|error| {
            self.failure = Some(error);
            E::custom("stopped")
        })
    }

    fn value<'de, A: MapAccess<'de>>(&mut self, map: &mut A) -> Result<Value, A::Error> {
        map.next_value_seed(&mut BudgetedValue::new(&self.out.budget, &mut self.failure))
    }

    fn add_geometry(&mut self, kind: &str, depth: usize) -> Result<()> {
        let CoordinateBuffer { points, chains, depth: found, .. } = &mut self.coordinates;
        if let Some(found) = found.take().filter(|found| *found != depth) {
            let (found, depth) = (found + 1, depth + 1);
            return Err(Error::input(format!(
                "the coordinates of a {kind} are {depth} arrays deep, not {found}"
            )));
        }
        if kind.ends_with("Point") {
            points.chunks(1).try_for_each(|point| self.out.add_chain(point, ChainRole::Line))?;
        } else {
            let mut start = 0;
            for (end, is_first) in &*chains {
                let role = if kind.ends_with("Polygon") {
                    ChainRole::of_ring(*is_first)
                } else {
                    ChainRole::Line
                };
                self.out.add_chain(&points[std::mem::replace(&mut start, *end)..*end], role)?;
            }
        }
        points.clear();
        chains.clear();
        Ok(())
    }

    fn end(&mut self, members: Members, is_object: bool) -> Result<()> {
        const KINDS: [(&str, &str, usize); 9] = [
            ("Feature", "geometry", 0),
            ("Point", "coordinates", 0),
            ("MultiPoint", "coordinates", 1),
            ("LineString", "coordinates", 1),
            ("MultiLineString", "coordinates", 2),
            ("Polygon", "coordinates", 2),
            ("MultiPolygon", "coordinates", 3),
            ("GeometryCollection", "geometries", 0),
            ("FeatureCollection", "features", 0),
        ];
        let content = members.content.as_deref();
        let kind = match (members.kind.as_deref(), content) {
            (Some(kind), _) => kind,
            (None, Some("geometry")) => "Feature",
            (None, Some("features")) => "FeatureCollection",
            (None, _) => return Err(Error::input("it has no \"type\", so this is not GeoJSON")),
        };
        let known = KINDS.iter().find(|known| known.0.eq_ignore_ascii_case(kind));
        let (kind, member, depth) = *known
            .ok_or_else(|| Error::input(format!("{} is no type of GeoJSON", quoted(kind))))?;
        if content != Some(member) && (content.is_some() || kind != "Feature") {
            return Err(Error::input(format!("a {kind} has no \"{member}\"")));
        }
        if member == "coordinates" {
            self.add_geometry(kind, depth)?;
        }
        if is_object && member != "features" {
            let label = match members.id {
                Value::Null => String::new(),
                Value::String(text) => text,
                other => other.to_string(),
            };
            self.out.end_object(&label, members.properties.unwrap_or_default())?;
            self.features += 1;
        }
        Ok(())
    }
}

/// Reads a collection, a feature, a geometry, or an array of those.
struct ObjectVisitor<'a, 'b, 'c> {
    reader: &'a mut FeatureReader<'b, 'c>,
    /// Whether it becomes an object of its own, and not a part of an enclosing feature.
    is_object: bool,
}

impl<'de> DeserializeSeed<'de> for ObjectVisitor<'_, '_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for ObjectVisitor<'_, '_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a feature or a geometry")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        let outcome = if self.is_object {
            self.reader.end(Members { kind: Some("Feature".into()), ..Members::default() }, true)
        } else {
            Ok(())
        };
        self.reader.stash_error(outcome)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let Self { reader, is_object } = self;
        while items.next_element_seed(ObjectVisitor { reader, is_object })?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (Self { reader, is_object }, mut members) = (self, Members::default());
        while let Some(key) = map.next_key::<String>()? {
            match key.as_str() {
                "type" => members.kind = map.next_value()?,
                "id" => members.id = reader.value(&mut map)?,
                // PHP writes an empty map as an array.
                "properties" => {
                    members.properties = match reader.value(&mut map)? {
                        Value::Object(properties) => Some(properties),
                        _ => None,
                    }
                }
                "crs" => {
                    let outcome = Crs::from_member(reader.value(&mut map)?)
                        .map_or(Ok(()), |crs| reader.out.declare_crs(crs));
                    reader.stash_error(outcome)?;
                }
                "coordinates" | "geometry" | "geometries" | "features" => {
                    if let Some(other) = &members.content {
                        return Err(de::Error::custom(format!(
                            "it has both \"{other}\" and \"{key}\""
                        )));
                    }
                    if key != "coordinates" {
                        map.next_value_seed(ObjectVisitor {
                            reader,
                            is_object: is_object && key == "features",
                        })?;
                    } else if let CoordinateItem::Number(_) =
                        map.next_value_seed(CoordinateVisitor { reader, depth: 0, is_first: true })?
                    {
                        return Err(de::Error::custom("the coordinates are no array"));
                    }
                    members.content = Some(key);
                }
                _ => drop(map.next_value::<IgnoredAny>()?),
            }
        }
        let outcome = reader.end(members, is_object);
        reader.stash_error(outcome)
    }
}
