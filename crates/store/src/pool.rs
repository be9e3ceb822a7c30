//! Connections that only read, so that threads need not take turns at one.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{self, ThreadId};

use octweave_base::Result;
use octweave_base::parallel::Unpoisoned;
use rusqlite::Connection;

use crate::format::PAGE_SIZE;
use crate::sqlite::SqlResult;

struct Idle {
    file: usize,
    /// The last thread to use it, whose pages are in its cache.
    thread: ThreadId,
    sql: Box<Connection>,
}

/// Idle connections to some numbered files. One is opened when all to its file are in use.
pub(crate) struct Pool {
    /// The last used is at the end.
    idle: Mutex<Vec<Idle>>,
    /// The most that are kept. It changes only under that lock.
    most: AtomicUsize,
    /// The fields of the database, each of which has a table.
    fields: u64,
}

impl Pool {
    pub fn new(most: usize, fields: usize) -> Self {
        Self { idle: Mutex::default(), most: most.into(), fields: fields as u64 }
    }

    /// Enough for the path to a row of each table.
    fn cached_pages(&self) -> u64 {
        (4 * (self.fields + 4)).min(128)
    }

    /// The memory of one connection: its pages, its statements and SQLite's buffers.
    pub fn connection_bytes(&self) -> u64 {
        self.cached_pages() * PAGE_SIZE + self.fields * 4096 + (128 << 10)
    }

    /// Readies a new connection. Its transaction lasts until it is closed, which spares each read a
    /// look at the file's header.
    pub fn prepare(&self, sql: &Connection) -> Result<()> {
        let pages = self.cached_pages();
        sql.execute_batch(&format!(
            "PRAGMA cell_size_check = ON; PRAGMA cache_size = {pages}; BEGIN"
        ))
        .sql()
    }

    /// Changes the most that are kept, and closes any beyond that.
    pub fn resize(&self, change: impl FnOnce(usize) -> usize) {
        let mut idle = self.idle.lock().unpoisoned();
        self.most.store(change(self.most.load(Relaxed)), Relaxed);
        idle.truncate(self.most.load(Relaxed));
    }

    /// Whether it keeps any.
    pub fn is_on(&self) -> bool {
        self.most.load(Relaxed) > 0
    }

    /// Runs `work` with a connection to a file that no other thread is using.
    pub fn with(
        &self,
        file: usize,
        open: impl FnOnce() -> Result<Connection>,
        work: impl FnOnce(&Connection) -> Result<()>,
    ) -> Result<()> {
        let thread = thread::current().id();
        let sql = self.take(file, thread).map_or_else(|| open().map(Box::new), Ok)?;
        let done = work(&sql);
        let mut idle = self.idle.lock().unpoisoned();
        idle.push(Idle { file, thread, sql });
        if idle.len() > self.most.load(Relaxed) {
            idle.remove(0);
        }
        done
    }

    fn take(&self, file: usize, thread: ThreadId) -> Option<Box<Connection>> {
        let mut idle = self.idle.lock().unpoisoned();
        let own = idle.iter().rposition(|idle| idle.file == file && idle.thread == thread);
        let place = own.or_else(|| idle.iter().position(|idle| idle.file == file))?;
        Some(idle.remove(place).sql)
    }
}
