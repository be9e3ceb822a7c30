//! Snapshots of the ground's velocity, which wait in a file until the run ends.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use octweave_base::output::Draft;
use octweave_base::{Context, Error, Job, Result};

/// The velocity along x, y and z at each point of the map, at even times from 0.
pub struct Frames {
    /// The seconds between frames.
    pub interval: f64,
    /// The frames so far.
    pub count: u64,
    points: usize,
    path: PathBuf,
    file: File,
    /// Removes the file, unless it is part of a checkpoint.
    _scratch: Option<Draft>,
}

impl Frames {
    /// Keeps the first `count` frames of a checkpoint's file, or without one starts a temporary file.
    pub(super) fn open(
        kept: Option<&Path>,
        interval: f64,
        points: usize,
        count: u64,
        job: &Job,
    ) -> Result<Self> {
        let scratch = kept.is_none().then(|| job.scratch_file()).transpose()?;
        let path =
            kept.or(scratch.as_ref().map(Draft::path)).expect("it is one or the other").to_owned();
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .in_file(&path)?;
        let frames = Self { interval, count, points, path, file, _scratch: scratch };
        if frames.file.metadata().in_file(&frames.path)?.len() < frames.offset(count) {
            return Err(
                Error::damaged("the checkpoint's snapshots are cut short").in_file(&frames.path)
            );
        }
        Ok(frames)
    }

    fn offset(&self, frame: u64) -> u64 {
        frame * (self.points * size_of::<[f32; 3]>()) as u64
    }

    pub(super) fn push(&mut self, frame: &[[f32; 3]]) -> Result<()> {
        self.file.seek(SeekFrom::Start(self.offset(self.count))).in_file(&self.path)?;
        self.count += 1;
        self.file.write_all(bytemuck::cast_slice(frame)).in_file(&self.path)
    }

    pub(super) fn sync(&self) -> Result<()> {
        self.file.sync_all().in_file(&self.path)
    }

    /// One frame, in metres a second. It is NaN where there is no ground.
    pub fn read(&self, frame: u64) -> Result<Vec<[f32; 3]>> {
        let (mut values, mut file) = (vec![[0.0; 3]; self.points], &self.file);
        file.seek(SeekFrom::Start(self.offset(frame))).in_file(&self.path)?;
        file.read_exact(bytemuck::cast_slice_mut(&mut values)).in_file(&self.path)?;
        Ok(values)
    }
}
