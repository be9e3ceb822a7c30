//! Keeps a transaction within its memory.

use octweave_base::Result;
use octweave_tree::Code;

use super::Editor;
use super::backlog::BacklogFile;
use super::deferred::Deferred;
use super::layer::containing;
use crate::{Block, Layer};

/// The most memory for deferred edits, whose words are counted in 32 bits.
const MOST_DEFERRED: u64 = 1 << 30;

/// A block is worth rewriting for so many edits.
const ENOUGH_EDITS: usize = 256;

impl Editor<'_> {
    /// The memory that blocks take whose groups are open.
    fn loose_bytes(&self) -> u64 {
        self.layers.values().map(|open| (2 * open.blocks.len() * size_of::<Block>()) as u64).sum()
    }

    /// Whether more groups may stay open.
    pub(super) fn has_room_for_blocks(&self) -> bool {
        self.loose_bytes() < self.budget.bytes / 2
    }

    /// Frees the memory of the outlines.
    pub(super) fn drop_outlines(&mut self) {
        (self.outlines, self.outline_bytes) = Default::default();
    }

    /// Frees memory if pieces, loose blocks and deferred edits take more than the budget allows.
    pub(super) fn enforce_budget(&mut self) -> Result<()> {
        let deferred: u64 = self.layers.values().map(|open| open.deferred.bytes()).sum();
        let all = self.piece_bytes + self.loose_bytes() + deferred;
        if all <= self.budget.bytes && deferred <= MOST_DEFERRED {
            return Ok(());
        }
        if deferred > self.budget.bytes.min(MOST_DEFERRED) / 4 {
            self.settle(ENOUGH_EDITS)?;
        }
        self.store_all_pieces()
    }

    /// Takes all deferred edits out of memory. A block that then has `enough` is rewritten, and so are all once
    /// the backlogs fill their memory. The others' edits go to their backlogs.
    pub(super) fn settle(&mut self, mut enough: usize) -> Result<()> {
        for layer in Vec::from_iter(self.layers.keys().copied()) {
            while let Some(code) = self.layer(layer).deferred.first() {
                self.open_group(layer, code)?;
                let open = self.layers.get_mut(&layer).expect("it is open");
                let range = containing(&open.blocks, code)
                    .expect("pieces have no deferred edits")
                    .range
                    .clone();
                let earlier = open.backlogs.get(&range.start).map(|own| (own.edits, own.bytes()));
                let (count, bytes) = earlier.unwrap_or_default();
                if count + open.deferred.count(&range, enough) >= enough {
                    self.rewrite(layer, code)?;
                    continue;
                }
                let backlog = open.backlogs.entry(range.start).or_default();
                self.backlog_file.add(backlog, &open.deferred.take(&range))?;
                self.backlog_bytes = self.backlog_bytes + backlog.bytes() - bytes;
                if self.backlog_bytes > self.budget.bytes {
                    enough = 0;
                }
                self.gather_if_crowded()?;
            }
            self.layer(layer).deferred = Deferred::default();
        }
        self.backlog_file.flush()?;
        if enough == 0 {
            for layer in Vec::from_iter(self.layers.keys().copied()) {
                while let Some(start) = self.layer(layer).backlogs.keys().next().copied() {
                    self.rewrite(layer, start)?;
                }
            }
            self.backlog_file = BacklogFile::new(self.budget.job.spill(0));
        }
        Ok(())
    }

    /// Applies the deferred edits and the backlog of the block that holds a code.
    fn rewrite(&mut self, layer: Layer, code: Code) -> Result<()> {
        let start = self.piece(layer, code)?.range.start;
        self.store_piece(layer, start)?;
        self.gather_if_crowded()
    }

    fn gather_if_crowded(&mut self) -> Result<()> {
        if self.has_room_for_blocks() { Ok(()) } else { self.store_all_pieces() }
    }
}
