//! Objects, and what lies between them.

use std::path::PathBuf;

use octweave_api::{Method, Nearest, Overlap, Separation, bindings};
use pyo3::prelude::*;
use serde_json::json;

use crate::objects::ObjectInput;
use crate::options::parsed;
use crate::reports::describe_summary;
use crate::session::{In, Out, Session, out};
use crate::spelling::spelled;

/// Objects, distances and pairs of points.
type Nearests = (Out<i64>, Out<f64>, Out<f64>);

/// Objects, distances, gaps, relations, pairs of points, and any overlaps with their centroids.
type Pairs = (Out<i64>, Out<f64>, Out<f64>, Out<u8>, Out<f64>, Out<f64>);

fn nearests(py: Python, all: &[Option<Nearest>]) -> Nearests {
    let points = |one: &Option<Nearest>| one.map_or([[f64::NAN; 3]; 2], |one| one.points);
    (
        out(py, all.iter().map(|one| one.map_or(-1, |one| one.object.into())).collect()),
        out(py, all.iter().map(|one| one.map_or(f64::NAN, |one| one.distance)).collect()),
        out(py, all.iter().flat_map(points).flatten().collect()),
    )
}

/// The keywords for building a separating tree.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct TreeKeywords {
    is_sampled: bool,
    max_level: Option<u8>,
    max_cells: Option<u64>,
    split_contacts: bool,
    balance: String,
    device: Option<String>,
}

/// Objects that are ready for queries.
#[pyclass(frozen, module = "octweave._core")]
pub struct Scene {
    pub inner: octweave_api::Scene,
    pub session: Session,
}

#[pymethods]
impl Scene {
    #[new]
    fn new(
        py: Python,
        session: Session,
        source: ObjectInput,
        tolerance: f64,
        bodies: bool,
    ) -> PyResult<Self> {
        let (load, resources) = (source.load()?, &session.resources);
        let scene = || {
            let objects = bindings::split_or_warn(load(resources)?, bodies, resources)?;
            octweave_api::Scene::new(objects, resources)?.tolerance(tolerance)
        };
        Ok(Self { inner: session.run(py, scene)?, session })
    }

    fn describe(&self) -> String {
        let (scene, facts) = (&self.inner, bindings::scene_facts(&self.inner));
        let about = json!({
            "dimension": scene.dimension(),
            "count": scene.names().len(),
            "facets": scene.facets(),
            "bounds": scene.bounds(),
            "crs": facts.crs,
            "projection": facts.projection,
            "warnings": spelled(facts.warnings),
        });
        about.to_string()
    }

    fn names(&self) -> &[String] {
        self.inner.names()
    }

    fn outlines(&self, py: Python) -> (Out<f64>, Out<u32>) {
        let (coordinates, objects) = bindings::outlines(&self.inner);
        (out(py, coordinates), out(py, objects))
    }

    fn contacts(&self, py: Python) -> PyResult<Out<i64>> {
        let pairs = self.session.run(py, || self.inner.contacts())?;
        Ok(out(py, pairs.into_iter().flatten().map(i64::from).collect()))
    }

    fn pairs(&self, py: Python, within: f64, overlaps: bool) -> PyResult<Pairs> {
        let pairs = self.session.run(py, || self.inner.pairs(within))?;
        let shared =
            self.session.run(py, || self.inner.overlaps(if overlaps { &pairs } else { &[] }))?;
        let numbers =
            |own: &Overlap| [own.size].into_iter().chain(own.center.unwrap_or([f64::NAN; 3]));
        Ok((
            out(py, pairs.iter().flat_map(|pair| pair.objects.map(i64::from)).collect()),
            out(py, pairs.iter().map(|pair| pair.distance).collect()),
            out(py, pairs.iter().map(|pair| pair.gap).collect()),
            out(py, pairs.iter().map(|pair| pair.relation as u8).collect()),
            out(py, pairs.iter().flat_map(|pair| pair.points).flatten().collect()),
            out(py, shared.iter().flat_map(numbers).collect()),
        ))
    }

    fn nearest(&self, py: Python, skip_contacts: bool) -> PyResult<Nearests> {
        let find = || if skip_contacts { self.inner.nearest_apart() } else { self.inner.nearest() };
        Ok(nearests(py, &self.session.run(py, find)?))
    }

    fn distances(&self, py: Python, points: In<f64>) -> PyResult<Nearests> {
        let mut all = Vec::new();
        let find =
            |points: &[[f64; 3]]| self.inner.distances(points).map(|found| all.extend(found));
        self.session.in_batches(py, &points, find)?;
        Ok(nearests(py, &all))
    }

    fn min_clearance(&self, py: Python) -> PyResult<Option<f64>> {
        self.session.run(py, || self.inner.min_clearance())
    }

    fn tree(&self, py: Python, how: TreeKeywords, path: PathBuf) -> PyResult<String> {
        let method = if how.is_sampled { Method::Sampled } else { Method::TopDown };
        let plan = Separation::new().method(method).split_contacts(how.split_contacts);
        let plan = how.max_level.into_iter().fold(plan, Separation::max_level);
        let plan = how.max_cells.into_iter().fold(plan, Separation::max_cells);
        self.session.run(py, || {
            let plan = plan.device(parsed("device", how.device)?.unwrap_or_default());
            let (balance, tree) = (how.balance.parse()?, self.inner.tree(&plan)?);
            let mut about = describe_summary(&tree.write(path, balance)?);
            let counts = json!(octweave_api::commands::TreeReport::of(&tree));
            for (key, value) in counts.as_object().into_iter().flatten() {
                about[key] = value.clone();
            }
            about["device_warnings"] = json!(spelled(&bindings::tree_warnings(&tree)));
            Ok(about.to_string())
        })
    }
}
