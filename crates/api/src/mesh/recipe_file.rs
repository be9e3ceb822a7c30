//! Recipes: a domain or a model, and shapes to refine around, in TOML.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use octweave_base::{Context, Error, ErrorKind, Job, Message, Result};
use octweave_geometry::{AnyObjects, AnyScene, Objects};
use octweave_mesh::{Members, NamedSets, Padding, Refine, Shape, Void, default_roots};
use octweave_text::{PointFile, TextReader};
use octweave_tree::Domain;
use serde::Deserialize;
use toml::{Spanned, Value};

use super::part::Part;

/// The largest recipe, in bytes.
const MAX_BYTES: u64 = 4 << 20;

/// A recipe that has been read.
pub struct Recipe {
    /// The file's text.
    pub text: String,
    path: PathBuf,
    document: Document,
}

/// A recipe's shapes, which fit its domain.
#[derive(Default)]
pub struct Refinements {
    /// The shapes.
    pub refine: Vec<Refine>,
    /// The files that they came from.
    pub files: Vec<PathBuf>,
    /// What may not be as the user meant.
    pub warnings: Vec<Message>,
}

/// The whole TOML file.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    domain: Option<Spanned<DomainTable>>,
    model: Option<Spanned<toml::Table>>,
    part: Option<Spanned<PartTable>>,
    #[serde(default)]
    refine: Vec<Spanned<RefineTable>>,
    #[serde(default)]
    face_set: Vec<Spanned<FaceSetTable>>,
}

/// The `[part]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with file and size")]
struct PartTable {
    file: PathBuf,
    size: f64,
    surface_size: Option<f64>,
    #[serde(default)]
    outside: bool,
}

/// One `[[face_set]]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[face_set]] table")]
struct FaceSetTable {
    name: String,
    ball: Option<Sphere>,
    r#box: Option<Corners>,
}

/// The `[domain]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with min, max and roots")]
struct DomainTable {
    min: Option<Vec<f64>>,
    max: Option<Vec<f64>>,
    roots: Option<Vec<u32>>,
}

/// One `[[refine]]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[refine]] table")]
struct RefineTable {
    level: Option<u8>,
    size: Option<f64>,
    padding: Option<Widths>,
    void: Option<Side>,
    shell: Option<Sphere>,
    ball: Option<Sphere>,
    r#box: Option<Corners>,
    points: Option<Places>,
    line: Option<Places>,
    surface: Option<PathBuf>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "expected a number of cells, or a list of them with the finest level first"
)]
/// The value of `padding`: one width for all levels, one for each, or one for each level and axis.
enum Widths {
    Each(f64),
    Listed(Vec<f64>),
    ByAxis(Vec<Vec<f64>>),
}

/// The value of `void`.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Side {
    Inside,
    Outside,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "expected a file's name in quotes, or a list of points such as [[0, 0, 0], [1, 1, 1]]"
)]
/// Points in a file, or listed in the recipe.
enum Places {
    File(PathBuf),
    Listed(Vec<Vec<f64>>),
}

/// The value of `shell` or `ball`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with center and radius")]
struct Sphere {
    center: Vec<f64>,
    radius: f64,
}

/// The value of `box`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with min and max")]
struct Corners {
    min: Vec<f64>,
    max: Vec<f64>,
}

fn line_of(text: &str, span: &Range<usize>) -> String {
    let before = &text.as_bytes()[..span.start.min(text.len())];
    format!("line {}", 1 + before.iter().filter(|byte| **byte == b'\n').count())
}

fn parse(text: &str) -> Result<Document> {
    toml::from_str(text).map_err(|error| {
        let plainer = [
            ("unknown field", "unknown key"),
            ("missing field", "missing key"),
            ("unknown variant", "unknown word"),
            ("wanted string or table", "expected \"inside\" or \"outside\""),
            ("duplicate key", "a key or a table is repeated; each shape starts with [[refine]]"),
            ("expected u8", "expected a level from 0 to 31"),
            ("expected u32", "expected a whole number"),
            ("expected f64", "expected a number"),
        ];
        let message = plainer
            .iter()
            .fold(error.message().to_owned(), |text, (from, to)| text.replace(from, to));
        Error::input(message.replace(char::is_control, " "))
            .at(line_of(text, &error.span().unwrap_or_default()))
    })
}

/// A value as text, with commas between items.
fn as_text(value: &Value) -> String {
    let list = |items: Vec<String>| items.join(",");
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => list(items.iter().map(as_text).collect()),
        Value::Table(pairs) => {
            list(pairs.iter().map(|(key, value)| format!("{key}={}", as_text(value))).collect())
        }
        other => other.to_string(),
    }
}

