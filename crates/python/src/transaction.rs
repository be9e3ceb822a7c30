//! Editing a database.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;

use octweave_api::bindings::Unpoisoned;
use octweave_api::{Column, Database, Error, ErrorKind, Field, Result};
use pyo3::prelude::*;
use self_cell::MutBorrow;

use crate::session::{In, Out, Session, octant, out, tick};

/// A transaction that borrows its database, or `None` once it has ended.
type Borrowing<'a> = Option<octweave_api::Transaction<'a>>;

self_cell::self_cell!(
    struct Open {
        owner: MutBorrow<Database>,
        #[not_covariant]
        dependent: Borrowing,
    }
);

/// An open transaction and its database's fields.
struct State {
    open: Open,
    /// The elements' fields, with the edits so far.
    fields: Vec<Field>,
}

/// A transaction on a connection of its own.
#[pyclass(frozen, module = "octweave._core")]
pub struct Transaction {
    state: Mutex<State>,
    session: Session,
    /// The elements and the nodes at the start.
    #[pyo3(get)]
    counts: (u64, Option<u64>),
}

fn ended() -> Error {
    Error::argument("the transaction has ended")
}

impl Transaction {
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Borrowing, &mut Vec<Field>) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.session.run(py, || {
            let busy = |_| Error::argument("the transaction is in use by another call");
            let State { open, fields } = &mut *self.state.try_lock().map_err(busy)?;
            open.with_dependent_mut(|_, open| work(open, fields))
        })
    }

    fn edit<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut octweave_api::Transaction, &mut Vec<Field>) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.with(py, |open, fields| work(open.as_mut().ok_or_else(ended)?, fields))
    }
}

#[pymethods]
impl Transaction {
    #[new]
    fn new(py: Python, session: Session, path: PathBuf) -> PyResult<Self> {
        let (state, counts) = session.run(py, || {
            let database = Database::open(&path)?.resources(&session.resources)?;
            let open = Open::try_new(MutBorrow::new(database), |database| {
                database.borrow_mut().transaction().map(Some)
            })?;
            // Only now can no other program change the fields.
            let summary = Database::open(&path)?.summary();
            let state = State { open, fields: summary.fields().to_vec() };
            Ok((state, (summary.elements(), summary.nodes())))
        })?;
        Ok(Self { state: Mutex::new(state), session, counts })
    }

    fn fields(&self, py: Python) -> PyResult<Vec<(String, String)>> {
        let pair = |field: &Field| (field.name().to_owned(), field.kind().to_string());
        self.edit(py, |_, fields| Ok(fields.iter().map(pair).collect()))
    }

    fn apply(&self, py: Python, verb: &str, cells: In<u32>, columns: Vec<In<u8>>) -> PyResult<()> {
        let cells = cells.as_slice()?.as_chunks().0;
        let columns = columns.iter().map(In::as_slice).collect::<Result<Vec<_>, _>>()?;
        self.edit(py, |edit, fields| {
            let octants = Vec::from_iter(cells.iter().copied().map(octant));
            let column = |(field, bytes): (&Field, _)| Column::from_bytes(field.kind(), bytes);
            let columns = fields.iter().zip(columns).map(column).collect::<Result<Vec<_>>>()?;
            if verb == "append" {
                return edit.append(&octants, &columns);
            }
            octants.into_iter().enumerate().try_for_each(|(row, octant)| {
                if row % 1024 == 1023 {
                    tick("edit", row as f64 / cells.len() as f64)?;
                }
                let values = Vec::from_iter(columns.iter().filter_map(|column| column.get(row)));
                match verb {
                    "insert" => edit.insert(octant, &values),
                    "insert_interior" => edit.insert_interior(octant, &values),
                    "update" => edit.update(octant, &values),
                    "delete" => edit.delete(octant),
                    _ => edit.subdivide(octant),
                }
            })
        })
    }

    fn get(&self, py: Python, cell: [u32; 4]) -> PyResult<Option<Vec<Out<u8>>>> {
        let values: Option<Vec<_>> = self.edit(py, |edit, fields| {
            let bytes = |(field, value)| {
                Ok(Column::of_values(field, [Ok(value)].into_iter())?.as_bytes().to_vec())
            };
            let values = edit.get(octant(cell))?;
            values.map(|values| fields.iter().zip(values).map(bytes).collect()).transpose()
        })?;
        Ok(values.map(|values| values.into_iter().map(|bytes| out(py, bytes)).collect()))
    }

    fn attach(
        &self,
        py: Python,
        name: &str,
        kind: &str,
        to_nodes: bool,
        read: Py<PyAny>,
    ) -> PyResult<()> {
        self.edit(py, |edit, fields| {
            let field = Field::new(name, kind.parse()?)?;
            let values = |ids: Range<u64>| {
                let column = self.session.python(|py| {
                    let bytes: In<u8> = read.bind(py).call1((ids.start, ids.end))?.extract()?;
                    Ok(Column::from_bytes(field.kind(), bytes.as_slice()?))
                });
                // The transaction goes on after a refusal, but not after a cancellation.
                column.map_err(|error| error.with_kind(ErrorKind::Argument))?
            };
            match to_nodes {
                true => edit.attach_to_nodes(&field, values),
                false => edit.attach_to_elements(&field, values).map(|()| fields.push(field)),
            }
        })
    }

    fn remove_field(&self, py: Python, name: &str) -> PyResult<()> {
        self.edit(py, |edit, fields| {
            edit.remove_field(name).map(|()| fields.retain(|field| field.name() != name))
        })
    }

    fn set_metadata(&self, py: Python, key: &str, value: Option<&str>) -> PyResult<()> {
        self.edit(py, |edit, _| edit.set_metadata(key, value))
    }

    fn commit(&self, py: Python) -> PyResult<()> {
        self.with(py, |open, _| open.take().ok_or_else(ended)?.commit())
    }

    fn rollback(&self, py: Python) {
        py.detach(|| {
            self.state.lock().unpoisoned().open.with_dependent_mut(|_, open| *open = None);
        });
    }
}
