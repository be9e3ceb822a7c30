//! Building meshes.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use octweave_api::bindings::{ReadBox, Samples};
use octweave_api::commands::{BuildOptions, Roots, SourceOptions};
use octweave_api::{Domain, Mesher, Octant, Result, Rule, bindings};
use pyo3::prelude::*;

use crate::options::{LabelKeywords, ModelKeywords, VolumeKeywords};
use crate::reports::describe_summary;
use crate::session::{In, Session, octant};
use crate::volume::{Volume, WithSamples};

/// A variable that a Python function reads a box at a time.
struct PythonSamples(Py<PyAny>, Session);

impl Samples for PythonSamples {
    fn open(&self, _: u64) -> Result<ReadBox<'_>> {
        Ok(Box::new(|part: &[Range<usize>; 3], samples: &mut Vec<f64>| {
            self.1.python(|py| {
                let part = part.each_ref().map(|range| (range.start, range.end));
                let values: In<f64> = self.0.bind(py).call1((part,))?.extract()?;
                samples.clear();
                samples.extend_from_slice(values.as_slice()?);
                Ok(())
            })
        }))
    }
}

/// A shape to refine around, as Python describes it.
#[derive(FromPyObject)]
struct Shape {
    #[pyo3(attribute("_kind"))]
    kind: String,
    #[pyo3(attribute("_level"))]
    level: u8,
    #[pyo3(attribute("_size"))]
    size: Option<f64>,
    #[pyo3(attribute("_dimension"))]
    dimension: usize,
    #[pyo3(attribute("_coordinates"), from_py_with = copied)]
    coordinates: Vec<f64>,
    #[pyo3(attribute("_triangles"), from_py_with = copied)]
    triangles: Vec<u32>,
    #[pyo3(attribute("_radius"))]
    radius: f64,
    #[pyo3(attribute("_padding"))]
    padding: Vec<Vec<f64>>,
    #[pyo3(attribute("_void"))]
    void: Option<String>,
}

fn copied<T: numpy::Element + Copy>(array: &Bound<PyAny>) -> PyResult<Vec<T>> {
    Ok(array.extract::<In<T>>()?.as_slice()?.to_vec())
}

impl Shape {
    fn rule<'a>(&self) -> Result<Rule<'a>> {
        let (all, level) = (&self.coordinates[..], self.level);
        let (flat, solid) = (all.as_chunks::<2>().0, all.as_chunks::<3>().0);
        let rule = match (&*self.kind, self.dimension) {
            ("shell", _) => Rule::shell(all, self.radius, level),
            ("ball", _) => Rule::ball(all, self.radius, level),
            ("box", axes) => Rule::in_box(&all[..axes], &all[axes..], level),
            ("points", 2) => Rule::points(flat, level)?,
            ("points", _) => Rule::points(solid, level)?,
            ("line", 2) => Rule::line(flat, level)?,
            ("line", _) => Rule::line(solid, level)?,
            ("polygon", _) => Rule::polygon(flat, level)?,
            ("surface", _) => Rule::surface(solid, self.triangles.as_chunks().0, level)?,
            _ => Rule::everywhere(level),
        };
        let rule = self.size.into_iter().fold(rule, Rule::size);
        let rule = match self.padding.iter().all(|row| row.len() == 1) {
            true => rule.padding(&self.padding.concat()),
            false => rule.padding_by_axis(&self.padding),
        };
        Ok(match self.void.as_deref() {
            Some("inside") => rule.void_inside(),
            Some(_) => rule.void_outside(),
            None => rule,
        })
    }
}

/// The keywords of `mesh` that every source takes.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    output: Option<PathBuf>,
    roots: Option<Vec<u32>>,
    best_roots: bool,
    shards: bool,
    balance: String,
    max_level: Option<u8>,
    max_elements: Option<u64>,
    shapes: Vec<Shape>,
    /// Each takes the domain, and gives an iterator over arrays of cells that must exist.
    lists: Vec<Py<PyAny>>,
}

