//! Encoded blocks on their way to the writer, from another thread or another machine.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use octweave_base::Result;
use octweave_base::bytes::{Cursor, put_round, put_slice};
use octweave_tree::{Code, Counts, Run, Space};

use crate::index::{put_counts, read_counts};
use crate::{ColumnCodec, Tally, Weights, shape};

/// Blocks that follow each other, as one message.
#[derive(Clone, Copy)]
pub struct Batch<'a>(pub &'a [u8]);

/// One block of a batch.
pub(crate) struct Encoded<'a> {
    pub range: Range<Code>,
    pub counts: Counts,
    /// The shape, then each field.
    pub columns: Vec<&'a [u8]>,
}

impl<'a> Batch<'a> {
    /// The blocks, and whether the sender's stretch of the Z-order ends with them.
    pub(crate) fn blocks(self, fields: usize) -> Result<(Vec<Encoded<'a>>, bool)> {
        let mut cursor = Cursor(self.0);
        let last = cursor.byte()? != 0;
        let mut blocks = Vec::new();
        while !cursor.is_empty() {
            let (range, counts) = (cursor.round()?..cursor.round()?, read_counts(&mut cursor)?);
            let columns = (0..=fields).map(|_| cursor.slice()).collect::<Result<_>>()?;
            blocks.push(Encoded { range, counts, columns });
        }
        Ok((blocks, last))
    }
}

/// Turns leaves and their values into batches. Each thread has its own.
pub struct Encoder {
    space: Space,
    /// The sum of every block so far.
    pub tally: Tally,
    batch: Vec<u8>,
    column: Vec<u8>,
    codec: ColumnCodec,
    weights: Weights,
}

impl Encoder {
    /// An encoder for a tree with this many fields.
    pub fn new(space: Space, fields: usize) -> Self {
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

    /// Adds a block whose leaves fill `range`. `values` has each field's bits for each element.
    pub fn add(&mut self, range: &Range<Code>, runs: &[Run], counts: Counts, values: &[Vec<u32>]) {
        put_round(&mut self.batch, range.start);
        put_round(&mut self.batch, range.end);
        put_counts(&mut self.batch, counts);
        self.column.clear();
        dispatch!(Level::new(), _simd => {
            shape::encode(&self.space, runs, &mut self.column);
            self.tally.add_shape(runs);
            if !values.is_empty() {
                self.weights.set(runs);
            }
            for (field, values) in values.iter().enumerate() {
                self.tally.add_values(field, &self.weights, values);
            }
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
