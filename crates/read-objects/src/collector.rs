//! Gathers what the readers find, within the memory budget.

use std::path::{Path, PathBuf};

use octweave_base::text::{grouped, quoted};
use octweave_base::{Context, Error, Job, Message, Result, message, option};
use octweave_geometry::{Bounds, Facet, Objects, Part, Shapes};
use octweave_text::decode_lines;
use serde_json::{Map, Value};

use crate::budget::Budget;
use crate::crs::Crs;
use crate::parse::checked;
use crate::place::{Choice, Outlines, Role, Source};
use crate::{ObjectFiles, ObjectOptions, place};

pub(crate) type Properties = Map<String, Value>;

/// A reader adds an object's geometry, and then ends the object.
pub(crate) struct Collector<'a> {
    options: &'a ObjectOptions,
    pub budget: Budget,
    /// Flat objects wait here until their projection is known.
    outlines: Outlines,
    solids: Objects<3>,
    dimension: Option<usize>,
    sources: Vec<Source>,
    names: Vec<String>,
    properties: Vec<Properties>,
    files: Vec<PathBuf>,
    warnings: Vec<Message>,
    /// Whether the current object has any geometry.
    has_facets: bool,
    /// The current file's objects that have none.
    empty: Vec<usize>,
    /// How many objects lack the field that names them.
    unnamed: usize,
}

