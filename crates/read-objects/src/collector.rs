//! Gathers what the readers find, within the memory budget.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use octweave_base::text::{grouped, quoted};
use octweave_base::{Context, Error, Job, Message, Result, message, option};
use octweave_geometry::{AnyObjects, Bounds, Facet, Objects, Part};
use octweave_text::decode_lines;
use serde_json::{Map, Value};

use crate::budget::{Budget, map_bytes};
use crate::crs::Crs;
use crate::parse::validate_point;
use crate::plane::{ChainRole, Chains, DegreePolicy, InputFile};
use crate::{ObjectFiles, ObjectOptions, plane};

pub(crate) type Properties = Map<String, Value>;

/// Accumulates the objects of all files. A reader adds an object's geometry, and then calls
/// [`Self::end_object`].
pub(crate) struct Collector<'a> {
    pub options: &'a ObjectOptions,
    pub budget: Budget,
    pub column_types: BTreeMap<String, String>,
    /// 2D objects wait here until their projection is known.
    chains: Chains,
    solids: Objects<3>,
    dimension: Option<usize>,
    inputs: Vec<InputFile>,
    names: Vec<String>,
    properties: Vec<Properties>,
    files: Vec<PathBuf>,
    warnings: Vec<Message>,
    /// Whether the current object has any geometry.
    has_facets: bool,
    /// The current file's objects that have no geometry.
    empty: Vec<usize>,
    /// How many objects lack the field that names them.
    unnamed: usize,
}

