//! Voronoi regions in the plane, and borders in space.

use std::mem::take;
use std::path::PathBuf;

use octweave_api::bindings::BorderMesh;
use octweave_api::{Error, Result, Ties, Voronoi, bindings};
use pyo3::prelude::*;

use crate::objects::ObjectInput;
use crate::scene::Scene;
use crate::session::{In, Out, Session, out};
use crate::spelling::spelled;
use crate::surface::format_of;

/// The keywords of `Scene.voronoi`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct VoronoiKeywords<'py> {
    corners: Option<[Vec<f64>; 2]>,
    polygons: Option<ObjectInput<'py>>,
    enclosures: Option<ObjectInput<'py>>,
    precision: Option<f64>,
    is_auto: bool,
    max_distance: Option<f64>,
    bisects: bool,
}

impl VoronoiKeywords<'_> {
    fn run<T: Send>(
        &self,
        py: Python,
        scene: &Scene,
        make: fn(&octweave_api::Scene, &Voronoi) -> Result<T>,
    ) -> PyResult<T> {
        let how = if self.is_auto { Voronoi::new().auto_precision() } else { Voronoi::new() };
        let how = self.corners.iter().fold(how, |how, [min, max]| how.clip(min, max));
        let how = self.precision.into_iter().fold(how, Voronoi::precision);
        let how = self.max_distance.into_iter().fold(how, Voronoi::max_distance);
        let how = how.ties(if self.bisects { Ties::Bisect } else { Ties::Smaller });
        let polygons = self.polygons.as_ref().map(ObjectInput::load).transpose()?;
        let enclosures = self.enclosures.as_ref().map(ObjectInput::load).transpose()?;
        scene.session.run(py, || {
            let [polygons, enclosures] = [polygons, enclosures]
                .map(|load| load.map(|load| load(&scene.session.resources)).transpose());
            let how = polygons?.into_iter().fold(how, Voronoi::clip_to);
            make(&scene.inner, &enclosures?.into_iter().fold(how, Voronoi::enclosures))
        })
    }
}

/// Where each of these runs starts, and where the last ends.
fn offsets(lengths: impl Iterator<Item = usize>) -> Vec<i64> {
    let ends = lengths.scan(0, |end, length| {
        *end += length as i64;
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}

/// The Voronoi regions of objects in 2D.
#[pyclass(frozen, module = "octweave._core")]
pub struct Regions {
    inner: octweave_api::Regions,
    session: Session,
}

#[pymethods]
impl Regions {
    #[new]
    fn new(py: Python, scene: &Scene, how: VoronoiKeywords) -> PyResult<Self> {
        let inner = how.run(py, scene, octweave_api::Scene::regions)?;
        Ok(Self { inner, session: scene.session.clone() })
    }

    fn precision(&self) -> f64 {
        self.inner.precision()
    }

    fn warnings(&self) -> Vec<String> {
        spelled(bindings::region_warnings(&self.inner))
    }

    /// Each region's object and then its enclosure, or -1.
    fn owners(&self, py: Python) -> Out<i64> {
        let both = self.inner.iter().flat_map(|region| [region.object, region.enclosure]);
        out(py, both.map(|own| own.map_or(-1, i64::from)).collect())
    }

    fn areas(&self, py: Python) -> Out<f64> {
        out(py, self.inner.iter().map(|region| region.area).collect())
    }

    /// All neighbours, and each region's offset in them.
    fn neighbours(&self, py: Python) -> (Out<i64>, Out<i64>) {
        let lists = || self.inner.iter().map(|region| &region.neighbours);
        let all = lists().flatten().copied().map(i64::from).collect();
        (out(py, all), out(py, offsets(lists().map(Vec::len))))
    }

    /// All coordinates, and the offsets of rings, polygons and regions, as GeoArrow has them.
    fn polygons(&self, py: Python) -> (Out<f64>, [Out<i64>; 3]) {
        let regions = || self.inner.iter().map(|region| &region.polygons);
        let all = [
            offsets(regions().flatten().flatten().map(Vec::len)),
            offsets(regions().flatten().map(Vec::len)),
            offsets(regions().map(Vec::len)),
        ];
        let points = regions().flatten().flatten().flatten().flatten().copied().collect();
        (out(py, points), all.map(|offsets| out(py, offsets)))
    }

    fn write(&self, py: Python, path: PathBuf, table: &str) -> PyResult<Vec<String>> {
        self.session.run(py, || Ok(spelled(&bindings::write_regions(&self.inner, &path, table)?)))
    }
}

/// What is left of borders when Python has their arrays.
#[pyclass(frozen, module = "octweave._core")]
pub struct Borders {
    empty: octweave_api::Borders,
    session: Session,
}

/// The precision, the vertices, the triangles and their pairs.
type Mesh = (f64, Out<f64>, Out<u32>, Out<u32>);

#[pymethods]
impl Borders {
    #[staticmethod]
    fn of(py: Python, scene: &Scene, how: VoronoiKeywords) -> PyResult<(Self, Mesh)> {
        let mut borders = how.run(py, scene, octweave_api::Scene::borders)?;
        let (precision, BorderMesh { vertices, triangles, pairs }) =
            (borders.precision(), bindings::border_arrays(&mut borders));
        let mesh = (
            precision,
            out(py, take(vertices).into_flattened()),
            out(py, take(triangles).into_flattened()),
            out(py, take(pairs).into_flattened()),
        );
        Ok((Self { empty: borders, session: scene.session.clone() }, mesh))
    }

    fn warnings(&self) -> Vec<String> {
        spelled(bindings::border_warnings(&self.empty))
    }

    fn write(
        &self,
        py: Python,
        arrays: (In<f64>, In<u32>, In<u32>),
        path: PathBuf,
        format: &str,
    ) -> PyResult<()> {
        let mut borders = self.empty.clone();
        let BorderMesh { vertices, triangles, pairs } = bindings::border_arrays(&mut borders);
        vertices.extend_from_slice(arrays.0.as_slice()?.as_chunks().0);
        triangles.extend_from_slice(arrays.1.as_slice()?.as_chunks().0);
        pairs.extend_from_slice(arrays.2.as_slice()?.as_chunks().0);
        let fits = triangles.as_flattened().iter().all(|n| (*n as usize) < vertices.len());
        self.session.run(py, || match fits {
            true => borders.write(&path, format_of(format, &path)?),
            false => Err(Error::argument("a face names a vertex that there is not")),
        })
    }
}
