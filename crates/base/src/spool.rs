//! Sections of an output that grow side by side, and are read back one after another.

use std::collections::BTreeMap;

use crate::{Job, Result, Scratch};

/// The most bytes that wait in memory.
const WAITING: usize = 1 << 20;

/// One thread's additions to the sections of a [`Spool`].
#[derive(Default)]
pub struct Sections(BTreeMap<usize, Vec<u8>>);

impl Sections {
    /// The bytes for a section.
    #[inline]
    pub fn of(&mut self, section: usize) -> &mut Vec<u8> {
        self.0.entry(section).or_default()
    }
}

#[derive(Clone, Default)]
struct Section {
    waiting: Vec<u8>,
    /// The places of its first and last chunks. A chunk starts with the place of the next and its
    /// own length, so the memory does not grow with the file.
    chunks: Option<(u64, u64)>,
    length: u64,
}

/// Numbered sections of bytes, kept in the temporary folder.
pub struct Spool {
    scratch: Scratch,
    sections: Vec<Section>,
    waiting: usize,
    job: Job,
}

impl Spool {
    /// This many empty sections.
    pub fn new(job: &Job, sections: usize) -> Result<Self> {
        let sections = vec![Section::default(); sections];
        Ok(Self { scratch: Scratch::new(job)?, sections, waiting: 0, job: job.clone() })
    }

    /// The bytes in a section.
    pub fn length(&self, section: usize) -> u64 {
        self.sections[section].length
    }

    /// Adds to a section.
    #[inline]
    pub fn push(&mut self, section: usize, bytes: &[u8]) -> Result<()> {
        let section = &mut self.sections[section];
        section.waiting.extend_from_slice(bytes);
        section.length += bytes.len() as u64;
        self.waiting += bytes.len();
        if self.waiting > WAITING { self.flush() } else { Ok(()) }
    }

    /// Adds a thread's bytes, and leaves it none.
    pub fn take(&mut self, sections: &mut Sections) -> Result<()> {
        std::mem::take(&mut sections.0).iter().try_for_each(|(key, bytes)| self.push(*key, bytes))
    }

    fn flush(&mut self) -> Result<()> {
        for section in self.sections.iter_mut().filter(|section| !section.waiting.is_empty()) {
            let (place, bytes) = (self.scratch.end(), std::mem::take(&mut section.waiting));
            self.scratch.append([0, bytes.len() as u64].map(u64::to_le_bytes).as_flattened())?;
            self.scratch.append(&bytes)?;
            if let Some((_, last)) = section.chunks {
                self.scratch.write(last, &place.to_le_bytes())?;
            }
            section.chunks = Some((section.chunks.map_or(place, |(first, _)| first), place));
        }
        self.waiting = 0;
        Ok(())
    }

    /// Empties a section into `sink`. What was pushed in one call is never cut.
    pub fn drain(
        &mut self,
        section: usize,
        mut sink: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let Section { waiting, chunks, length } = std::mem::take(&mut self.sections[section]);
        self.waiting -= waiting.len();
        if let Some((mut place, _)) = chunks {
            let (progress, mut bytes) = (self.job.progress("copy", length), Vec::new());
            let mut left = length - waiting.len() as u64;
            while left > 0 {
                let mut head = [[0; 8]; 2];
                self.scratch.read(place, head.as_flattened_mut())?;
                let [next, size] = head.map(u64::from_le_bytes);
                bytes.resize(size as usize, 0);
                self.scratch.read(place + 16, &mut bytes)?;
                sink(&bytes)?;
                progress.add(size)?;
                (place, left) = (next, left - size);
            }
        }
        sink(&waiting)
    }
}
