//! The forest, and what comes from it.

use std::path::PathBuf;
use std::sync::Mutex;

use numpy::ndarray::ArrayView1;
use numpy::{PyArray1, PyArrayMethods};
use octweave_api::bindings::{self, Unpoisoned};
use octweave_api::{Column, Domain, ForestOptions, Result};
use pyo3::prelude::*;

use crate::session::{In, Out, Session, out};

/// The keywords of a new forest.
pub fn options(periodic: Option<[bool; 3]>, balance: Option<&str>) -> Result<ForestOptions> {
    let options = periodic.into_iter().fold(ForestOptions::new(), ForestOptions::periodic);
    Ok(balance.map(str::parse).transpose()?.into_iter().fold(options, ForestOptions::balance))
}

/// Signed for NumPy, with no copy. Every id is far below the sign bit.
fn signed<A: bytemuck::Pod, B: bytemuck::Pod + numpy::Element>(py: Python, ids: Vec<A>) -> Out<B> {
    out(py, bytemuck::cast_vec(ids))
}

type Placement = ([f64; 3], Vec<[f64; 3]>, [u32; 3]);
type NamedColumn<'py> = (String, String, In<'py, u8>);

#[pyclass(frozen, module = "octweave._core")]
pub struct Forest {
    /// Only adapting holds the lock for long. Other calls work on a clone, which shares the tree.
    inner: Mutex<octweave_api::Forest>,
    session: Session,
}

impl Forest {
    pub fn wrap(forest: octweave_api::Forest, session: Session) -> Self {
        Self { inner: Mutex::new(forest), session }
    }

    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&octweave_api::Forest) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.session.run(py, || {
            let forest = self.inner.lock().unpoisoned().clone();
            work(&forest)
        })
    }
}

#[pymethods]
impl Forest {
    #[new]
    fn new(
        py: Python,
        session: Session,
        bounds: [Vec<f64>; 2],
        roots: Option<Vec<u32>>,
        level: u8,
        periodic: Option<[bool; 3]>,
        balance: Option<&str>,
    ) -> PyResult<Self> {
        let forest = session.run(py, || {
            let [min, max] = &bounds;
            let domain = roots.map_or_else(
                || bindings::cubic_domain(min, max),
                |roots| Domain::new(min, max, &roots),
            )?;
            octweave_api::Forest::new(
                &domain,
                level,
                &options(periodic, balance)?.resources(&session.resources),
            )
        })?;
        Ok(Self::wrap(forest, session))
    }

    /// The domain's origin, edges and roots; the periodic axes; the balance.
    fn describe(&self, py: Python) -> PyResult<(Placement, [bool; 3], String)> {
        self.with(py, |forest| {
            let domain = forest.domain();
            Ok((
                (domain.origin(), domain.edges().to_vec(), domain.roots()),
                forest.periodic(),
                forest.balance().to_string(),
            ))
        })
    }

    /// The elements, and the bytes of the tree.
    fn size(&self, py: Python) -> PyResult<(usize, u64)> {
        self.with(py, |forest| Ok((forest.len(), forest.bytes())))
    }

    fn copy(&self, py: Python) -> PyResult<Self> {
        self.with(py, |forest| Ok(Self::wrap(forest.clone(), self.session.clone())))
    }

    fn cells(&self, py: Python) -> PyResult<Out<i32>> {
        let row = |cell: octweave_api::Octant| {
            let [i, j, k] = cell.index();
            [i, j, k, cell.level().into()]
        };
        let rows =
            self.with(py, |forest| Ok(forest.cells()?.into_iter().map(row).collect::<Vec<_>>()))?;
        Ok(signed(py, rows.into_flattened()))
    }

    fn adapt(&self, py: Python, flags: In<i8>) -> PyResult<Change> {
        let flags = flags.as_slice()?;
        let inner = self.session.run(py, || self.inner.lock().unpoisoned().adapt(flags))?;
        Ok(Change { inner, session: self.session.clone() })
    }

    fn faces(&self, py: Python) -> PyResult<Faces> {
        Ok(Faces {
            inner: self.with(py, octweave_api::Forest::faces)?,
            session: self.session.clone(),
        })
    }

    fn nodes(&self, py: Python, degree: usize) -> PyResult<Nodes> {
        Ok(Nodes {
            inner: self.with(py, |forest| forest.nodes(degree))?,
            session: self.session.clone(),
        })
    }

    fn neighbours(
        &self,
        py: Python,
        elements: In<u64>,
        by: &str,
    ) -> PyResult<(Out<i64>, Out<i64>)> {
        let elements = elements.as_slice()?;
        let found = self.with(py, |forest| forest.neighbours(elements, by.parse()?))?;
        Ok((signed(py, found.starts), signed(py, found.ids)))
    }

