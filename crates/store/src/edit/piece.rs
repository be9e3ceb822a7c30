//! Pieces: ranges of a layer whose elements are held as plain lists while they are edited.

use std::ops::Range;

use octweave_base::{Result, parallel};
use octweave_tree::{AddressSpace, Cell, Code, Counts, Run};

use crate::fill::encode_cells;
use crate::{Encoder, Tally};

/// The elements of a range, in Z-order.
pub(super) struct Piece {
    pub range: Range<Code>,
    pub cells: Vec<Cell>,
    pub columns: Vec<Vec<u32>>,
    /// What else its block held. It is kept until an edit changes the shape.
    pub original: Option<OriginalShape>,
    /// The last place that was looked up. Edits in order want that or the next.
    pub hint: usize,
}

/// A block's leaves, counts and node values. Void leaves take part in balance and own nodes, so an
/// edit of values alone must write them back as they were.
pub(super) struct OriginalShape {
    pub runs: Vec<Run>,
    pub counts: Counts,
    pub node_rows: Vec<Vec<u8>>,
}

impl Piece {
    /// The place of the first element that ends after `code`.
    pub fn place(&mut self, space: &AddressSpace, code: Code) -> usize {
        let is_before = |cell: &Cell| space.key(*cell).codes().end <= code;
        let (before, rest) = self.cells.split_at(self.hint.min(self.cells.len()));
        self.hint = if before.last().is_none_or(is_before) {
            // Steps that double find a near place sooner than halving would.
            let mut reach = 1;
            while rest.get(reach - 1).is_some_and(is_before) {
                reach *= 2;
            }
            let unknown = &rest[reach / 2..rest.len().min(reach - 1)];
            before.len() + reach / 2 + unknown.partition_point(is_before)
        } else {
            before.partition_point(is_before)
        };
        self.hint
    }

    /// Keeps these rows, in this order. `sizes` has each field's words.
    pub fn keep(&mut self, rows: &[usize], sizes: &[usize]) {
        self.cells = rows.iter().map(|row| self.cells[*row]).collect();
        for (column, size) in self.columns.iter_mut().zip(sizes) {
            *column = match size {
                1 => rows.iter().map(|row| column[*row]).collect(),
                _ => Vec::from_iter(rows.iter().map(|row| &column[row * size..][..*size])).concat(),
            };
        }
        self.original = None;
    }

    /// Encodes it into batches, in parallel if it is large. Returns each thread's batches and
    /// tally.
    pub fn encode(
        &self,
        space: AddressSpace,
        threads: usize,
    ) -> Result<Vec<(Vec<Vec<u8>>, Tally)>> {
        let (count, shares) = (self.cells.len(), (self.cells.len() >> 15).clamp(1, threads));
        let new_worker = || Ok((Vec::new(), Encoder::new(space, self.columns.len())));
        let encoded =
            parallel::for_each(threads, shares, new_worker, |(batches, encoder), share| {
                let rows = count * share / shares..count * (share + 1) / shares;
                let code = |row: usize| space.key(self.cells[row]).code();
                let start = if share == 0 { self.range.start } else { code(rows.start) };
                let end = if share + 1 == shares { self.range.end } else { code(rows.end) };
                let words = |all: &Vec<u32>| all.len() / count.max(1);
                let columns = self
                    .columns
                    .iter()
                    .map(|all| &all[rows.start * words(all)..rows.end * words(all)]);
                encode_cells(
                    encoder,
                    &(start..end),
                    &self.cells[rows.clone()],
                    &Vec::from_iter(columns),
                    &mut |batch| {
                        batches.push(batch.0.to_vec());
                        Ok(())
                    },
                )
            })?;
        Ok(encoded.into_iter().map(|(batches, encoder)| (batches, encoder.tally)).collect())
    }

    pub fn bytes(&self) -> u64 {
        let kept = self.original.as_ref().map_or(0, |kept| {
            20 * kept.runs.len() + kept.node_rows.iter().map(Vec::len).sum::<usize>()
        });
        (256 + 16 * self.cells.len() + 4 * self.columns.iter().map(Vec::len).sum::<usize>() + kept)
            as u64
    }
}
