//! The two parents of each vertex that a split has made. The file lists them by rising vertex.
//!
//! A thread's cells make mostly its own vertices, whose parents go straight into their rows of a table. Only
//! the others need sorting.

use std::io::Write;
use std::sync::Mutex;

use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::{ExternalSorter, Job, Result, Scratch};

use super::rows::{PARENTS, write_heading};
use crate::digits::push_ids;
use crate::exporter::BufferedFile;

/// Two vertex ids, in 32 bits each. It is 0 for a vertex without parents.
type Pair = u64;

/// The rows that are read, patched or printed at a time.
const PAGE: u64 = 1 << 15;

/// What one thread has found.
#[derive(Default)]
pub(super) struct ParentRows {
    /// The vertex of the first row.
    first: u64,
    rows: Vec<Pair>,
    /// Other vertices, each with its parents.
    strays: Vec<[u64; 2]>,
}

impl ParentRows {
    /// Adds rows for the next vertices.
    pub fn extend(&mut self, first: u64, count: u64) {
        self.first = first - self.rows.len() as u64;
        self.rows.resize(self.rows.len() + count as usize, 0);
    }

    #[inline(always)]
    pub fn set(&mut self, vertex: u64, [a, b]: [u64; 2]) {
        match self.rows.get_mut(vertex.wrapping_sub(self.first) as usize) {
            Some(row) => *row = a << 32 | b,
            None => self.strays.push([vertex, a << 32 | b]),
        }
    }
}

/// The table of all vertices from `first` on, in a temporary file.
pub(super) struct ParentTable {
    first: u64,
    rows: Scratch,
    strays: ExternalSorter<2>,
    /// The rows that have parents.
    count: u64,
}

/// Reads one page of a table's rows.
fn read_page(table: &Scratch, page: u64, rows: &mut Vec<Pair>) -> Result<()> {
    rows.resize(PAGE.min(table.end() / 8 - page * PAGE) as usize, 0);
    table.read(8 * page * PAGE, bytemuck::cast_slice_mut(rows))
}

impl ParentTable {
    pub fn new(job: &Job, memory: u64, first: u64) -> Result<Self> {
        Ok(Self {
            first,
            rows: Scratch::new(job)?,
            strays: ExternalSorter::new(job, memory)?,
            count: 0,
        })
    }

    /// Takes what a thread has found. Its rows must be the next.
    pub fn take(&mut self, own: &mut ParentRows) -> Result<()> {
        for [vertex, pair] in own.strays.drain(..) {
            match own.rows.get_mut(vertex.wrapping_sub(own.first) as usize) {
                Some(row) => *row = pair,
                None => self.strays.push([vertex, pair])?,
            }
        }
        self.count += own.rows.iter().filter(|pair| **pair != 0).count() as u64;
        self.rows.append(bytemuck::cast_slice(&own.rows))?;
        own.rows.clear();
        Ok(())
    }

    /// Writes the file's section.
    pub fn write(self, job: &Job, out: &mut BufferedFile) -> Result<()> {
        let Self { first, rows: table, strays, mut count } = self;
        let (mut page, mut rows, mut has_changed) = (u64::MAX, Vec::new(), false);
        let keep =
            |page: u64, rows: &[Pair]| table.write(8 * page * PAGE, bytemuck::cast_slice(rows));
        strays.drain(|[vertex, pair]| {
            if (vertex - first) / PAGE != page {
                if std::mem::take(&mut has_changed) {
                    keep(page, &rows)?;
                }
                page = (vertex - first) / PAGE;
                read_page(&table, page, &mut rows)?;
            }
            if std::mem::replace(&mut rows[((vertex - first) % PAGE) as usize], pair) == 0 {
                (count, has_changed) = (count + 1, true);
            }
            Ok(())
        })?;
        if has_changed {
            keep(page, &rows)?;
        }
        write_heading(out, PARENTS, 0, count)?;
        let (pages, out) = ((table.end() / 8).div_ceil(PAGE), Mutex::new(out));
        let threads = job.threads.min((job.memory.saturating_sub(job.reserve) >> 22) as usize);
        let progress = job.progress("parents", pages);
        let state = || Ok((Vec::new(), Vec::new()));
        parallel::in_turns(threads, pages as usize, state, |(rows, text), turn| {
            read_page(&table, turn.task as u64, rows)?;
            text.clear();
            for (vertex, pair) in
                (first + turn.task as u64 * PAGE..).zip(&*rows).filter(|row| *row.1 != 0)
            {
                push_ids(text, b" ", [vertex, pair >> 32, pair & 0xffff_ffff]);
            }
            turn.take(|| Ok(out.lock().unpoisoned().write_all(text)?))?;
            progress.add(1)
        })
        .map(drop)
    }
}
