//! Walks through stored octants in Z-order.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use octweave_base::Result;
use octweave_tree::{CODE_END, Code, Key, Octant, Run, WorldBox, bits};

use super::records::INTERIOR;
use crate::{BLOCK_LEAVES, DecodedBlock, Layer, Records, Store};

/// Yields stored octants in Z-order, a batch at a time. An interior octant comes before those in
/// it. A cursor holds one block of each layer, and leaves the cache alone.
pub struct Cursor<'a> {
    store: &'a Store,
    region: Option<WorldBox>,
    from: Key,
    streams: Vec<LayerStream>,
    batch: Records,
}

/// A cursor's position in one layer.
#[derive(Default)]
struct LayerStream {
    layer: Layer,
    /// Where the next block starts.
    next: Code,
    block: DecodedBlock,
    /// The block's octants, and the rows of them that are still to come.
    octants: Vec<Octant>,
    rows: Range<usize>,
}

impl Store {
    /// A cursor over all stored octants from this one on.
    pub fn cursor(&self, from: Key) -> Cursor<'_> {
        let stream =
            |(layer, _)| LayerStream { layer, next: from.code(), ..LayerStream::default() };
        let (streams, batch) =
            (self.header().layers().map(stream).collect(), Records::new(&self.header().fields));
        Cursor { store: self, region: None, from, streams, batch }
    }

    /// A cursor over the elements that meet a box.
    pub fn cursor_in(&self, region: WorldBox) -> Cursor<'_> {
        Cursor {
            region: Some(region),
            streams: vec![LayerStream::default()],
            ..self.cursor(Key::TOP)
        }
    }

    /// The first code from `from` on whose block may have a leaf that meets a box.
    fn next_in(&self, region: &WorldBox, from: Code) -> Result<Code> {
        let (space, mut open) = (self.space(), vec![self.space().top()]);
        while let Some(cell) = open.pop() {
            let codes = space.key(cell).codes();
            if codes.end > from && self.locator().meets(cell, region) {
                if codes.start >= from && codes.end <= self.block_at(None, codes.start)?.range.end {
                    return Ok(codes.start);
                }
                open.extend(bits::descending(space.children(cell)).map(|child| cell.child(child)));
            }
        }
        Ok(CODE_END)
    }
}

impl LayerStream {
    /// If this block is used up, loads the next one that has octants to yield.
    fn refill(&mut self, store: &Store, region: Option<&WorldBox>, from: Key) -> Result<()> {
        while self.rows.is_empty() && self.next < CODE_END {
            let code = region.map_or(Ok(self.next), |region| store.next_in(region, self.next))?;
            if code == CODE_END {
                self.next = code;
                break;
            }
            self.read(store, code)?;
            self.octants.clear();
            push_octants(&self.block.runs, &mut self.octants);
            let first =
                self.octants.partition_point(|octant| store.space().key((*octant).into()) < from);
            self.rows = first..self.octants.len();
        }
        Ok(())
    }

    fn read(&mut self, store: &Store, code: Code) -> Result<()> {
        let block = store.block_at(self.layer, code)?;
        self.block.read(store, &block)?;
        self.next = block.range.end;
        Ok(())
    }

    /// Decodes the next block straight into `batch`, which saves a copy.
    fn emit_next_block(&mut self, store: &Store, batch: &mut Records) -> Result<()> {
        self.read(store, self.next)?;
        self.emit_values(0..self.block.block.counts.elements as usize, batch);
        push_octants(&self.block.runs, &mut batch.octants);
        Ok(())
    }

    fn emit(&self, rows: Range<usize>, batch: &mut Records) {
        self.emit_values(rows.clone(), batch);
        batch.octants.extend_from_slice(&self.octants[rows]);
    }

    fn emit_values(&self, rows: Range<usize>, batch: &mut Records) {
        let first = self.block.block.before.elements + rows.start as u64;
        batch.number_from(if self.layer.is_none() { first } else { INTERIOR });
        for (column, words) in batch.columns.iter_mut().zip(&self.block.columns) {
            let size = column.kind().words();
            column.push_words(&words[rows.start * size..rows.end * size]);
        }
    }
}

/// Appends the runs' elements.
fn push_octants(runs: &[Run], octants: &mut Vec<Octant>) {
    dispatch!(Level::baseline(), simd => for run in runs {
        match run.elements {
            0xff => octants.extend(run.parent.child_octants(simd)),
            _ => octants.extend(run.cells().map(|cell| cell.octant())),
        }
    });
}

impl Cursor<'_> {
    /// The next few thousand octants, or `None` at the end.
    ///
    /// # Errors
    /// If the database is damaged, or another program has edited what comes next.
    pub fn next_batch(&mut self) -> Result<Option<&Records>> {
        let (store, space) = (self.store, self.store.space());
        let key = |octant: &Octant| space.key((*octant).into());
        let head = |stream: &LayerStream| stream.octants[stream.rows.clone()].first().map(key);
        let _lock = store.hold()?;
        self.batch.clear();
        while self.batch.len() < 2 * BLOCK_LEAVES {
            if let ([only], None) = (&mut self.streams[..], &self.region)
                && only.rows.is_empty()
                && (self.from.code() + 1..CODE_END).contains(&only.next)
            {
                only.emit_next_block(store, &mut self.batch)?;
                continue;
            }
            self.streams
                .iter_mut()
                .try_for_each(|stream| stream.refill(store, self.region.as_ref(), self.from))?;
            self.streams.retain(|stream| !stream.rows.is_empty());
            self.streams.sort_by_key(head);
            // Merge step: emit from the first stream all that precedes the second's next octant.
            let limit = self.streams.get(1).and_then(head);
            let Some(stream) = self.streams.first_mut() else { break };
            let count = stream.octants[stream.rows.clone()]
                .partition_point(|octant| limit.is_none_or(|limit| key(octant) <= limit));
            let rows = stream.rows.start..stream.rows.start + count;
            stream.rows.start = rows.end;
            match &self.region {
                None => stream.emit(rows, &mut self.batch),
                Some(region) => (rows
                    .filter(|row| store.locator().meets(stream.octants[*row].into(), region)))
                .for_each(|row| stream.emit(row..row + 1, &mut self.batch)),
            }
        }
        Ok((!self.batch.is_empty()).then_some(&self.batch))
    }
}

impl std::fmt::Debug for Cursor<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Cursor").finish_non_exhaustive()
    }
}