impl Recipe {
    /// Reads a recipe, but none of the files that it names.
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        TextReader::open(path)
            .and_then(|text| text.take(MAX_BYTES + 1).read_to_end(&mut bytes))
            .in_file(path)?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(Error::limit("a recipe may have at most 4 MiB").in_file(path));
        }
        let text = String::from_utf8_lossy(&bytes).into_owned();
        Ok(Self { document: parse(&text).in_file(path)?, text, path: path.to_owned() })
    }

    /// A path in the recipe, which is relative to it.
    pub fn locate(&self, path: impl AsRef<Path>) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(path)
    }

    /// Names the recipe and the line in an error, unless it is about another file.
    fn with_file(&self, span: Range<usize>, error: Error) -> Error {
        match error.file() {
            _ if error.kind() == ErrorKind::Cancelled => error,
            Some(_) => error.with_kind(ErrorKind::Input),
            None => {
                error.with_kind(ErrorKind::Input).at(line_of(&self.text, &span)).in_file(&self.path)
            }
        }
    }

    /// Passes on the keys and values of `[model]`, if there is one. The corners of `[domain]` are its `box`.
    pub fn model<T>(
        &self,
        open: impl FnOnce(Vec<(&str, String)>) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(table) = &self.document.model else { return Ok(None) };
        let mut keys: Vec<_> =
            table.get_ref().iter().map(|(key, value)| (&key[..], as_text(value))).collect();
        let corners = self
            .document
            .domain
            .iter()
            .flat_map(|table| [&table.get_ref().min, &table.get_ref().max]);
        let corners: Vec<_> = corners.flatten().flatten().map(f64::to_string).collect();
        keys.extend((!corners.is_empty()).then(|| ("box", corners.join(","))));
        open(keys).map(Some).map_err(|error| self.with_file(table.span(), error))
    }

    /// Passes on the `[part]`, if there is one. The corners of `[domain]` are its box.
    pub fn part<T>(&self, open: impl FnOnce(Part) -> Result<T>) -> Result<Option<T>> {
        let Some(table) = &self.document.part else { return Ok(None) };
        let (PartTable { file, size, surface_size, outside }, domain) =
            (table.get_ref(), &self.document.domain);
        let mut part = Part::new(self.locate(file), *size).outside(*outside);
        let corners = |table: &DomainTable| {
            let [min, max] =
                [&table.min, &table.max].map(|corner| corner.as_deref()?.try_into().ok());
            Some([min?, max?]).filter(|_| table.roots.is_none())
        };
        (part.surface_size, part.region) =
            (*surface_size, domain.as_ref().and_then(|own| corners(own.get_ref())));
        let opened =
            match self.document.model.is_some() || domain.is_some() != part.region.is_some() {
                true => Err(Error::input(
                    "a [part] goes with no [model], and its [domain] has only min and max",
                )),
                false => open(part),
            };
        opened.map(Some).map_err(|error| self.with_file(table.span(), error))
    }

    /// Adds the `[[face_set]]` tables to some sets.
    pub fn add_face_sets(&self, dimension: usize, named: &mut NamedSets) -> Result<()> {
        let point = |numbers: &[f64]| match numbers.len() == dimension
            && numbers.iter().all(|x| x.is_finite())
        {
            true => Ok([0, 1, 2].map(|axis| numbers.get(axis).copied().unwrap_or(0.0))),
            false => Err(Error::input(format!("each point needs {dimension} numbers"))),
        };
        for table in &self.document.face_set {
            let FaceSetTable { name, ball, r#box } = table.get_ref();
            let members = match (ball, r#box) {
                (Some(ball), None) if ball.radius.is_finite() => {
                    point(&ball.center).map(|at| Members::Ball(at, ball.radius))
                }
                (None, Some(own)) => {
                    point(&own.min).and_then(|min| Ok(Members::Box([min, point(&own.max)?])))
                }
                _ => Err(Error::input("a [[face_set]] takes a box or a ball")),
            };
            let added = members.and_then(|members| match named.add(name, members) {
                true => Ok(()),
                false => Err(Error::limit("a mesh may have at most 1,000 named face sets")),
            });
            added.map_err(|error| self.with_file(table.span(), error))?;
        }
        Ok(())
    }

    /// The domain, given the model's if there is one.
    pub fn domain(&self, model: Option<&Domain>) -> Result<Domain> {
        let needed =
            || Error::input("a recipe needs a [domain] with min and max, or a [model] or a [part]");
        let Some(table) = &self.document.domain else {
            return model.cloned().ok_or_else(needed).in_file(&self.path);
        };
        let domain = match (model, table.get_ref()) {
            (Some(model), DomainTable { roots: None, .. }) => Ok(model.clone()),
            (Some(model), DomainTable { roots: Some(roots), .. }) => {
                Domain::affine(model.origin(), model.edges(), roots)
            }
            (None, DomainTable { min: Some(min), max: Some(max), roots }) => {
                Domain::new(min, max, &vec![1; min.len()]).and_then(|_| {
                    let extent: Vec<_> = min.iter().zip(max).map(|(min, max)| max - min).collect();
                    Domain::new(min, max, &roots.clone().unwrap_or_else(|| default_roots(&extent)))
                })
            }
            _ => Err(needed()),
        };
        domain.map_err(|error| self.with_file(table.span(), error))
    }

    /// Reads the shapes, and the files that they name.
    pub fn refinements(&self, domain: &Domain, job: &Job) -> Result<Refinements> {
        let mut all = Refinements::default();
        let ends = Vec::from_iter(self.text.match_indices('\n').map(|(at, _)| at));
        for table in &self.document.refine {
            let refine = self
                .refine(table.get_ref(), domain, &mut all, job)
                .map_err(|error| self.with_file(table.span(), error))?;
            if let Some(miss) = refine.miss(domain) {
                let line = 1 + ends.partition_point(|end| *end < table.span().start);
                all.warnings.push(format!("{}: line {line}: {miss}", self.path.display()).into());
            }
            all.refine.push(refine);
        }
        Ok(all)
    }

    fn refine(
        &self,
        table: &RefineTable,
        domain: &Domain,
        all: &mut Refinements,
        job: &Job,
    ) -> Result<Refine> {
        let mut around = |places: &Places, is_line: Option<bool>| {
            let shapes = match domain.dimension() {
                2 => self.shapes(places, is_line, AnyObjects::Flat, all, job),
                _ => self.shapes(places, is_line, AnyObjects::Solid, all, job),
            };
            Ok::<_, Error>(Shape::Facets(Arc::new(AnyScene::new(shapes?, job.threads)?)))
        };
        let surface = table.surface.clone().map(Places::File);
        let mut shapes = [
            table.shell.as_ref().map(|shell| Shape::Shell(shell.center.clone(), shell.radius)),
            table.ball.as_ref().map(|ball| Shape::Ball(ball.center.clone(), ball.radius)),
            table
                .r#box
                .as_ref()
                .map(|corners| Shape::Box(corners.min.clone(), corners.max.clone())),
            table.points.as_ref().map(|points| around(points, Some(false))).transpose()?,
            table.line.as_ref().map(|line| around(line, Some(true))).transpose()?,
            surface.map(|surface| around(&surface, None)).transpose()?,
        ]
        .into_iter()
        .flatten();
        match (table.level.is_some(), table.size.is_some()) {
            (false, false) => return Err(Error::input("missing key `level`, or else `size`")),
            (true, true) => {
                return Err(Error::input("a [[refine]] takes a level or a size, not both"));
            }
            _ => {}
        }
        let refine = Refine {
            size: table.size,
            padding: match &table.padding {
                Some(Widths::Each(cells)) => Padding::each(*cells),
                Some(Widths::Listed(cells)) => Padding::by_level(cells),
                Some(Widths::ByAxis(rows)) => Padding::by_axis(rows),
                None => Padding::default(),
            },
            void: table.void.as_ref().map(|side| {
                if matches!(side, Side::Inside) { Void::Inside } else { Void::Outside }
            }),
            ..Refine::new(shapes.next().unwrap_or(Shape::Everywhere), table.level.unwrap_or(0))
        };
        if shapes.next().is_some() {
            return Err(Error::input("a [[refine]] takes one shape; give each its own"));
        }
        refine.fit(domain).map(|()| refine)
    }

    /// Points or a line from a list or a table, or else whatever a file of objects holds.
    fn shapes<const D: usize>(
        &self,
        places: &Places,
        is_line: Option<bool>,
        wrap: fn(Objects<D>) -> AnyObjects,
        all: &mut Refinements,
        job: &Job,
    ) -> Result<AnyObjects> {
        let mut points = Vec::new();
        match places {
            Places::Listed(listed) => {
                let wrong = |_| Error::input(format!("each point needs {D} numbers"));
                points = listed
                    .iter()
                    .map(|point| point[..].try_into().map_err(wrong))
                    .collect::<Result<_>>()?;
            }
            Places::File(name) => {
                let path = self.locate(name);
                let is_table = |end: &std::ffi::OsStr| {
                    ["csv", "tsv", "txt", "xyz", "dat"]
                        .iter()
                        .any(|known| end.eq_ignore_ascii_case(known))
                };
                let table = path
                    .extension()
                    .filter(|end| is_line.is_some() && is_table(end))
                    .map(|_| PointFile::open(&path, D));
                // A table with a column of WKT is no table of points.
                let Some(table) = table
                    .filter(|table| table.is_ok() || !octweave_read_objects::is_object_file(&path))
                    .transpose()?
                else {
                    let read = octweave_read_objects::read(
                        &[path],
                        &octweave_read_objects::ObjectOptions {
                            planar: true,
                            ..Default::default()
                        },
                        job,
                    )?;
                    all.files.extend(read.files);
                    all.warnings.extend(read.warnings);
                    return Ok(read.shapes);
                };
                table.for_each(4096, |batch| {
                    points.extend(
                        batch
                            .iter()
                            .map(|point| std::array::from_fn::<_, D, _>(|axis| point[axis])),
                    );
                    Ok(())
                })?;
                all.warnings.extend(table.warnings.into_iter().map(Message::from));
                all.files.push(path);
            }
        }
        if points.is_empty() {
            return Err(Error::input("there are no points"));
        }
        Objects::from_points(&points, is_line == Some(true)).map(wrap)
    }
}