/// A property as text. An exact key wins over one that ignores letter case.
fn property_text(properties: &Properties, key: &str) -> Option<String> {
    let alike = || properties.iter().find(|(other, _)| other.eq_ignore_ascii_case(key));
    match properties.get(key).or_else(|| Some(alike()?.1))? {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

impl<'a> Collector<'a> {
    pub fn new(options: &'a ObjectOptions, job: &Job, bytes: u64) -> Self {
        Self {
            options,
            budget: Budget::new(job, bytes),
            column_types: BTreeMap::new(),
            chains: Chains::default(),
            solids: Objects::default(),
            dimension: None,
            inputs: Vec::new(),
            names: Vec::new(),
            properties: Vec::new(),
            files: Vec::new(),
            warnings: Vec::new(),
            has_facets: false,
            empty: Vec::new(),
            unnamed: 0,
        }
    }

    /// Starts a file. `may_be_degrees` says that its format often holds longitudes and latitudes.
    pub fn begin_file(&mut self, path: &Path, may_be_degrees: bool) {
        let (first, bounds) = (self.names.len(), Bounds::EMPTY);
        self.inputs.push(InputFile {
            path: path.to_owned(),
            objects: first..first,
            bounds,
            crs: None,
            may_be_degrees,
        });
        self.files.push(path.to_owned());
    }

    fn input(&mut self) -> &mut InputFile {
        self.inputs.last_mut().expect("a file has been begun")
    }

    pub fn end_file(&mut self) -> Result<()> {
        let (empty, count) = (std::mem::take(&mut self.empty), self.input().objects.len());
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
        self.budget.transient = 0;
        Ok(())
    }

    /// Warns about the current file, once.
    pub fn warn(&mut self, text: impl std::fmt::Display) {
        let text = Message::from(format!("{}: {text}", self.input().path.display()));
        if !self.warnings.contains(&text) {
            self.warnings.push(text);
        }
    }

    /// Charges memory that a reader holds until the end of its file. Fails if the budget is
    /// exceeded or the job is cancelled.
    #[inline]
    pub fn charge_transient(&mut self, bytes: usize) -> Result<()> {
        self.budget.charge(0, bytes)
    }

    /// Reads a whole input, or a file that it refers to, and charges its memory.
    pub fn bytes(&mut self, path: &Path) -> Result<Vec<u8>> {
        let metadata = path.metadata().in_file(path)?;
        if !metadata.is_file() {
            return Err(Error::input("this is not a plain file").in_file(path));
        }
        self.charge_transient(metadata.len() as usize)?;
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
            self.charge_transient(bytes.len())?;
        }
        Ok(decode_lines(bytes))
    }

    /// Records the current file's coordinate system. Fails if it has declared another.
    pub fn declare_crs(&mut self, crs: Crs) -> Result<()> {
        match &self.input().crs {
            Some(other) if other.name != crs.name => Err(Error::input(format!(
                "the coordinate system is {}, after {} earlier in the file",
                crs.name, other.name
            ))),
            _ => {
                self.input().crs = Some(crs);
                Ok(())
            }
        }
    }

    /// Fails if the earlier files have another dimension.
    pub fn set_dimension(&mut self, dimension: usize) -> Result<()> {
        match self.dimension.replace(dimension) {
            Some(other) if other != dimension => Err(Error::input(format!(
                "its objects are {dimension}D, and those of {} are {other}D",
                self.inputs[0].path.display()
            ))),
            _ => Ok(()),
        }
    }

    /// Adds a point, a line or a ring in the plane.
    pub fn add_chain(&mut self, points: &[[f64; 2]], role: ChainRole) -> Result<()> {
        let mut bounds = self.input().bounds;
        for point in points {
            bounds = bounds.union(&Bounds::at(validate_point(*point)?));
        }
        self.input().bounds = bounds;
        self.has_facets |= !points.is_empty();
        self.budget.charge(24 + (points.len() + 1) * (16 + size_of::<Part<2>>()), 0)?;
        self.chains.push(self.names.len(), points, role);
        Ok(())
    }

    /// Charges `facets` more facets to the current 3D object, and begins that object if need be.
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

    /// Ends an object. `label` is the name that its format gives it, used if no property names it.
    pub fn end_object(&mut self, label: &str, properties: Properties) -> Result<()> {
        if self.dimension == Some(3) {
            self.solid(0)?;
        }
        let label = || (!label.is_empty()).then(|| label.to_owned());
        let name = match self.options.id_field.as_deref() {
            Some(key @ ("name" | "id")) => property_text(&properties, key).or_else(label),
            Some(key) => property_text(&properties, key),
            None => property_text(&properties, "name")
                .or_else(|| property_text(&properties, "id"))
                .or_else(label),
        };
        self.unnamed += usize::from(name.is_none());
        let name = name.unwrap_or_default();
        self.budget.charge(256 + name.len() + map_bytes(&properties), 0)?;
        if !std::mem::take(&mut self.has_facets) {
            self.empty.push(self.names.len());
        }
        self.input().objects.end += 1;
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

    pub fn finish(mut self, policy: &DegreePolicy) -> Result<ObjectFiles> {
        self.check_names()?;
        let Self { names, properties, files, mut warnings, inputs, column_types, .. } = self;
        let (shapes, crs, projection) = if self.dimension == Some(3) {
            if self.options.projection.is_some() {
                return Err(Error::argument(message![
                    option("projection"),
                    " is for 2D objects, and these are 3D"
                ]));
            }
            (AnyObjects::Solid(self.solids), None, None)
        } else {
            let target =
                plane::choose(&inputs, &self.chains, policy, self.options.role, &mut warnings)?;
            let objects = self.chains.build(&inputs, &target, &self.budget.progress)?;
            (AnyObjects::Flat(objects), target.crs, target.projection)
        };
        let declared =
            inputs.iter().filter_map(|input| input.crs.as_ref()).find(|crs| crs.is_geographic);
        let degrees = declared.map(|crs| crs.member.clone());
        let singles = inputs.into_iter().filter(|input| input.objects.len() == 1);
        let whole_files = singles.map(|input| (input.path, input.objects.start)).collect();
        Ok(ObjectFiles {
            shapes,
            names,
            properties,
            crs,
            column_types,
            degrees,
            projection,
            warnings,
            files,
            whole_files,
        })
    }
}
