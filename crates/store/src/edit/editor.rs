//! The state of a transaction: decodes blocks into pieces on demand, and writes them back.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use octweave_base::{Error, Job, Result};
use octweave_tree::{Balance, CODE_END, Code, Run};

use super::backlog::BacklogFile;
use super::layer::{OpenLayer, take_containing};
use super::outline::Outline;
use super::piece::{OriginalShape, Piece};
use crate::index::{self, Block, GROUP_BLOCKS};
use crate::reader::Snapshot;
use crate::sqlite::SqlTable;
use crate::{Batch, ChecksumWeights, ColumnCodec, Encoder, Header, Layer, Store, Tally};

/// The memory, threads and temporary folder that a transaction may use.
#[derive(Clone)]
pub struct EditBudget {
    /// The memory that it may fill with pieces and deferred edits. Outlines may take as much again,
    /// and so may backlogs.
    pub(super) bytes: u64,
    pub(super) job: Job,
}

/// An open transaction. Dropping it rolls it back.
pub struct Editor<'a> {
    pub(super) store: &'a mut Store,
    /// The snapshot that a rollback restores. It is `None` after the commit.
    pub(super) committed: Option<Snapshot>,
    pub(super) layers: BTreeMap<Layer, OpenLayer>,
    pub(super) budget: EditBudget,
    /// The memory that pieces take.
    pub(super) piece_bytes: u64,
    /// The outlines of stored blocks by row, for as many as fit, and their memory.
    pub(super) outlines: HashMap<i64, Outline>,
    pub(super) outline_bytes: u64,
    /// Where the backlogs' edits are, and the memory of the rest of them.
    pub(super) backlog_file: BacklogFile,
    pub(super) backlog_bytes: u64,
    /// Room to read a shape.
    pub(super) scratch: (Vec<u8>, Vec<Run>),
    /// An earlier failure, after which the transaction can only be rolled back.
    pub(super) failure: Option<Error>,
}

