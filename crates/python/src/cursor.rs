//! Batches of stored octants, and walks that yield them.

use std::sync::{Arc, Mutex};

use octweave_api::bindings::Unpoisoned;
use octweave_api::{Column, Cursor as Borrowing, Database, Octant, Result};
use pyo3::prelude::*;

use crate::session::{Out, Session, out, tick};

/// Each row's `i, j, k, level`, its element id, and the bytes of each field.
pub type Arrays = (Out<u32>, Out<i64>, Vec<Out<u8>>);

/// Stored octants. One that is no element has the id -1, and one that is missing all bits set.
pub struct Batch {
    cells: Vec<[u32; 4]>,
    ids: Vec<i64>,
    pub columns: Vec<Vec<u8>>,
}

impl Batch {
    pub fn new(fields: usize) -> Self {
        Self { cells: Vec::new(), ids: Vec::new(), columns: vec![Vec::new(); fields] }
    }

    pub fn push(&mut self, octant: Option<Octant>, element: Option<u64>) {
        let row = octant.map(|octant| (octant.index(), octant.level().into()));
        self.cells.push(row.map_or([u32::MAX; 4], |([i, j, k], level)| [i, j, k, level]));
        self.ids.push(element.map_or(-1, |id| id as i64));
    }

    pub fn extend(&mut self, columns: &[Column]) {
        for (bytes, column) in self.columns.iter_mut().zip(columns) {
            bytes.extend_from_slice(column.as_bytes());
        }
    }

    /// Keeps at most so many rows, and returns the others.
    fn split_off(&mut self, rows: usize) -> Self {
        let (all, rows) = (self.ids.len().max(1), rows.min(self.ids.len()));
        let rest = |bytes: &mut Vec<u8>| cut(bytes, bytes.len() / all * rows);
        let columns = self.columns.iter_mut().map(rest).collect();
        Self { cells: cut(&mut self.cells, rows), ids: cut(&mut self.ids, rows), columns }
    }

    pub fn into_arrays(self, py: Python) -> Arrays {
        let columns = self.columns.into_iter().map(|bytes| out(py, bytes)).collect();
        (out(py, self.cells.into_flattened()), out(py, self.ids), columns)
    }
}

fn cut<T>(values: &mut Vec<T>, at: usize) -> Vec<T> {
    let rest = values.split_off(at);
    values.shrink_to(2 * at);
    rest
}

self_cell::self_cell!(
    struct Walk {
        owner: Arc<Database>,
        #[not_covariant]
        dependent: Borrowing,
    }
);

/// A walk through a database, which Python iterates a batch at a time.
#[pyclass(frozen, module = "octweave._core")]
pub struct Cursor {
    /// The walk, and the rows that it has read ahead.
    state: Mutex<(Walk, Batch)>,
    session: Session,
}

impl Cursor {
    pub fn new(
        database: &Arc<Database>,
        session: &Session,
        start: impl for<'a> FnOnce(&'a Arc<Database>) -> Result<Borrowing<'a>>,
    ) -> Result<Self> {
        let ahead = Batch::new(database.summary().fields().len());
        let state = Mutex::new((Walk::try_new(database.clone(), start)?, ahead));
        Ok(Self { state, session: session.clone() })
    }
}

#[pymethods]
impl Cursor {
    /// So many rows, unless the end comes first.
    fn take(&self, py: Python, rows: usize) -> PyResult<Arrays> {
        let batch = self.session.run(py, || {
            let (walk, batch) = &mut *self.state.lock().unpoisoned();
            walk.with_dependent_mut(|_, cursor| {
                while batch.ids.len() < rows
                    && let Some(records) = cursor.next_batch()?
                {
                    for (row, octant) in records.octants().iter().enumerate() {
                        batch.push(Some(*octant), records.element(row));
                    }
                    batch.extend(records.columns());
                    tick("read", (batch.ids.len() as f64 / rows as f64).min(1.0))?;
                }
                let ahead = batch.split_off(rows);
                Ok(std::mem::replace(batch, ahead))
            })
        });
        Ok(batch?.into_arrays(py))
    }
}
