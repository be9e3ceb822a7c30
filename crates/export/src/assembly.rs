//! Puts a file together from sections that are produced interleaved.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use octweave_base::system::write_at;
use octweave_base::{Error, Result, Sections, Spool};

use crate::exporter::BufferedFile;

/// The room for a section in the file.
#[derive(Clone, Copy, Default)]
struct Room {
    start: u64,
    length: u64,
    filled: u64,
}

/// Numbered sections. One whose length is known ahead is written straight into its room in the file. The
/// others wait in a spool, and are copied.
pub(crate) struct Assembly {
    pub spool: Spool,
    rooms: Vec<Option<Room>>,
}

impl From<Spool> for Assembly {
    fn from(spool: Spool) -> Self {
        Self { spool, rooms: Vec::new() }
    }
}

impl Assembly {
    fn room(&self, section: usize) -> Option<Room> {
        *self.rooms.get(section)?
    }

    /// Adds to the length that a section is known to have.
    pub fn expect(&mut self, section: usize, bytes: u64) {
        self.rooms.resize(self.rooms.len().max(section + 1), None);
        self.rooms[section].get_or_insert_default().length += bytes;
    }

    /// Makes a section one of the spool's again.
    pub fn forget(&mut self, section: usize) {
        self.rooms[section] = None;
    }

    /// The bytes of a section.
    pub fn length(&self, section: usize) -> u64 {
        self.room(section).map_or_else(|| self.spool.length(section), |room| room.length)
    }

    /// The bytes that are in a section's room so far.
    pub fn filled(&self, section: usize) -> u64 {
        self.room(section).map_or(0, |room| room.filled)
    }

    /// Makes a section the next part of the file: leaves room for it, or copies it from the spool.
    pub fn place(&mut self, section: usize, out: &mut BufferedFile) -> Result<()> {
        let Some(Some(room)) = self.rooms.get_mut(section) else {
            return self.spool.drain(section, |bytes| Ok(out.write_all(bytes)?));
        };
        let start = out.seek(SeekFrom::Current(room.length as i64))? - room.length;
        assert!(room.filled == 0 || room.start == start, "a section cannot move");
        room.start = start;
        Ok(())
    }

    /// Takes a thread's additions. Those with a room must have been placed.
    pub fn take(&mut self, file: &File, sections: &mut Sections) -> Result<()> {
        sections.drain(|section, bytes| {
            let Some(Some(room)) = self.rooms.get_mut(section) else {
                return self.spool.push(section, bytes);
            };
            write_at(file, room.start + room.filled, bytes)?;
            room.filled += bytes.len() as u64;
            Ok(())
        })
    }

    /// Fails unless every room has been filled exactly.
    pub fn finish(&self) -> Result<()> {
        match self.rooms.iter().flatten().all(|room| room.filled == room.length) {
            true => Ok(()),
            false => Err(Error::damaged("the elements do not match the header")),
        }
    }
}
