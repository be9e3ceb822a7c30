//! Reading a database.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::PyReadwriteArray1;
use octweave_api::{Column, Domain, Field, Record, Result, bindings, commands};
use pyo3::prelude::*;

use crate::cursor::{Arrays, Batch, Cursor};
use crate::forest::{self, Faces, Forest};
use crate::options::ExportKeywords;
use crate::reports::{describe, describe_summary};
use crate::session::{In, Out, Session, octant, out};
use crate::spelling::spelled;

fn fields_of(fields: Vec<(String, String)>) -> Result<Vec<Field>> {
    fields.into_iter().map(|(name, kind)| Field::new(name, kind.parse()?)).collect()
}

/// An open database.
#[pyclass(frozen, module = "octweave._core")]
pub struct Database {
    pub inner: Arc<octweave_api::Database>,
    session: Session,
}

impl Database {
    fn records<I: IntoIterator<Item = Record>>(
        &self,
        py: Python,
        find: impl FnOnce(&octweave_api::Database) -> Result<I> + Send,
    ) -> PyResult<Arrays> {
        let batch = self.session.run(py, || {
            let (records, summary) = (Vec::from_iter(find(&self.inner)?), self.inner.summary());
            let mut batch = Batch::new(summary.fields().len());
            records.iter().for_each(|record| batch.push(Some(record.octant()), record.element()));
            for (place, field) in summary.fields().iter().enumerate() {
                let values = records.iter().map(|record| Ok(record.values()[place].clone()));
                batch.columns[place] = Column::of_values(field, values)?.as_bytes().to_vec();
            }
            Ok(batch)
        });
        Ok(batch?.into_arrays(py))
    }
}

#[pymethods]
impl Database {
    #[new]
    fn new(py: Python, session: Session, path: PathBuf) -> PyResult<Self> {
        let open = || octweave_api::Database::open(path)?.resources(&session.resources);
        Ok(Self { inner: Arc::new(session.run(py, open)?), session })
    }

    #[staticmethod]
    fn create(
        py: Python,
        session: Session,
        path: PathBuf,
        bounds: [Vec<f64>; 2],
        roots: Vec<u32>,
        fields: Vec<(String, String)>,
    ) -> PyResult<()> {
        session.run(py, || {
            let domain = Domain::new(&bounds[0], &bounds[1], &roots)?;
            octweave_api::Database::create(path, &domain, &fields_of(fields)?).map(drop)
        })
    }

    fn ground(&self, py: Python, points: In<f64>) -> PyResult<Out<f64>> {
        let mut heights = Vec::new();
        self.session.in_batches(py, &points, |points| {
            let found =
                self.inner.ground(&Vec::from_iter(points.iter().map(|[x, y, _]| [*x, *y])))?;
            heights.extend(found.into_iter().map(|height| height.unwrap_or(f64::NAN)));
            Ok(())
        })?;
        Ok(out(py, heights))
    }

    fn describe(&self, py: Python) -> PyResult<String> {
        self.session.run(py, || Ok(describe_summary(&self.inner.summary()).to_string()))
    }

    fn forest(
        &self,
        py: Python,
        periodic: Option<[bool; 3]>,
        balance: Option<&str>,
    ) -> PyResult<Forest> {
        let forest =
            self.session.run(py, || self.inner.forest(&forest::options(periodic, balance)?))?;
        Ok(Forest::wrap(forest, self.session.clone()))
    }

    fn faces(&self, py: Python) -> PyResult<Faces> {
        Ok(Faces {
            inner: self.session.run(py, || self.inner.faces())?,
            session: self.session.clone(),
        })
    }

    fn check(&self, py: Python) -> PyResult<()> {
        self.session.run(py, || self.inner.check())
    }

    fn pieces(&self, py: Python) -> PyResult<u64> {
        self.session.run(py, || self.inner.pieces())
    }

    fn balance(
        &self,
        py: Python,
        path: PathBuf,
        balance: &str,
        drops_node_fields: bool,
    ) -> PyResult<String> {
        self.session.run(py, || {
            let outcome =
                commands::balance(&self.inner, &path, balance.parse()?, drops_node_fields)?;
            Ok(describe(&outcome, self.inner.summary().domain()).to_string())
        })
    }

    fn merge(&self, py: Python, path: PathBuf) -> PyResult<String> {
        self.session.run(py, || Ok(describe_summary(&self.inner.merge(&path)?).to_string()))
    }

    fn export(
        &self,
        py: Python,
        output: PathBuf,
        how: ExportKeywords,
    ) -> PyResult<(Vec<PathBuf>, Vec<String>, String)> {
        self.session.run(py, || {
            let outcome = commands::export_open(&self.inner, &how.options(output)?)?;
            let report = serde_json::json!(outcome.report).to_string();
            Ok((outcome.report.files, spelled(&outcome.warnings), report))
        })
    }

