//! A temporary file for output sections that are produced interleaved but must be written one after
//! another.

use std::collections::BTreeMap;

use crate::{Job, Result, Scratch};

/// The most bytes that are buffered in memory, over all sections.
const MAX_BUFFERED: usize = 1 << 20;

/// One thread's additions to the sections of a [`Spool`].
#[derive(Default)]
pub struct Sections(BTreeMap<usize, Vec<u8>>);

impl Sections {
    /// The buffer to which a section's bytes are appended.
    #[inline]
    pub fn of(&mut self, section: usize) -> &mut Vec<u8> {
        self.0.entry(section).or_default()
    }

    /// Empties each section into `sink`. A buffer that was well used is kept for the next bytes.
    pub fn drain(&mut self, mut sink: impl FnMut(usize, &[u8]) -> Result<()>) -> Result<()> {
        let mut used = self.0.iter().filter(|(_, bytes)| !bytes.is_empty());
        used.try_for_each(|(section, bytes)| sink(*section, bytes))?;
        self.0.retain(|_, bytes| bytes.capacity() < 4 * bytes.len());
        self.0.values_mut().for_each(Vec::clear);
        Ok(())
    }
}

#[derive(Clone, Default)]
struct Section {
    buffered: Vec<u8>,
    /// The file offsets of its first and last chunks. The chunks form a linked list: each starts
    /// with the next one's offset and its own length, so memory use does not grow with the file.
    chunks: Option<(u64, u64)>,
    length: u64,
}

/// Numbered sections of bytes, kept in the temporary folder.
pub struct Spool {
    scratch: Scratch,
    sections: Vec<Section>,
    buffered: usize,
    job: Job,
}

impl Spool {
    /// A spool with this many empty sections.
    pub fn new(job: &Job, sections: usize) -> Result<Self> {
        let sections = vec![Section::default(); sections];
        Ok(Self { scratch: Scratch::new(job)?, sections, buffered: 0, job: job.clone() })
    }

    /// The bytes in a section.
    pub fn length(&self, section: usize) -> u64 {
        self.sections[section].length
    }

    /// Adds to a section.
    #[inline]
    pub fn push(&mut self, section: usize, bytes: &[u8]) -> Result<()> {
        let section = &mut self.sections[section];
        section.buffered.extend_from_slice(bytes);
        section.length += bytes.len() as u64;
        self.buffered += bytes.len();
        if self.buffered > MAX_BUFFERED { self.flush() } else { Ok(()) }
    }

    /// Moves a thread's additions into the spool, leaving `sections` empty.
    pub fn take(&mut self, sections: &mut Sections) -> Result<()> {
        std::mem::take(&mut sections.0).iter().try_for_each(|(key, bytes)| self.push(*key, bytes))
    }

    fn flush(&mut self) -> Result<()> {
        for section in self.sections.iter_mut().filter(|section| !section.buffered.is_empty()) {
            let (offset, bytes) = (self.scratch.end(), std::mem::take(&mut section.buffered));
            self.scratch.append([0, bytes.len() as u64].map(u64::to_le_bytes).as_flattened())?;
            self.scratch.append(&bytes)?;
            if let Some((_, last)) = section.chunks {
                self.scratch.write(last, &offset.to_le_bytes())?;
            }
            section.chunks = Some((section.chunks.map_or(offset, |(first, _)| first), offset));
        }
        self.buffered = 0;
        Ok(())
    }

    /// Empties a section into `sink`. The bytes of one `push` always arrive in one call.
    pub fn drain(
        &mut self,
        section: usize,
        mut sink: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let Section { buffered, chunks, length } = std::mem::take(&mut self.sections[section]);
        self.buffered -= buffered.len();
        if let Some((mut offset, _)) = chunks {
            let (progress, mut bytes) = (self.job.progress("copy", length), Vec::new());
            let mut left = length - buffered.len() as u64;
            while left > 0 {
                let mut head = [[0; 8]; 2];
                self.scratch.read(offset, head.as_flattened_mut())?;
                let [next, size] = head.map(u64::from_le_bytes);
                bytes.resize(size as usize, 0);
                self.scratch.read(offset + 16, &mut bytes)?;
                sink(&bytes)?;
                progress.add(size)?;
                (offset, left) = (next, left - size);
            }
        }
        sink(&buffered)
    }
}
