//! Bytes that stay in memory while they fit, and go to disk after that.

use std::fs::File;
use std::path::PathBuf;
use std::sync::RwLock;

use crate::parallel::Unpoisoned;
use crate::system::{read_at, write_at};
use crate::{Error, Result, message, option};

/// Where a [`Spill`] keeps one piece.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    /// The piece's first byte.
    pub offset: u64,
    /// Its length.
    pub length: u32,
}

/// An append-only store for many threads. Its file has no name, so nothing is left behind
/// however the process ends.
pub struct Spill {
    /// The bytes that may stay in memory.
    memory_limit: u64,
    folder: PathBuf,
    state: RwLock<SpillState>,
}

#[derive(Default)]
struct SpillState {
    /// The first bytes, in segments that are never moved, each with its offset.
    segments: Vec<(u64, Vec<u8>)>,
    allocated: u64,
    /// The file, and the offset of its first byte.
    file: Option<(u64, File)>,
    end: u64,
}

const SEGMENT: usize = 1 << 20;

impl Spill {
    pub(crate) fn new(memory_limit: u64, folder: PathBuf) -> Self {
        Self { memory_limit, folder, state: RwLock::default() }
    }

    /// Keeps `bytes`, and returns the offset of the first.
    pub fn push(&self, bytes: &[u8]) -> Result<u64> {
        let state = &mut *self.state.write().unpoisoned();
        let offset = state.end;
        let has_room =
            |(_, segment): &(u64, Vec<u8>)| segment.capacity() - segment.len() >= bytes.len();
        if state.file.is_none() && !state.segments.last().is_some_and(has_room) {
            let size = bytes.len().max(SEGMENT.min(self.memory_limit as usize));
            state.allocated += size as u64;
            if state.allocated <= self.memory_limit {
                state.segments.push((offset, Vec::with_capacity(size)));
            } else {
                let file = tempfile::tempfile_in(&self.folder).map_err(|e| self.explain(e))?;
                state.file = Some((offset, file));
            }
        }
        if let Some((start, file)) = &state.file {
            write_at(file, offset - start, bytes).map_err(|e| self.explain(e))?;
        } else if let Some((_, segment)) = state.segments.last_mut() {
            segment.extend_from_slice(bytes);
        }
        state.end += bytes.len() as u64;
        Ok(offset)
    }

    /// Reads bytes that were pushed in one call into `out`.
    pub fn read(&self, extent: Extent, out: &mut Vec<u8>) -> Result<()> {
        let state = self.state.read().unpoisoned();
        out.resize(extent.length as usize, 0);
        match &state.file {
            Some((start, file)) if extent.offset >= *start => {
                read_at(file, extent.offset - start, out).map_err(|e| self.explain(e))
            }
            _ => {
                let after = state.segments.partition_point(|(start, _)| *start <= extent.offset);
                let (start, segment) = &state.segments[after - 1];
                let from = (extent.offset - start) as usize;
                out.copy_from_slice(&segment[from..from + extent.length as usize]);
                Ok(())
            }
        }
    }

    /// The bytes that have gone to disk.
    pub fn spilled(&self) -> u64 {
        let state = self.state.read().unpoisoned();
        state.file.as_ref().map_or(0, |(start, _)| state.end - start)
    }

    fn explain(&self, error: std::io::Error) -> Error {
        Error::from(error).at("temporary file").in_file(&self.folder).with_hint(message![
            "choose another folder with ",
            option("temp_dir"),
            ", or raise ",
            option("memory")
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_come_back_from_memory_and_disk() {
        for (memory_limit, spills) in [(0, true), (100, true), (1 << 30, false)] {
            let folder = tempfile::tempdir().unwrap();
            let spill = Spill::new(memory_limit, folder.path().to_owned());
            let pieces: Vec<_> = (1..40).map(|n| vec![n as u8; n]).collect();
            let offsets: Vec<_> = pieces.iter().map(|piece| spill.push(piece).unwrap()).collect();
            let mut bytes = Vec::new();
            for (piece, offset) in pieces.iter().zip(offsets) {
                spill.read(Extent { offset, length: piece.len() as u32 }, &mut bytes).unwrap();
                assert_eq!(&bytes, piece);
            }
            assert_eq!(spill.spilled() > 0, spills);
            assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
        }
    }
}
