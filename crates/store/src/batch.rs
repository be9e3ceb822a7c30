//! Encoded blocks on their way to the writer, from another thread or another machine.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use octweave_base::Result;
use octweave_base::bytes::{Cursor, put_round, put_slice};
use octweave_tree::{AddressSpace, Code, Counts, Run};
use rusqlite::Connection;

use crate::header::FileLayout;
use crate::index::{Block, put_counts, read_counts};
use crate::sqlite::SqlTable;
use crate::{ChecksumWeights, ColumnCodec, Tally, shape};

/// Consecutive encoded blocks, as one message.
#[derive(Clone, Copy)]
pub struct Batch<'a>(pub &'a [u8]);

impl Batch<'_> {
    /// Whether the sender's range of the Z-order ends with these blocks.
    pub(crate) fn is_last(self) -> bool {
        self.0.first() != Some(&0)
    }

    /// Writes the blocks' rows, and returns their entries for the index.
    pub(crate) fn store(self, sql: &Connection, layout: &mut FileLayout) -> Result<Vec<Block>> {
        let (mut cursor, mut blocks, mut payloads) = (Cursor(self.0), Vec::new(), Vec::new());
        cursor.byte()?;
        while !cursor.is_empty() {
            let (range, counts) = (cursor.round()?..cursor.round()?, read_counts(&mut cursor)?);
            blocks.push(Block {
                range,
                counts,
                numbers: 0..1,
                row: layout.next_id(),
                ..Block::default()
            });
            payloads.push(
                (0..=layout.fields.len()).map(|_| cursor.slice()).collect::<Result<Vec<_>>>()?,
            );
        }
        // One table at a time, so that each one's pages lie together in the file.
        for (column, table) in [SqlTable::SHAPE].iter().chain(&layout.fields).enumerate() {
            for (block, payloads) in blocks.iter().zip(&payloads) {
                table.write(sql, block.row, &block.range, payloads[column])?;
            }
        }
        Ok(blocks)
    }
}

/// Starts a block in a batch. A slice for its shape and one for each field must follow.
pub(crate) fn put_head(batch: &mut Vec<u8>, range: &Range<Code>, counts: Counts) {
    put_round(batch, range.start);
    put_round(batch, range.end);
    put_counts(batch, counts);
}

/// Turns leaves and their values into batches. Each thread has its own.
pub struct Encoder {
    pub(crate) space: AddressSpace,
    /// The tally of all blocks added so far.
    pub tally: Tally,
    batch: Vec<u8>,
    column: Vec<u8>,
    codec: ColumnCodec,
    weights: ChecksumWeights,
}

impl Encoder {
    /// An encoder for a tree with this many fields.
    pub fn new(space: AddressSpace, fields: usize) -> Self {
        let (codec, weights) = Default::default();
        Self {
            space,
            tally: Tally::new(fields),
            batch: vec![0],
            column: Vec::new(),
            codec,
            weights,
        }
    }

    /// Adds a block whose leaves fill `range`. `values` has each field's words for each element.
    pub fn add(&mut self, range: &Range<Code>, runs: &[Run], counts: Counts, values: &[Vec<u32>]) {
        put_head(&mut self.batch, range, counts);
        self.column.clear();
        dispatch!(Level::new(), _simd => {
            shape::encode(&self.space, runs, &mut self.column);
            self.tally.add_block(runs, values, &mut self.weights);
        });
        put_slice(&mut self.batch, &self.column);
        if !values.is_empty() {
            self.codec.set(runs);
        }
        for values in values {
            self.column.clear();
            self.codec.encode(values, &mut self.column);
            put_slice(&mut self.batch, &self.column);
        }
    }

    /// The bytes waiting to be sent.
    pub fn pending(&self) -> usize {
        self.batch.len()
    }

    /// Hands over the blocks so far. Unless they are the `last`, the next block follows them.
    pub fn send(&mut self, last: bool, deliver: impl FnOnce(Batch) -> Result<()>) -> Result<()> {
        self.batch[0] = last.into();
        let sent = deliver(Batch(&self.batch));
        self.batch.truncate(1);
        sent
    }
}
