//! A layer while it is being edited.

use std::collections::BTreeMap;

use octweave_tree::Code;

use super::backlog::Backlog;
use super::deferred::Deferred;
use super::piece::Piece;
use crate::Block;

/// Each code lies in exactly one group, block or piece, and each map is keyed by its entries' first codes.
#[derive(Default)]
pub(super) struct OpenLayer {
    pub groups: BTreeMap<Code, Block>,
    /// Blocks whose group has been opened, and that are not yet gathered into a new one.
    pub blocks: BTreeMap<Code, Block>,
    pub pieces: BTreeMap<Code, Piece>,
    /// The changes to blocks that are not pieces.
    pub deferred: Deferred,
    /// The earlier changes to those blocks.
    pub backlogs: BTreeMap<Code, Backlog>,
    /// The stored block that was last looked up, and how often that was in a row.
    pub streak: Option<(Block, u32)>,
}

/// The entry whose range holds a code.
pub(super) fn containing(entries: &BTreeMap<Code, Block>, code: Code) -> Option<&Block> {
    entries
        .range(..=code)
        .next_back()
        .map(|(_, entry)| entry)
        .filter(|entry| code < entry.range.end)
}

/// Removes and returns that entry.
pub(super) fn take_containing(entries: &mut BTreeMap<Code, Block>, code: Code) -> Option<Block> {
    let start = containing(entries, code)?.range.start;
    entries.remove(&start)
}
