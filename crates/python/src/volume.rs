//! Volumes: in a file, in an array that each call lends, or read through Python.

use std::path::PathBuf;
use std::sync::RwLock;

use numpy::PyReadwriteArray1;
use octweave_api::bindings::{Description, Placement, PlaneReader, PlaneSource, Unpoisoned};
use octweave_api::commands::{VolumeOptions, open_volume};
use octweave_api::{Colouring, Error, Inside, Iso, Result, bindings};
use pyo3::prelude::*;
use serde_json::json;

use crate::options::VolumeKeywords;
use crate::session::{In, Out, Session, out};
use crate::sheets::{SheetArrays, ViewKeywords, sheet_arrays};
use crate::spelling::spelled;

/// Planes that a Python function gives, by their first and their count.
struct PythonPlanes {
    read: Py<PyAny>,
    plane_bytes: usize,
    session: Session,
}

impl PlaneSource for PythonPlanes {
    fn open(&self) -> Result<Box<dyn PlaneReader + '_>> {
        Ok(Box::new(PlaneCursor(self, 0)))
    }
}

/// Reads [`PythonPlanes`] in order. The number is the next plane.
struct PlaneCursor<'a>(&'a PythonPlanes, usize);

impl PlaneReader for PlaneCursor<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        let PythonPlanes { read, plane_bytes, session } = self.0;
        for part in planes.chunks_mut(plane_bytes * ((1 << 20) / plane_bytes).max(1)) {
            let count = part.len() / plane_bytes;
            session.python(|py| {
                let bytes: In<u8> = read.bind(py).call1((self.1, count))?.extract()?;
                part.copy_from_slice(bytes.as_slice()?);
                Ok(())
            })?;
            self.1 += count;
        }
        Ok(())
    }

    fn skip(&mut self, count: usize, _: &mut [u8]) -> Result<()> {
        self.1 += count;
        Ok(())
    }
}

/// The shape, type and grid of an array of samples.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ArrayDescription<'py> {
    shape: [usize; 3],
    kind: String,
    z_fastest: bool,
    affine: [[f64; 4]; 3],
    axes: Option<[Vec<f64>; 3]>,
    points: Option<In<'py, f64>>,
    units: Option<String>,
    /// In memory order. If it is given, samples are read by boxes of this size.
    chunk: Option<[usize; 3]>,
}

/// The keywords of `isosurface`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct IsoKeywords {
    values: Vec<f64>,
    labels: Option<Vec<i128>>,
    is_inside_below: bool,
    region: Option<[[f64; 3]; 2]>,
    scale: f64,
    close: bool,
    normals: bool,
    largest_component: bool,
    smooth: u32,
    decimate: f64,
    colouring: ColouringKeywords,
}

/// The keywords that name and colour surfaces.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ColouringKeywords {
    table: Option<PathBuf>,
    rows: Vec<(i128, String, Option<[u8; 3]>)>,
    sample: Option<Py<Volume>>,
    range: Option<[f64; 2]>,
    colormap: Option<String>,
    opacity: Vec<f64>,
}

impl ColouringKeywords {
    pub fn colouring(&self, py: Python, session: &Session) -> PyResult<Colouring> {
        let Self { table, rows, sample, range, colormap, opacity } = self;
        let colouring = session.run(py, || {
            let colormap = colormap.as_deref().map(str::parse).transpose()?.unwrap_or_default();
            let plain = Colouring::new().opacity(opacity.iter().copied()).colormap(colormap);
            let named = rows
                .iter()
                .fold(plain, |all, (label, name, colour)| all.name(*label, name, *colour));
            table.iter().try_fold(
                range.iter().fold(named, |all, [min, max]| all.range(*min, *max)),
                Colouring::names,
            )
        })?;
        sample.iter().try_fold(colouring, |all, volume| {
            volume.get().with(py, |volume| all.sample(volume), Some(session))
        })
    }
}

