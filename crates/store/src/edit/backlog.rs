//! Deferred edits that wait in a temporary file until their block has enough to be worth rewriting.
//!
//! In a large database each block gets only a few of the edits that fit the budget. Rewriting them all each time
//! would make the work grow with the square of the size.

use octweave_base::bytes::{Cursor, put};
use octweave_base::{Extent, Result, Spill};
use octweave_tree::CODE_END;

use super::deferred::Deferred;
use super::outline::Outline;

/// One block's edits. They are a chain of chunks in the file, each of which starts with the extent of the one before.
#[derive(Default)]
pub(super) struct Backlog {
    last: Extent,
    pub edits: usize,
    /// The elements that they have written and not removed again.
    pub written: Outline,
    /// The cells in which they have removed elements.
    pub removed: Outline,
}

/// The temporary file. Chunks are gathered, and written together.
pub(super) struct BacklogFile {
    spill: Spill,
    /// The bytes in the file, and those that will follow them.
    end: u64,
    gathered: Vec<u8>,
}

const GATHERED_BYTES: usize = 256 << 10;

impl Backlog {
    /// The memory that it takes in a map.
    pub fn bytes(&self) -> u64 {
        self.written.bytes() + self.removed.bytes()
    }
}

impl BacklogFile {
    pub fn new(spill: Spill) -> Self {
        Self { spill, end: 0, gathered: Vec::new() }
    }

    /// Adds a block's next edits to its backlog. They can be read after [`Self::flush`].
    pub fn add(&mut self, backlog: &mut Backlog, edits: &Deferred) -> Result<()> {
        let start = self.gathered.len();
        put(&mut self.gathered, backlog.last.offset);
        put(&mut self.gathered, backlog.last.length);
        edits.encode(&mut self.gathered);
        backlog.last = Extent {
            offset: self.end + start as u64,
            length: (self.gathered.len() - start) as u32,
        };
        backlog.edits += edits.len();
        let kept = backlog.written.overlapping(0..CODE_END).filter(|key| !edits.removes(*key));
        let written = Vec::from_iter(kept.chain(edits.written()));
        let removed =
            Vec::from_iter(backlog.removed.overlapping(0..CODE_END).chain(edits.removed()));
        [backlog.written, backlog.removed] = [written, removed].map(Outline::of_keys);
        if self.gathered.len() > GATHERED_BYTES { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<()> {
        if !self.gathered.is_empty() {
            self.spill.push(&self.gathered)?;
            self.end += self.gathered.len() as u64;
            self.gathered.clear();
        }
        Ok(())
    }

    /// All edits of a backlog, whose values have `size` words.
    pub fn read(&self, backlog: &Backlog, size: usize) -> Result<Deferred> {
        let (mut chunks, mut extent, mut bytes) = (Vec::new(), backlog.last, Vec::new());
        while extent.length > 0 {
            self.spill.read(extent, &mut bytes)?;
            let mut cursor = Cursor(&bytes);
            extent = Extent { offset: cursor.number()?, length: cursor.number()? };
            chunks.push(Deferred::decode(cursor, size)?);
        }
        let mut all = chunks.pop().unwrap_or_default();
        chunks.into_iter().rev().for_each(|later| all.follow_with(later));
        Ok(all)
    }
}