    fn locate(&self, py: Python, points: In<f64>) -> PyResult<Out<i64>> {
        let points = points.as_slice()?.as_chunks().0;
        Ok(out(py, self.with(py, |forest| forest.locate(points))?))
    }

    fn save(&self, py: Python, path: PathBuf, fields: [Vec<NamedColumn>; 2]) -> PyResult<()> {
        let mut lists = [Vec::new(), Vec::new()];
        for (list, given) in lists.iter_mut().zip(&fields) {
            for (name, kind, bytes) in given {
                let bytes = bytes.as_slice()?;
                list.push((
                    &**name,
                    self.session.run(py, || Column::from_bytes(kind.parse()?, bytes))?,
                ));
            }
        }
        self.with(py, |forest| forest.save(path, &lists[0], &lists[1]))
    }
}

#[pyclass(frozen, module = "octweave._core")]
pub struct Change {
    inner: octweave_api::Change,
    session: Session,
}

#[pymethods]
impl Change {
    fn lengths(&self) -> (usize, usize) {
        (self.inner.old_len(), self.inner.new_len())
    }

    fn carry(
        &self,
        py: Python,
        old: In<f64>,
        components: usize,
        on_nodes: bool,
    ) -> PyResult<Out<f64>> {
        let (old, carry) = (
            old.as_slice()?,
            if on_nodes { octweave_api::Change::nodes } else { octweave_api::Change::cells },
        );
        Ok(out(py, self.session.run(py, || carry(&self.inner, old, components))?))
    }

    /// Rows of a flag's value, and the first and the end of the old and the new elements.
    fn runs(&self, py: Python) -> Out<i64> {
        let row = |run: octweave_api::Run| {
            let [a, b, c, d] =
                [run.old.start, run.old.end, run.new.start, run.new.end].map(|id| id as i64);
            [[0, 1, -1][run.fate as usize], a, b, c, d]
        };
        out(py, self.inner.runs().flat_map(row).collect())
    }
}

/// A read-only array on memory that `owner` holds.
#[allow(unsafe_code)]
fn view<'py, T: numpy::Element>(
    owner: &Bound<'py, PyAny>,
    values: &[T],
) -> Bound<'py, PyArray1<T>> {
    // SAFETY: the array keeps its owner alive, and a frozen class never moves or frees its vectors.
    let array = unsafe { PyArray1::borrow_from_array(&ArrayView1::from(values), owner.clone()) };
    array.readwrite().make_nonwriteable();
    array
}

#[pyclass(frozen, module = "octweave._core")]
pub struct Faces {
    pub inner: octweave_api::Faces,
    pub session: Session,
}

#[pymethods]
impl Faces {
    /// The lower and upper elements, and the axes.
    fn arrays<'py>(this: &Bound<'py, Self>) -> [Bound<'py, PyAny>; 3] {
        let faces = &this.get().inner;
        let axes = view::<i8>(this, bytemuck::cast_slice(&faces.axis));
        [view(this, &faces.lower).into_any(), view(this, &faces.upper).into_any(), axes.into_any()]
    }

    fn sets<'py>(this: &Bound<'py, Self>) -> Vec<(&'static str, Bound<'py, PyArray1<i32>>)> {
        this.get()
            .inner
            .sets()
            .map(|(name, set)| (name, view(this, bytemuck::cast_slice(set))))
            .collect()
    }

    fn areas(&self, py: Python) -> Out<f64> {
        out(py, (0..self.inner.len()).map(|face| self.inner.area(face)).collect())
    }

    fn centers(&self, py: Python) -> PyResult<Out<f64>> {
        Ok(out(py, self.session.run(py, || self.inner.centers())?.into_flattened()))
    }
}

#[pyclass(frozen, module = "octweave._core")]
pub struct Nodes {
    inner: octweave_api::Nodes,
    session: Session,
}

#[pymethods]
impl Nodes {
    /// All nodes, and the anchored ones.
    fn counts(&self) -> (usize, usize) {
        (self.inner.len(), self.inner.anchored())
    }

    fn elements<'py>(this: &Bound<'py, Self>) -> Bound<'py, PyArray1<i32>> {
        view(this, bytemuck::cast_slice(this.get().inner.elements()))
    }

    fn points(&self, py: Python) -> PyResult<Out<f64>> {
        Ok(out(py, self.session.run(py, || self.inner.points())?.into_flattened()))
    }

    fn constraints(&self, py: Python) -> PyResult<(Out<f64>, Out<i32>, Out<i64>)> {
        let rows = self.session.run(py, || self.inner.constraints())?;
        Ok((out(py, rows.weights), signed(py, rows.masters), signed(py, rows.starts)))
    }
}