impl IsoKeywords {
    fn iso(&self) -> Iso {
        let side = if self.is_inside_below { Inside::Below } else { Inside::Above };
        let iso = match &self.labels {
            Some(labels) => Iso::wide_labels(labels.iter().copied()),
            None => Iso::values(self.values.iter().copied()).inside(side),
        };
        (self.region.iter().fold(iso, |iso, [min, max]| iso.within(*min, *max)))
            .scale(self.scale)
            .close(self.close)
            .normals(self.normals)
            .largest_component(self.largest_component)
            .smooth(self.smooth)
            .decimate(self.decimate)
    }
}

/// The sheets, their names and colours, and the warnings.
type Sheets = (Vec<SheetArrays>, Vec<(String, [u8; 3])>, Vec<String>);

/// A volume, with the array that holds its samples if Python owns them.
#[pyclass(frozen, module = "octweave._core")]
pub struct Volume {
    inner: RwLock<octweave_api::Volume<'static>>,
    /// The bytes of a contiguous array.
    array: Option<Out<u8>>,
    pub session: Session,
}

impl Volume {
    /// Runs work on the volume with its samples, under another call's session if one is given.
    pub fn with<T: Send>(
        &self,
        py: Python,
        work: impl for<'a> FnOnce(WithSamples<'a>) -> Result<T> + Send,
        session: Option<&Session>,
    ) -> PyResult<T> {
        let array = self.array.as_ref().map(|array| array.extract::<In<u8>>(py)).transpose()?;
        let samples = array.as_ref().map(In::as_slice).transpose()?;
        let outcome = session.unwrap_or(&self.session).run(py, || {
            let volume = self.inner.read().unpoisoned();
            match samples {
                Some(samples) => work(&bindings::with_samples(&volume, samples)?),
                None => work(&volume),
            }
        });
        outcome.map_err(|error| self.session.raised().unwrap_or(error))
    }
}

/// A volume whose samples are available for the length of one call.
pub type WithSamples<'a> = &'a octweave_api::Volume<'a>;

#[pymethods]
impl Volume {
    /// `samples` is the bytes of an array, or a function that reads planes.
    #[new]
    fn new(
        py: Python,
        session: Session,
        layout: ArrayDescription,
        samples: Py<PyAny>,
    ) -> PyResult<Self> {
        let ArrayDescription { shape, kind, z_fastest, affine, axes, points, units, chunk } =
            layout;
        let placement = match (axes, points) {
            (Some(axes), _) => Placement::from_axes(axes),
            (_, Some(points)) => {
                Placement::Curvilinear(points.as_slice()?.as_chunks().0.to_vec().into())
            }
            _ => Placement::Regular(affine),
        };
        let array = samples.extract::<Out<u8>>(py).ok();
        let read = array.is_none().then_some(samples);
        let volume = session.run(py, || {
            let plain = Description::new(shape, kind.parse()?);
            let description = Description { z_fastest, placement, units, ..plain };
            description.check()?;
            let (plane_bytes, resources) = (description.plane_bytes(), &session.resources);
            let source = |read: Py<PyAny>| {
                let session = session.clone();
                let Some(chunk) = chunk else {
                    return Ok(Box::new(PythonPlanes { read, plane_bytes, session }) as _);
                };
                let read = move |part: &[std::ops::Range<usize>; 3]| {
                    let ends = part.each_ref().map(|range| (range.start, range.end));
                    session.python(|py| {
                        Ok(read.bind(py).call1((ends,))?.extract::<In<u8>>()?.as_slice()?.to_vec())
                    })
                };
                bindings::chunked_source(&description, chunk, Box::new(read), resources)
            };
            let source = read.map(source).transpose()?;
            bindings::described_volume(description, source, resources)
        });
        Ok(Self { inner: RwLock::new(volume?), array, session })
    }

    #[staticmethod]
    fn read(
        py: Python,
        session: Session,
        path: PathBuf,
        options: VolumeKeywords,
        wants_labels: bool,
    ) -> PyResult<Self> {
        let volume = session.run(py, || {
            let options = VolumeOptions { wants_labels, ..options.options()? };
            open_volume(&path, &options, &session.resources)
        })?;
        Ok(Self { inner: RwLock::new(volume), array: None, session })
    }