/// A property as a name. Its key's letter case counts only where that tells two apart.
fn field(properties: &Properties, key: &str) -> Option<String> {
    let alike = || properties.iter().find(|(other, _)| other.eq_ignore_ascii_case(key));
    match properties.get(key).or_else(|| Some(alike()?.1))? {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

/// About how many bytes a map takes.
fn weigh_map(map: &Properties) -> usize {
    map.iter().map(|(key, value)| 128 + key.len() + weigh(value)).sum()
}

fn weigh(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::String(text) => text.len(),
            // A list has room for up to twice its items.
            Value::Array(items) => items.iter().map(|item| size_of::<Value>() + weigh(item)).sum(),
            Value::Object(map) => weigh_map(map),
            _ => 0,
        }
}

impl<'a> Collector<'a> {
    pub fn new(options: &'a ObjectOptions, job: &Job, bytes: u64) -> Self {
        Self {
            options,
            budget: Budget::new(job, bytes),
            outlines: Outlines::default(),
            solids: Objects::default(),
            dimension: None,
            sources: Vec::new(),
            names: Vec::new(),
            properties: Vec::new(),
            files: Vec::new(),
            warnings: Vec::new(),
            has_facets: false,
            empty: Vec::new(),
            unnamed: 0,
        }
    }

    /// `is_map` says that the format often holds degrees.
    pub fn begin_file(&mut self, path: &Path, is_map: bool) {
        let (first, bounds) = (self.names.len(), Bounds::EMPTY);
        self.sources.push(Source {
            path: path.to_owned(),
            objects: first..first,
            bounds,
            crs: None,
            is_map,
        });
        self.files.push(path.to_owned());
    }

    fn source(&mut self) -> &mut Source {
        self.sources.last_mut().expect("a file has been begun")
    }

    pub fn end_file(&mut self) -> Result<()> {
        let (empty, count) = (std::mem::take(&mut self.empty), self.source().objects.len());
        if empty.len() == count {
            return Err(Error::input(match count {
                0 => "the file has no objects",
                _ => "no object in the file has any geometry",
            }));
        }
        match empty[..] {
            [] => {}
            [one] => self.warn(format!("object {one} has no geometry")),
            [first, ..] => self.warn(format!(
                "{} objects have no geometry; the first is object {first}",
                grouped(empty.len() as u64)
            )),
        }
        self.budget.passing = 0;
        Ok(())
    }

    /// Warns about the current file, once.
    pub fn warn(&mut self, text: impl std::fmt::Display) {
        let text = Message::from(format!("{}: {text}", self.source().path.display()));
        if !self.warnings.contains(&text) {
            self.warnings.push(text);
        }
    }

    /// Counts memory that a reader holds until the end of its file, and lets the caller stop it.
    #[inline]
    pub fn hold(&mut self, bytes: usize) -> Result<()> {
        self.budget.charge(0, bytes)
    }

    /// The whole of an input, or of a file that it refers to.
    pub fn bytes(&mut self, path: &Path) -> Result<Vec<u8>> {
        let about = path.metadata().in_file(path)?;
        if !about.is_file() {
            return Err(Error::input("this is not a plain file").in_file(path));
        }
        self.hold(about.len() as usize)?;
        if self.files.last().is_none_or(|last| last != path) {
            self.files.push(path.to_owned());
        }
        std::fs::read(path).in_file(path)
    }

    pub fn text(&mut self, path: &Path) -> Result<String> {
        let bytes = self.bytes(path)?;
        self.decode(bytes)
    }

    pub fn decode(&mut self, bytes: Vec<u8>) -> Result<String> {
        if bytes.starts_with("\u{feff}".as_bytes()) || str::from_utf8(&bytes).is_err() {
            self.hold(bytes.len())?;
        }
        Ok(decode_lines(bytes))
    }

    /// Notes the current file's coordinate system.
    pub fn declare(&mut self, crs: Crs) -> Result<()> {
        match &self.source().crs {
            Some(other) if other.name != crs.name => Err(Error::input(format!(
                "the coordinate system is {}, after {} earlier in the file",
                crs.name, other.name
            ))),
            _ => {
                self.source().crs = Some(crs);
                Ok(())
            }
        }
    }

    /// Fails if the earlier files have another dimension.
    pub fn set_dimension(&mut self, dimension: usize) -> Result<()> {
        match self.dimension.replace(dimension) {
            Some(other) if other != dimension => Err(Error::input(format!(
                "its objects are {dimension}D, and those of {} are {other}D",
                self.sources[0].path.display()
            ))),
            _ => Ok(()),
        }
    }

    /// Adds a point, a line or a ring in the plane.
    pub fn add_chain(&mut self, points: &[[f64; 2]], role: Role) -> Result<()> {
        let mut bounds = self.source().bounds;
        for point in points {
            bounds = bounds.union(&Bounds::at(checked(*point)?));
        }
        self.source().bounds = bounds;
        self.has_facets |= !points.is_empty();
        self.budget.charge(24 + (points.len() + 1) * (16 + size_of::<Part<2>>()), 0)?;
        self.outlines.push(self.names.len(), points, role);
        Ok(())
    }

    /// The current object in space, with room for so many more facets.
    fn solid(&mut self, facets: usize) -> Result<&mut Objects<3>> {
        self.budget.charge(facets.saturating_mul(size_of::<Part<3>>()), 0)?;
        self.has_facets |= facets > 0;
        if self.solids.count() == self.names.len() {
            self.solids.begin();
        }
        Ok(&mut self.solids)
    }

    /// Adds a point or a line in space.
    pub fn add_line(&mut self, points: &[[f64; 3]]) -> Result<()> {
        self.solid(points.len())?.add_line(points)
    }

    pub fn add_surface(
        &mut self,
        triangles: impl ExactSizeIterator<Item = Facet<3>>,
    ) -> Result<()> {
        self.solid(triangles.len())?.add_surface(triangles).map(drop)
    }

    /// Ends an object. `label` is what its format calls it, apart from any property.
    pub fn end_object(&mut self, label: &str, properties: Properties) -> Result<()> {
        if self.dimension == Some(3) {
            self.solid(0)?;
        }
        let label = || (!label.is_empty()).then(|| label.to_owned());
        let name = match self.options.id_field.as_deref() {
            Some(key @ ("name" | "id")) => field(&properties, key).or_else(label),
            Some(key) => field(&properties, key),
            None => field(&properties, "name").or_else(|| field(&properties, "id")).or_else(label),
        };
        self.unnamed += usize::from(name.is_none());
        let name = name.unwrap_or_default();
        self.budget.charge(256 + name.len() + weigh_map(&properties), 0)?;
        if !std::mem::take(&mut self.has_facets) {
            self.empty.push(self.names.len());
        }
        self.source().objects.end += 1;
        self.names.push(name);
        self.properties.push(properties);
        Ok(())
    }

    fn check_names(&mut self) -> Result<()> {
        let Some(key) = self.options.id_field.as_deref().map(quoted) else { return Ok(()) };
        if self.unnamed == self.names.len() {
            let keys: Vec<_> = self.properties[0].keys().take(20).map(|key| quoted(key)).collect();
            return Err(Error::input(format!("no object has a value for the field {key}"))
                .with_hint(match keys.len() {
                    0 => message!["the first object has no fields; leave out ", option("id_field")],
                    _ => format!("the first object's fields are {}", keys.join(", ")).into(),
                }));
        }
        if self.unnamed > 0 {
            let [some, all] = [self.unnamed, self.names.len()].map(|count| grouped(count as u64));
            self.warnings
                .push(format!("the field {key} has no value in {some} of {all} objects").into());
        }
        Ok(())
    }

    pub fn finish(mut self, choice: &Choice) -> Result<ObjectFiles> {
        self.check_names()?;
        let Self { names, properties, files, mut warnings, sources, .. } = self;
        let (shapes, crs, projection) = if self.dimension == Some(3) {
            if self.options.projection.is_some() {
                return Err(Error::argument(message![
                    option("projection"),
                    " is for 2D objects, and these are 3D"
                ]));
            }
            (Shapes::Solid(self.solids), None, None)
        } else {
            let plan = place::plan(&sources, &self.outlines, choice, &mut warnings)?;
            let objects = self.outlines.build(&sources, &plan, &self.budget.progress)?;
            (Shapes::Flat(objects), plan.crs, plan.projection)
        };
        Ok(ObjectFiles { shapes, names, properties, crs, projection, warnings, files })
    }
}