    fn fill_tables(
        &self,
        py: Python,
        mut arrays: [PyReadwriteArray1<u8>; 3],
        ids: Option<[u64; 2]>,
        has_wide_ids: bool,
    ) -> PyResult<()> {
        let [points, elements, hanging] = arrays.each_mut().map(|array| array.as_slice_mut());
        let (arrays, ids) = ([points?, elements?, hanging?], ids.map(|[start, end]| start..end));
        self.session.run(py, || bindings::fill_tables(&self.inner, arrays, ids, has_wide_ids))
    }

    fn fill_field(&self, py: Python, name: &str, mut array: PyReadwriteArray1<u8>) -> PyResult<()> {
        let array = array.as_slice_mut()?;
        self.session.run(py, || bindings::fill_field(&self.inner, name, array))
    }

    fn locate(&self, py: Python, points: In<f64>) -> PyResult<Out<i64>> {
        let mut ids = Vec::new();
        self.session.in_batches(py, &points, |points| {
            let hits = self.inner.search_points(points)?;
            ids.extend((0..hits.len()).map(|n| hits.element(n).map_or(-1, |id| id as i64)));
            Ok(())
        })?;
        Ok(out(py, ids))
    }

    fn query(&self, py: Python, points: In<f64>) -> PyResult<Arrays> {
        let mut batch = Batch::new(self.inner.summary().fields().len());
        self.session.in_batches(py, &points, |points| {
            let hits = self.inner.search_points(points)?;
            (0..hits.len()).for_each(|point| batch.push(hits.octant(point), hits.element(point)));
            batch.extend(&hits.columns());
            Ok(())
        })?;
        Ok(batch.into_arrays(py))
    }

    fn local_coordinates(&self, py: Python, points: In<f64>) -> PyResult<Out<f64>> {
        let mut local = Vec::new();
        self.session.in_batches(py, &points, |points| {
            let hits = self.inner.search_points(points)?;
            let place = |(n, point): (usize, &[f64; 3])| match hits.element(n).and(hits.octant(n)) {
                Some(octant) => self.inner.local_coordinates(octant, *point),
                None => [f64::NAN; 3],
            };
            local.extend(points.iter().enumerate().flat_map(place));
            Ok(())
        })?;
        Ok(out(py, local))
    }

    fn interpolate(&self, py: Python, name: &str, points: In<f64>) -> PyResult<Out<f64>> {
        let mut values = Vec::new();
        self.session.in_batches(py, &points, |points| {
            let found = self.inner.interpolate(name, points)?;
            values.extend(found.into_iter().map(|value| value.unwrap_or(f64::NAN)));
            Ok(())
        })?;
        Ok(out(py, values))
    }

    fn project(&self, py: Python, places: In<f64>) -> PyResult<Out<f64>> {
        let places = places.as_slice()?.as_chunks().0;
        let points = self.session.run(py, || {
            let map = self.inner.projection()?;
            Ok(places.iter().flat_map(|at| map.forward(*at).unwrap_or([f64::NAN; 2])).collect())
        });
        Ok(out(py, points?))
    }

    fn search(&self, py: Python, cell: [u32; 4]) -> PyResult<Arrays> {
        self.records(py, |database| database.search(octant(cell)))
    }

    fn element(&self, py: Python, id: u64) -> PyResult<Arrays> {
        self.records(py, |database| database.element(id))
    }

    fn neighbours(&self, py: Python, cell: [u32; 4], step: [i8; 3]) -> PyResult<Arrays> {
        self.records(py, |database| database.neighbours(octant(cell), step))
    }

    fn node(&self, py: Python, id: u64) -> PyResult<Option<([f64; 3], Vec<u64>)>> {
        let node = self.session.run(py, || self.inner.node(id))?;
        Ok(node.map(|node| (node.position(), node.masters().to_vec())))
    }

    fn node_at(&self, py: Python, position: [f64; 3]) -> PyResult<Option<u64>> {
        self.session.run(py, || Ok(self.inner.node_at(position)?.map(|node| node.id())))
    }

    fn cursor(
        &self,
        py: Python,
        start: [u32; 4],
        region: Option<[Vec<f64>; 2]>,
    ) -> PyResult<Cursor> {
        self.session.run(py, || {
            Cursor::new(&self.inner, &self.session, |database| match &region {
                Some([min, max]) => database.cursor_in_box(min, max),
                None => Ok(database.cursor(octant(start))),
            })
        })
    }
}