    fn describe(&self, py: Python) -> PyResult<(String, Vec<PathBuf>)> {
        let describe = |volume: WithSamples| {
            let facts = bindings::volume_facts(volume);
            let all = facts.description;
            let affine =
                if let Placement::Regular(rows) = all.placement { Some(rows) } else { None };
            let about = json!({
                "shape": all.shape,
                "dtype": all.kind.to_string(),
                "z_fastest": all.z_fastest,
                "scaling": [all.scaling.slope, all.scaling.intercept],
                "affine": affine,
                "bounds": volume.bounds(),
                "units": all.units,
                "space": all.space.map(|space| space.to_string()),
                "stored": facts.is_stored_index,
                "warnings": spelled(facts.warnings),
            });
            Ok((about.to_string(), facts.files.to_vec()))
        };
        self.with(py, describe, None)
    }

    fn index(&self, py: Python, leaf: Option<usize>) -> PyResult<()> {
        let leaf = leaf.unwrap_or(octweave_api::Volume::DEFAULT_LEAF);
        let array = self.array.as_ref().map(|array| array.extract::<In<u8>>(py)).transpose()?;
        let samples = array.as_ref().map(In::as_slice).transpose()?;
        self.session.run(py, || {
            let busy = |_| Error::argument("the volume is in use by another call");
            let mut volume = self.inner.try_write().map_err(busy)?;
            match samples {
                Some(samples) => bindings::index_samples(&mut volume, samples, leaf),
                None => volume.index(leaf).map(drop),
            }
        })
    }

    fn write_index(&self, py: Python, path: PathBuf, leaf: Option<usize>) -> PyResult<()> {
        let leaf = leaf.unwrap_or(octweave_api::Volume::DEFAULT_LEAF);
        self.with(py, |volume| volume.write_index(path, leaf).map(drop), None)
    }

    fn range(&self, py: Python) -> PyResult<Option<[f64; 2]>> {
        self.with(py, |volume| volume.range(), None)
    }

    fn fill(&self, py: Python, mut array: PyReadwriteArray1<u8>) -> PyResult<()> {
        let array = array.as_slice_mut()?;
        self.with(py, |volume| bindings::fill_samples(volume, array), None)
    }

    /// The world positions of samples, from three indices each.
    fn positions(&self, py: Python, indices: In<usize>) -> PyResult<Out<f64>> {
        let indices = indices.as_slice()?.as_chunks().0;
        let place = |volume: WithSamples| {
            let Description { shape, placement, .. } = bindings::volume_facts(volume).description;
            Ok(indices.iter().flat_map(|at| placement.point(*shape, *at)).collect())
        };
        Ok(out(py, self.with(py, place, None)?))
    }

    fn isosurface(&self, py: Python, request: IsoKeywords) -> PyResult<Sheets> {
        let iso = request.iso().colouring(request.colouring.colouring(py, &self.session)?);
        let extract = |volume: WithSamples| {
            let surface = volume.isosurface(&iso)?;
            let (looks, warnings) =
                (bindings::sheet_looks(&surface), bindings::surface_warnings(&surface, &iso)?);
            Ok((surface.into_sheets()?, looks, warnings))
        };
        let (sheets, looks, warnings) = self.with(py, extract, None)?;
        Ok((
            sheets.into_iter().map(|sheet| sheet_arrays(py, sheet)).collect(),
            looks,
            spelled(&warnings),
        ))
    }

    fn render(
        &self,
        py: Python,
        request: IsoKeywords,
        path: PathBuf,
        view: ViewKeywords,
    ) -> PyResult<Vec<String>> {
        let iso = request.iso().colouring(request.colouring.colouring(py, &self.session)?);
        Ok(spelled(&self.with(
            py,
            |volume| bindings::paint(volume, &iso, &view.view(), &path),
            None,
        )?))
    }
}
