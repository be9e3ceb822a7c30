//! Finds elements and their values, wherever they are: in a piece, in a stored block, or deferred.

use std::collections::hash_map::Entry;
use std::ops::Range;

use octweave_base::Result;
use octweave_tree::{CODE_END, Cell, Code, Key};

use super::Editor;
use super::layer::containing;
use super::outline::Outline;
use crate::{Block, ColumnCodec, Layer};

/// A block that is looked up so often in a row is decoded, since the edits seem to come in order.
const STREAK: u32 = 32;

impl Editor<'_> {
    /// The stored block that holds a code, unless the code is to be edited in a piece.
    fn stored_block(&mut self, layer: Layer, code: Code) -> Result<Option<Block>> {
        let streak = &mut self.layer(layer).streak;
        if let Some((block, count)) = streak.as_mut().filter(|(last, _)| last.range.contains(&code))
        {
            *count += 1;
            return Ok((*count < STREAK).then(|| block.clone()));
        }
        if self.has_room_for_blocks() {
            self.open_group(layer, code)?;
        }
        let open = &self.layers[&layer];
        let block = match containing(&open.groups, code) {
            Some(group) => {
                self.store.directory(group)?.into_iter().find(|block| code < block.range.end)
            }
            None => containing(&open.blocks, code).cloned(),
        };
        self.layer(layer).streak = block.clone().map(|block| (block, 0));
        Ok(block)
    }

    /// Whether a change to a cell can wait: whether it lies within a block that stays stored.
    pub(super) fn can_defer(&mut self, layer: Layer, key: Key) -> Result<bool> {
        let block = self.stored_block(layer, key.code())?;
        Ok(block.is_some_and(|block| key.codes().end <= block.range.end))
    }

    /// The first element that holds any of these codes, which start in a stored block. Only that block is searched.
    fn first_in_block(
        &mut self,
        layer: Layer,
        block: &Block,
        codes: &Range<Code>,
    ) -> Result<Option<Key>> {
        let uncached;
        let outline = match self.outlines.entry(block.row) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => {
                let (bytes, runs) = &mut self.scratch;
                self.store.read_shape(block, bytes, runs)?;
                let outline = Outline::of_runs(&self.store.space(), runs);
                if self.outline_bytes + outline.bytes() <= self.budget.bytes {
                    self.outline_bytes += outline.bytes();
                    slot.insert(outline)
                } else {
                    uncached = outline;
                    &uncached
                }
            }
        };
        let (open, codes) = (&self.layers[&layer], codes.start..codes.end.min(block.range.end));
        let stored = outline.overlapping(codes.clone());
        let Some(backlog) = open.backlogs.get(&block.range.start) else {
            return Ok(open.deferred.first_in(&codes, stored));
        };
        let kept =
            open.deferred.first_in(&codes, stored.filter(|key| !backlog.removed.meets(*key)));
        let written = backlog.written.overlapping(codes).find(|key| !open.deferred.removes(*key));
        Ok(kept.into_iter().chain(written).min())
    }

    /// The first element of a layer that overlaps a cell.
    pub(super) fn first_in(&mut self, layer: Layer, key: Key) -> Result<Option<Cell>> {
        let (space, mut codes) = (self.store.space(), key.codes());
        while !codes.is_empty() {
            if let Some(block) = self.stored_block(layer, codes.start)? {
                if let Some(found) = self.first_in_block(layer, &block, &codes)? {
                    return Ok(Some(space.cell(found)));
                }
                codes.start = block.range.end;
                continue;
            }
            let piece = self.piece(layer, codes.start)?;
            let place = piece.place(&space, codes.start);
            if let Some(cell) = piece.cells.get(place) {
                return Ok(Some(*cell).filter(|cell| space.key(*cell).code() < codes.end));
            }
            codes.start = piece.range.end;
        }
        Ok(None)
    }

    /// A layer's last element.
    pub(super) fn last(&mut self, layer: Layer) -> Result<Option<Cell>> {
        let mut end = CODE_END;
        while end > 0 {
            let piece = self.piece(layer, end - 1)?;
            if let Some(cell) = piece.cells.last() {
                return Ok(Some(*cell));
            }
            end = piece.range.start;
        }
        Ok(None)
    }

    /// The words of all fields of an element, which must exist.
    pub(super) fn words_of(&mut self, layer: Layer, key: Key) -> Result<Vec<u32>> {
        let (space, sizes) = (self.store.space(), self.sizes());
        let row_of = |columns: &[Vec<u32>], row: usize| {
            let values =
                columns.iter().zip(&sizes).map(|(words, size)| &words[row * size..][..*size]);
            values.flatten().copied().collect()
        };
        // The values must be decoded anyway, so they stay while there is ample room.
        let is_crowded = self.piece_bytes > self.budget.bytes / 4;
        let Some(block) = self.stored_block(layer, key.code())?.filter(|_| is_crowded) else {
            let piece = self.piece(layer, key.code())?;
            let place = piece.place(&space, key.code());
            return Ok(row_of(&piece.columns, place));
        };
        let open = &self.layers[&layer];
        let backlog = open.backlogs.get(&block.range.start).filter(|own| own.written.meets(key));
        let earlier =
            backlog.map(|own| self.backlog_file.read(own, sizes.iter().sum())).transpose()?;
        if let Some(words) = open.deferred.words_of(key).or_else(|| earlier.as_ref()?.words_of(key))
        {
            return Ok(words.to_vec());
        }
        let ((bytes, runs), mut columns) = (&mut self.scratch, Vec::new());
        self.store.read_shape(&block, bytes, runs)?;
        self.store.read_fields(
            &block,
            Some(runs),
            (&mut ColumnCodec::default(), bytes),
            &mut columns,
        )?;
        let is_before = |cell: &Cell| space.key(*cell).codes().end <= key.code();
        let (before, rest) = runs.split_at(runs.partition_point(|run| is_before(&run.last())));
        let row = before.iter().map(|run| run.count()).sum::<usize>();
        Ok(row_of(&columns, row + rest[0].cells().take_while(is_before).count()))
    }
}