impl Editor<'_> {
    /// The description, with the edits so far to its fields and balance.
    pub fn header(&self) -> &Header {
        self.store.header()
    }

    /// Records that a layer's shape has changed. If it is the tree's, that is no longer known to be balanced.
    pub(super) fn mark_reshaped(&mut self, layer: Layer) {
        let header = &mut self.store.snapshot.header;
        if layer.is_none() {
            header.is_stale |= header.balance != Balance::None;
            header.balance = Balance::None;
        }
    }

    /// The words in a value of each field.
    pub(super) fn sizes(&self) -> Vec<usize> {
        self.header().fields.iter().map(|field| field.kind().words()).collect()
    }

    pub(super) fn layer(&mut self, layer: Layer) -> &mut OpenLayer {
        let snapshot = &mut self.store.snapshot;
        self.layers.entry(layer).or_insert_with(|| match snapshot.layers.get(&layer) {
            Some((_, groups)) => OpenLayer {
                groups: groups.iter().map(|g| (g.range.start, g.clone())).collect(),
                ..Default::default()
            },
            None => {
                let columns = vec![Vec::new(); snapshot.header.tally_mut(layer).fields.len()];
                let all = Piece {
                    range: 0..CODE_END,
                    cells: Vec::new(),
                    columns,
                    original: None,
                    hint: 0,
                };
                OpenLayer { pieces: [(0, all)].into(), ..Default::default() }
            }
        })
    }

    /// Replaces the group that holds a code, if one does, with its blocks.
    pub(super) fn open_group(&mut self, layer: Layer, code: Code) -> Result<()> {
        if let Some(group) = take_containing(&mut self.layer(layer).groups, code) {
            let blocks = self.store.directory(&group)?;
            SqlTable::DIRECTORY.delete(self.store.sql_and_snapshot().0, group.row)?;
            self.layer(layer)
                .blocks
                .extend(blocks.into_iter().map(|block| (block.range.start, block)));
        }
        Ok(())
    }

    /// The piece that holds a code. If need be its block is decoded, and given its deferred edits.
    pub(super) fn piece(&mut self, layer: Layer, code: Code) -> Result<&mut Piece> {
        self.open_group(layer, code)?;
        if let Some(block) = take_containing(&mut self.layer(layer).blocks, code) {
            let (mut piece, space, sizes) =
                (self.load_piece(layer, &block)?, self.store.space(), self.sizes());
            let mut edits = self.layer(layer).deferred.take(&block.range);
            if let Some(backlog) = self.layer(layer).backlogs.remove(&block.range.start) {
                self.backlog_bytes -= backlog.bytes();
                let later = std::mem::replace(
                    &mut edits,
                    self.backlog_file.read(&backlog, sizes.iter().sum())?,
                );
                edits.follow_with(later);
            }
            edits.apply(&space, &sizes, &mut piece);
            self.layer(layer).streak = None;
            self.outline_bytes -=
                self.outlines.remove(&block.row).map_or(0, |outline| outline.bytes());
            self.piece_bytes += piece.bytes();
            self.layer(layer).pieces.insert(block.range.start, piece);
        }
        Ok(self
            .layer(layer)
            .pieces
            .range_mut(..=code)
            .next_back()
            .expect("every code is somewhere")
            .1)
    }

    /// Decodes a block, deletes its rows, and subtracts it from the layer's tally.
    fn load_piece(&mut self, layer: Layer, block: &Block) -> Result<Piece> {
        let (mut bytes, mut runs, mut columns, mut node_rows) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        self.store.read_shape(block, &mut bytes, &mut runs)?;
        self.store.read_fields(
            block,
            Some(&runs),
            (&mut ColumnCodec::default(), &mut bytes),
            &mut columns,
        )?;
        for table in self.store.snapshot.layout.node_fields.iter().filter(|_| layer.is_none()) {
            self.store.read(*table, block.row, &block.range, &mut bytes)?;
            node_rows.push(bytes.clone());
        }
        let (sql, snapshot) = self.store.sql_and_snapshot();
        for table in [SqlTable::SHAPE]
            .iter()
            .chain(&snapshot.layout.fields)
            .chain(&snapshot.layout.node_fields)
        {
            table.delete(sql, block.row)?;
        }
        let mut tally = Tally::new(columns.len());
        tally.add_block(&runs, &columns, &mut ChecksumWeights::default());
        snapshot.header.tally_mut(layer).subtract(&tally);
        let mut cells = Vec::with_capacity(block.counts.elements as usize);
        runs.iter().for_each(|run| cells.extend(run.cells()));
        Ok(Piece {
            range: block.range.clone(),
            cells,
            columns,
            original: Some(OriginalShape { runs, counts: block.counts, node_rows }),
            hint: 0,
        })
    }

    /// Merges pieces until one holds all these codes, and returns it for a change of shape.
    pub(super) fn reshape(&mut self, layer: Layer, codes: Range<Code>) -> Result<&mut Piece> {
        let Range { start, mut end } = self.piece(layer, codes.start)?.range;
        while end < codes.end {
            self.piece(layer, end)?;
            let mut next = self.layer(layer).pieces.remove(&end).expect("it was just opened");
            let piece = self.piece(layer, start)?;
            piece.cells.append(&mut next.cells);
            piece
                .columns
                .iter_mut()
                .zip(&mut next.columns)
                .for_each(|(words, more)| words.append(more));
            (piece.range.end, end) = (next.range.end, next.range.end);
        }
        self.mark_reshaped(layer);
        let piece = self.piece(layer, start)?;
        piece.original = None;
        Ok(piece)
    }

    /// Notes that the piece at a code gained elements, and stores it if it now has over `most`.
    pub(super) fn note_growth(
        &mut self,
        layer: Layer,
        code: Code,
        added: usize,
        most: usize,
    ) -> Result<()> {
        self.piece_bytes +=
            added as u64 * 2 * self.header().block_bytes() / crate::BLOCK_LEAVES as u64;
        let piece = self.piece(layer, code)?;
        let start = piece.range.start;
        if piece.cells.len() > most { self.store_piece(layer, start) } else { Ok(()) }
    }

    /// Writes the piece that begins at `start` as new blocks, and adds it to the layer's tally.
    pub(super) fn store_piece(&mut self, layer: Layer, start: Code) -> Result<()> {
        let piece = self.layer(layer).pieces.remove(&start).expect("the caller has seen it");
        self.piece_bytes = self.piece_bytes.saturating_sub(piece.bytes());
        let (mut encoder, mut blocks) =
            (Encoder::new(self.store.space(), piece.columns.len()), Vec::new());
        let (space, threads) = (self.store.space(), self.budget.job.threads);
        let (sql, snapshot) = self.store.sql_and_snapshot();
        let mut deliver = |batch: Batch| {
            batch.store(sql, &mut snapshot.layout).map(|stored| blocks.extend(stored))
        };
        if let Some(OriginalShape { runs, counts, node_rows }) = &piece.original {
            encoder.add(&piece.range, runs, *counts, &piece.columns);
            encoder.send(true, deliver)?;
            for (table, payload) in snapshot.layout.node_fields.iter().zip(node_rows) {
                table.write(sql, blocks[0].row, &piece.range, payload)?;
            }
        } else {
            for (batches, tally) in piece.encode(space, threads)? {
                batches.iter().try_for_each(|batch| deliver(Batch(batch)))?;
                encoder.tally.merge(&tally);
            }
        }
        snapshot.header.tally_mut(layer).merge(&encoder.tally);
        self.layer(layer)
            .blocks
            .extend(blocks.into_iter().map(|block| (block.range.start, Block { layer, ..block })));
        Ok(())
    }

    /// Stores every piece, and gathers loose blocks into groups.
    pub(super) fn store_all_pieces(&mut self) -> Result<()> {
        for layer in Vec::from_iter(self.layers.keys().copied()) {
            while let Some(start) = self.layer(layer).pieces.keys().next().copied() {
                self.store_piece(layer, start)?;
            }
            let loose = Vec::from_iter(std::mem::take(&mut self.layer(layer).blocks).into_values());
            for stretch in loose.chunk_by(|a, b| a.range.end == b.range.start) {
                for blocks in
                    stretch.chunks(stretch.len().div_ceil(stretch.len().div_ceil(GROUP_BLOCKS)))
                {
                    let (sql, snapshot) = self.store.sql_and_snapshot();
                    let group = index::store_group(sql, &mut snapshot.layout, blocks)?;
                    self.layer(layer).groups.insert(group.range.start, group);
                }
            }
        }
        self.piece_bytes = 0;
        Ok(())
    }

    /// Stores everything and writes the index, so that the store reads as edited.
    pub(super) fn flush(&mut self) -> Result<()> {
        self.settle(0)?;
        self.store_all_pieces()?;
        self.drop_outlines();
        self.store.clear_caches();
        let (sql, snapshot) = self.store.sql_and_snapshot();
        for (layer, open) in std::mem::take(&mut self.layers) {
            index::store_groups(
                sql,
                &mut snapshot.layout,
                layer,
                &Vec::from_iter(open.groups.into_values()),
            )?;
        }
        snapshot.read_indexes(sql)
    }
}
