//! Volumes whose planes are separate images, which are decoded in parallel.

use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use octweave_base::{Error, Job, Result, parallel};
use octweave_volume::{Description, PlaneReader, PlaneSource};

/// Reads the plane with a given index into a buffer.
type ReadSlice = Box<dyn Fn(usize, &mut [u8]) -> Result<()> + Send + Sync>;

/// A source of planes that decodes each one independently.
pub(crate) struct SliceSource {
    read: ReadSlice,
    plane: usize,
    threads: usize,
    /// The memory that one thread needs to decode a plane.
    memory: u64,
}

impl SliceSource {
    pub fn new(description: &Description, memory: u64, job: &Job, read: ReadSlice) -> Self {
        let threads = job.threads.min((job.memory / 8 / memory.max(1)) as usize).max(1);
        Self { read, plane: description.plane_bytes(), threads, memory }
    }
}

impl PlaneSource for SliceSource {
    fn open(&self) -> Result<Box<dyn PlaneReader + '_>> {
        Ok(Box::new(SliceReader { slices: self, next: 0 }))
    }

    fn least_memory(&self) -> u64 {
        self.memory.saturating_mul(self.threads as u64)
    }
}

struct SliceReader<'a> {
    slices: &'a SliceSource,
    next: usize,
}

impl PlaneReader for SliceReader<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        let (SliceSource { read, plane, threads, .. }, first) = (self.slices, self.next);
        self.next += planes.len() / plane;
        let planes = planes.chunks_exact_mut(*plane).enumerate();
        parallel::for_each_of(*threads, planes, || (), |(), (n, out)| read(first + n, out))?;
        Ok(())
    }

    fn skip(&mut self, count: usize, _: &mut [u8]) -> Result<()> {
        self.next += count;
        Ok(())
    }
}

/// Calls an image decoder, and turns even its panics into errors.
pub(crate) fn catch_panics<T>(decode: impl FnOnce() -> std::io::Result<T>) -> Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    let outcome = outcome.map_err(|_| Error::input("a compressed image is damaged"))?;
    outcome.map_err(crate::errors::read_error)
}

/// A folder's entries without the hidden ones, in natural order: `s2` before `s10`.
pub(crate) fn sorted_entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut named = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        named.push((entry.file_name().to_string_lossy().to_lowercase(), entry.path()));
    }
    named.retain(|(name, _)| !name.starts_with('.'));
    named.sort_by(|a, b| natural_order(&a.0, &b.0).then_with(|| a.1.cmp(&b.1)));
    Ok(named.into_iter().map(|(_, path)| path).collect())
}

fn natural_order(a: &str, b: &str) -> Ordering {
    fn parts(name: &str) -> impl Iterator<Item = (usize, &[u8])> {
        name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()).map(|run| {
            let digits = &run[run.iter().take_while(|byte| **byte == b'0').count()..];
            if run[0].is_ascii_digit() { (digits.len() + 1, digits) } else { (0, run) }
        })
    }
    parts(a).cmp(parts(b))
}