fn list(
    session: &Session,
    start: &Py<PyAny>,
    domain: &Domain,
    each: &mut dyn FnMut(Octant) -> Result<()>,
) -> Result<()> {
    let about = (domain.origin(), domain.edges(), domain.roots(), domain.max_level());
    let batches = session.python(|py| Ok(start.bind(py).call1(about)?.try_iter()?.unbind()))?;
    let next =
        |py: Python| batches.bind(py).clone().next().map(|cells| copied(&cells?)).transpose();
    while let Some(cells) = session.python(next)? {
        cells.as_chunks().0.iter().try_for_each(|cell| each(octant(*cell)))?;
    }
    Ok(())
}

/// What to mesh.
#[derive(FromPyObject)]
#[allow(clippy::large_enum_variant, reason = "there is one for each call")]
pub enum MeshInput {
    #[pyo3(from_item_all)]
    File {
        file: PathBuf,
        r#box: Option<Vec<f64>>,
        model: ModelKeywords,
        labels: LabelKeywords,
        volume: VolumeKeywords,
        size: Option<f64>,
        outside: bool,
    },
    #[pyo3(from_item_all)]
    Model {
        axes: [Vec<f64>; 3],
        variables: Vec<(String, Py<PyAny>)>,
        r#box: Option<Vec<f64>>,
        model: ModelKeywords,
    },
    #[pyo3(from_item_all)]
    Labels { image: Py<Volume>, r#box: Option<[[f64; 3]; 2]>, labels: LabelKeywords },
    #[pyo3(from_item_all)]
    Bounds { bounds: [Vec<f64>; 2] },
}

impl Settings {
    fn run(self, mesher: Mesher, session: &Session) -> Result<String> {
        let Self { output, shards, max_level, max_elements, .. } = self;
        let roots = self.roots.map(Roots::Counts).or(self.best_roots.then_some(Roots::Best));
        let (dry_run, balance) = (output.is_none(), self.balance.parse()?);
        let options =
            BuildOptions { output, dry_run, shards, balance, roots, max_level, max_elements };
        options.validate()?;
        let mut mesher = options.apply(mesher)?.resources(&session.resources);
        for shape in &self.shapes {
            mesher = mesher.refine(shape.rule()?);
        }
        for start in self.lists {
            let (domain, session) = (mesher.domain().clone(), session.clone());
            bindings::stream_cells(&mut mesher, move |each| list(&session, &start, &domain, each));
        }
        let summary =
            options.written().map_or_else(|| mesher.dry_run(), |path| mesher.build(path))?;
        Ok(describe_summary(&summary).to_string())
    }
}

#[pyfunction]
pub fn build(
    py: Python,
    session: Session,
    source: MeshInput,
    settings: Settings,
) -> PyResult<String> {
    let (resources, finish) = (&session.resources, |mesher: Mesher| settings.run(mesher, &session));
    match source {
        MeshInput::File { file, r#box: region, model, labels, volume, size, outside } => session
            .run(py, || {
                let (model, labels, volume) =
                    (model.options()?, labels.options(), volume.options()?);
                finish(
                    SourceOptions { file, region, model, labels, volume, size, outside }
                        .mesher(resources)?,
                )
            }),
        MeshInput::Model { axes, variables, r#box: region, model } => session.run(py, || {
            let boxed = |(name, read)| (name, Arc::new(PythonSamples(read, session.clone())) as _);
            let (variables, model) = (variables.into_iter().map(boxed).collect(), model.options()?);
            finish(bindings::model_from_arrays(
                axes,
                variables,
                &model,
                region.as_deref(),
                resources,
            )?)
        }),
        MeshInput::Labels { image, r#box: region, labels } => {
            let work = |volume: WithSamples| finish(labels.options().mesher(volume, region)?);
            image.get().with(py, work, Some(&session))
        }
        MeshInput::Bounds { bounds: [min, max] } => {
            session.run(py, || finish(Mesher::new(bindings::cubic_domain(&min, &max)?)))
        }
    }
}
