//! Threads, memory, scratch space and progress: what a long call may use.

use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::{Context, Error, ErrorKind, Result, Spill, memory_option, message, system};

type Callback = Arc<dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync>;

/// What a long call may use. No setting changes a result.
#[derive(Clone, Default)]
pub struct Resources {
    threads: Option<usize>,
    memory: Option<u64>,
    reserve: u64,
    temp_dir: Option<PathBuf>,
    progress: Option<Callback>,
}

impl Resources {
    /// All cores, half of the memory, and the system's temporary folder.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses at most this many threads. Zero means all cores.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = (threads > 0).then_some(threads);
        self
    }

    /// Keeps within this many bytes of memory. What does not fit goes to the temporary folder.
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Counts this much of the budget as taken by something else, such as an MPI library.
    #[doc(hidden)]
    #[must_use]
    pub fn reserve(mut self, bytes: u64) -> Self {
        self.reserve = bytes;
        self
    }

    /// Spills into this folder. The files there have no names, and go when the process does.
    #[must_use]
    pub fn temp_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.temp_dir = Some(folder.into());
        self
    }

    /// Calls `callback` often, from any thread. `Break` ends the work with
    /// [`ErrorKind::Cancelled`].
    #[must_use]
    pub fn progress(
        mut self,
        callback: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.progress = Some(Arc::new(callback));
        self
    }
}

impl fmt::Debug for Resources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Resources")
            .field("threads", &self.threads)
            .field("memory", &self.memory)
            .field("temp_dir", &self.temp_dir)
            .finish_non_exhaustive()
    }
}

/// How far a step has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The step's name, for display.
    pub step: &'static str,
    /// The share of the step that is done, from 0 to 1. It may rest on an estimate.
    pub fraction: f64,
}

/// [`Resources`] with the defaults filled in.
#[derive(Clone)]
pub struct Job {
    /// The most threads to run.
    pub threads: usize,
    /// The budget in bytes.
    pub memory: u64,
    /// What the program itself takes of that: code, libraries and SQLite's page cache.
    pub reserve: u64,
    temp_dir: PathBuf,
    progress: Option<Callback>,
}

impl Job {
    /// Fills in the defaults, and tries a temporary folder that was asked for.
    pub fn new(resources: &Resources) -> Result<Self> {
        if let Some(folder) = &resources.temp_dir {
            tempfile::tempfile_in(folder).in_file(folder)?;
        }
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Ok(Self {
            threads: resources.threads.unwrap_or_else(cores),
            memory: resources.memory.unwrap_or_else(system::default_budget),
            reserve: (12 << 20) + resources.reserve,
            temp_dir: resources.temp_dir.clone().unwrap_or_else(std::env::temp_dir),
            progress: resources.progress.clone(),
        })
    }

    /// The same job on this many threads.
    #[must_use]
    pub fn with_threads(&self, threads: usize) -> Self {
        Self { threads, ..self.clone() }
    }

    /// A byte store that moves to the temporary folder past `resident` bytes.
    pub fn spill(&self, resident: u64) -> Spill {
        Spill::new(resident, self.temp_dir.clone())
    }

    /// A file in the temporary folder that goes when it is dropped, or at a signal.
    pub fn scratch_file(&self) -> Result<crate::output::Draft> {
        crate::output::Draft::file(&self.temp_dir.join(".octweave-scratch"))
    }

    /// The same job for a small part of a step, whose own steps are not reported.
    pub fn silent(&self) -> Self {
        Self { progress: None, ..self.clone() }
    }

    /// Starts a step of `total` units of work.
    pub fn progress(&self, step: &'static str, total: u64) -> ProgressCounter {
        ProgressCounter { step, total, done: AtomicU64::new(0), callback: self.progress.clone() }
    }

    /// The refusal of a budget below `least` bytes.
    pub fn too_small(&self, least: u64) -> Error {
        let budget = crate::text::size(self.memory);
        Error::limit(format!("a memory budget of {budget} is too small for this work"))
            .with_hint(message!["the least that would do is ", memory_option(least)])
    }
}

/// Counts a step's work and reports it.
pub struct ProgressCounter {
    step: &'static str,
    total: u64,
    done: AtomicU64,
    callback: Option<Callback>,
}

impl ProgressCounter {
    /// Adds work done. Fails if the caller wants to stop.
    pub fn add(&self, work: u64) -> Result<()> {
        let Some(callback) = &self.callback else { return Ok(()) };
        let done = self.done.fetch_add(work, Ordering::Relaxed) + work;
        let fraction = (done as f64 / self.total.max(1) as f64).min(1.0);
        match callback(&Progress { step: self.step, fraction }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::new(ErrorKind::Cancelled, "cancelled")),
        }
    }
}
