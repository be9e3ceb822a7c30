//! Writes a surface's vertices and triangles in order, while several threads encode them.

use std::fs::File;
use std::sync::atomic::{AtomicU64, Ordering};

use octweave_base::system::write_at;
use octweave_base::{Job, Message, ProgressCounter, Result};
use octweave_surface::{Points, Run, RunKind, Surface};

/// More threads would only wait for the file, each with a buffer of up to a MiB or two.
const MAX_THREADS: usize = 8;

/// The file that a surface is being appended to, with its progress and warnings.
pub(super) struct SurfaceWriter<'a> {
    pub job: &'a Job,
    pub warnings: Vec<Message>,
    /// The two objects beside each triangle, if the surface is a Voronoi border in one piece.
    pub pairs: Option<&'a [[u32; 2]]>,
    file: &'a File,
    surface: &'a Surface,
    end: AtomicU64,
    progress: ProgressCounter,
}

impl<'a> SurfaceWriter<'a> {
    pub fn new(file: &'a File, surface: &'a Surface, job: &'a Job) -> Self {
        let progress = job.progress("writing", 0);
        Self {
            job,
            warnings: Vec::new(),
            pairs: None,
            file,
            surface,
            end: AtomicU64::new(0),
            progress,
        }
    }

    /// Writes the header. The two counts are the passes that will be made over the vertices and
    /// over the triangles, for reporting progress.
    pub fn start(&mut self, header: &[u8], [vertices, triangles]: [u64; 2]) -> Result<()> {
        let rows = vertices * self.surface.vertices() + triangles * self.surface.triangles();
        self.progress = self.job.progress("writing", rows);
        self.put(header)
    }

    /// A line for a comment. What could end or break one in any format is escaped.
    pub fn comment(&self) -> String {
        if self.pairs.is_some() {
            return "octweave Voronoi borders".to_owned();
        }
        let mut line = "octweave isosurface".to_owned();
        if let Some(units) = &self.surface.units {
            line += ", units: ";
            for letter in units.chars().take(24) {
                match letter.is_ascii_alphanumeric() || " ./^".contains(letter) {
                    true => line.push(letter),
                    false => line.extend(letter.escape_unicode()),
                }
            }
        }
        line
    }

    fn reserve(&self, bytes: &[u8]) -> u64 {
        self.end.fetch_add(bytes.len() as u64, Ordering::Relaxed)
    }

    pub fn put(&self, bytes: &[u8]) -> Result<()> {
        Ok(write_at(self.file, self.reserve(bytes), bytes)?)
    }

    /// Writes what `encode` appends for each vertex or triangle of a sheet.
    pub fn sheet_rows(
        &self,
        sheet: usize,
        items: RunKind,
        encode: impl Fn(&Run, usize, &mut Vec<u8>) + Sync,
    ) -> Result<()> {
        let threads = self.job.threads.min(MAX_THREADS).min((self.job.memory >> 24) as usize);
        let task = |bytes: &mut Vec<u8>, run: &Run, turn: octweave_base::parallel::Turn| {
            bytes.clear();
            run.range.clone().for_each(|item| encode(run, item, bytes));
            let mut offset = 0;
            turn.take(|| {
                offset = self.reserve(bytes);
                Ok(())
            })?;
            Ok(write_at(self.file, offset, bytes)?)
        };
        self.surface.for_each_run((sheet, items), threads, &self.progress, task)
    }

    /// As [`Self::sheet_rows`], for all sheets in turn.
    pub fn rows(
        &self,
        items: RunKind,
        encode: impl Fn(&Run, usize, &mut Vec<u8>) + Sync,
    ) -> Result<()> {
        (0..self.surface.values.len()).try_for_each(|sheet| self.sheet_rows(sheet, items, &encode))
    }
}

#[inline(always)]
pub(super) fn put_singles(numbers: [f32; 3], bytes: &mut Vec<u8>) {
    bytes.extend_from_slice(numbers.map(f32::to_le_bytes).as_flattened());
}

#[inline(always)]
pub(super) fn put_indices(numbers: [u32; 3], bytes: &mut Vec<u8>) {
    bytes.extend_from_slice(numbers.map(u32::to_le_bytes).as_flattened());
}

/// Appends a position in its own precision.
#[inline(always)]
pub(super) fn put_point(run: &Run, vertex: usize, bytes: &mut Vec<u8>) {
    match &run.piece.points {
        Points::Single(points) => put_singles(points[vertex], bytes),
        Points::Double(points) => {
            bytes.extend_from_slice(points[vertex].map(f64::to_le_bytes).as_flattened());
        }
    }
}
