//! A file in the temporary folder, with random access.

use std::fs::File;
use std::io;

use crate::output::Draft;
use crate::system::{read_at, write_at};
use crate::{Error, Job, Result, message, option};

/// A temporary file. It is removed when it is dropped, or when a signal ends the process.
pub struct Scratch {
    file: File,
    draft: Draft,
    end: u64,
}

impl Scratch {
    /// An empty file.
    pub fn new(job: &Job) -> Result<Self> {
        let draft = job.scratch_file()?;
        Ok(Self { file: File::options().read(true).write(true).open(draft.path())?, draft, end: 0 })
    }

    /// The file itself.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Where the next bytes will be appended.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// Adds bytes after those appended before.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.write(self.end, bytes)?;
        self.end += bytes.len() as u64;
        Ok(())
    }

    /// Writes at an offset.
    pub fn write(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        write_at(&self.file, offset, bytes).map_err(|error| self.explain(error))
    }

    /// Reads at an offset.
    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        read_at(&self.file, offset, bytes).map_err(|error| self.explain(error))
    }

    fn explain(&self, error: io::Error) -> Error {
        Error::from(error)
            .at("temporary file")
            .in_file(self.draft.path().parent().unwrap_or(self.draft.path()))
            .with_hint(message!["choose another folder with ", option("temp_dir")])
    }
}
