//! Runs work without the GIL, and turns whatever ends it into an exception.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use octweave_api::bindings::Unpoisoned;
use octweave_api::{Error, ErrorKind, Octant, Progress, Resources, Result};
use pyo3::prelude::*;

use crate::spelling::Keywords;

/// How often the calling thread takes the GIL, to see signals and to show progress.
const PERIOD: Duration = Duration::from_millis(100);

/// A flat array that Python passes in.
pub type In<'py, T> = PyReadonlyArray1<'py, T>;
/// A flat array that Python gets back.
pub type Out<T> = Py<PyArray1<T>>;

/// Gives a vector to NumPy, with no copy.
pub fn out<T: numpy::Element>(py: Python, values: Vec<T>) -> Out<T> {
    values.into_pyarray(py).unbind()
}

/// An octant from `i, j, k, level`.
pub fn octant([i, j, k, level]: [u32; 4]) -> Octant {
    Octant::new([i, j, k], level.min(255) as u8)
}

/// The resources and the progress callback that an object's calls use.
#[pyclass(frozen, from_py_object, module = "octweave._core")]
#[derive(Clone)]
pub struct Session {
    pub resources: Resources,
    watcher: Arc<Py<PyAny>>,
    /// Whether the watcher wants to hear of quick work too.
    is_eager: bool,
    /// The exception that a callback has raised on a worker, on its way past the engine.
    raised: Arc<Mutex<Option<PyErr>>>,
}

/// One call in progress: its timing, and any exception that a callback raised.
struct Call {
    session: Session,
    started: Instant,
    watched: Option<Instant>,
    progress: (&'static str, f64),
    /// What a callback or a signal handler has raised on this thread.
    raised: Option<PyErr>,
}

thread_local! {
    /// Only a thread that came from Python has one. It is also a worker, and stops the others.
    static CALL: RefCell<Option<Call>> = const { RefCell::new(None) };
}

/// Lets Python handle signals and show progress, if that is due. A step with no name is no news.
pub fn tick(step: &'static str, fraction: f64) -> Result<()> {
    let due = CALL.with_borrow_mut(|call| {
        let call = call.as_mut()?;
        if !step.is_empty() {
            call.progress = (step, fraction);
        }
        let is_first = call.session.is_eager && call.watched.is_none();
        (is_first || call.watched.unwrap_or(call.started).elapsed() >= PERIOD).then(|| {
            call.watched = Some(Instant::now());
            (call.session.clone(), call.progress, call.started.elapsed().as_secs_f64())
        })
    });
    let Some((session, (step, fraction), seconds)) = due else { return Ok(()) };
    session.python(|py| {
        py.check_signals()?;
        session.watcher.call1(py, (step, fraction, seconds)).map(drop)
    })
}

fn exception(py: Python, error: &Error) -> PyErr {
    raise(py, &format!("{:?}", error.kind()), &error.spelled(&Keywords), error.os_code())
}

fn raise(py: Python, kind: &str, message: &str, os_code: Option<i32>) -> PyErr {
    let errors = py.import("octweave._errors");
    let made = errors.and_then(|errors| errors.call_method1("make", (kind, message, os_code)));
    made.map_or_else(|error| error, PyErr::from_value)
}

impl Session {
    /// Passes points to `work` in batches, since the sort of one batch cannot be interrupted.
    pub fn in_batches(
        &self,
        py: Python,
        points: &In<f64>,
        mut work: impl FnMut(&[[f64; 3]]) -> Result<()> + Send,
    ) -> PyResult<()> {
        let points = points.as_slice()?.as_chunks().0;
        self.run(py, || match points {
            [] => work(points),
            _ => points.chunks(1 << 21).try_for_each(work),
        })
    }

    /// Calls Python from the engine. An exception cancels the work, and [`Self::run`] raises it.
    pub fn python<T>(&self, call: impl FnOnce(Python) -> PyResult<T>) -> Result<T> {
        Python::attach(call).map_err(|error| {
            CALL.with_borrow_mut(|call| {
                let mut shared = self.raised.lock().unpoisoned();
                call.as_mut().map_or(&mut *shared, |call| &mut call.raised).get_or_insert(error);
            });
            Error::new(ErrorKind::Cancelled, "cancelled")
        })
    }

    /// Takes what a callback has raised on a worker.
    pub fn raised(&self) -> Option<PyErr> {
        self.raised.lock().unpoisoned().take()
    }

    pub fn run<T: Send>(&self, py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
        let call = Call {
            session: self.clone(),
            started: Instant::now(),
            watched: None,
            progress: ("read", 0.0),
            raised: None,
        };
        let outer = CALL.replace(Some(call));
        let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(work)));
        let call = CALL.replace(outer).expect("it was set above");
        if call.watched.is_some() {
            self.watcher.call_method0(py, "finish")?;
        }
        // The engine passes over a failure in what it can do without, but Python must hear of it.
        if let Some(raised) = call.raised.or(self.raised()) {
            return Err(raised);
        }
        match outcome {
            Ok(result) => result.map_err(|error| exception(py, &error)),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
                Err(raise(py, "Panic", &format!("a bug in octweave: {text}"), None))
            }
        }
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new(
        py: Python,
        threads: usize,
        memory: Option<&str>,
        temp_dir: Option<PathBuf>,
        watcher: Py<PyAny>,
        is_eager: bool,
    ) -> PyResult<Self> {
        let refuse = |error: Error| exception(py, &error.at("memory"));
        let memory = memory.map(octweave_api::commands::parse_size).transpose().map_err(refuse)?;
        let resources = Resources::new().threads(threads).progress(|now: &Progress| {
            tick(now.step, now.fraction).map_or(ControlFlow::Break(()), ControlFlow::Continue)
        });
        let resources = memory.into_iter().fold(resources, Resources::memory);
        let resources = temp_dir.into_iter().fold(resources, Resources::temp_dir);
        Ok(Self { resources, watcher: Arc::new(watcher), is_eager, raised: Arc::default() })
    }
}
