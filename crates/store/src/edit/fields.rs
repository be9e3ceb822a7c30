//! Adds and removes whole fields. Each has its own table, so no other is touched.

use std::ops::Range;

use octweave_base::text::quoted;
use octweave_base::{Error, Result, parallel};
use octweave_tree::Run;

use super::Editor;
use crate::sqlite::{SqlResult, SqlTable};
use crate::{BLOCK_LEAVES, Block, ChecksumWeights, Column, ColumnCodec, Field, Store, schema};

/// Gives the values of the elements or nodes with these ids.
type ValueSource<'a> = &'a mut dyn FnMut(Range<u64>) -> Result<Column>;

/// The blocks that each thread encodes between two calls for values.
const BLOCKS_PER_THREAD: usize = 32;

/// One new field, and where its values come from.
struct FieldWriter<'a> {
    field: &'a Field,
    table: SqlTable,
    supply: ValueSource<'a>,
}

/// One block's values on their way into the file.
#[derive(Default)]
struct Pending {
    block: Block,
    words: Vec<u32>,
    bytes: Vec<u8>,
    sum: u128,
}

/// One thread's buffers.
#[derive(Default)]
struct BlockEncoder {
    codec: ColumnCodec,
    weights: ChecksumWeights,
    runs: Vec<Run>,
}

/// The ids of a block's nodes, or of its elements.
fn ids(block: &Block, on_nodes: bool) -> Range<u64> {
    let [first, count] = [block.before, block.counts]
        .map(|counts| if on_nodes { counts.nodes } else { counts.elements });
    first..first + count
}

impl FieldWriter<'_> {
    /// Asks for a block's values.
    fn fetch(&mut self, block: Block, on_nodes: bool) -> Result<Pending> {
        let (ids, mut words) = (ids(&block, on_nodes), Vec::new());
        let count = (ids.end - ids.start) as usize;
        if block.layer.is_some() {
            words.resize(count * self.field.kind().words(), 0);
        } else if count > 0 {
            let column = (self.supply)(ids)?;
            column.validate(self.field, count)?;
            column.words_into(0..count, &mut words);
        }
        Ok(Pending { block, words, ..Pending::default() })
    }
}

impl BlockEncoder {
    fn encode(&mut self, store: &Store, on_nodes: bool, pending: &mut Pending) -> Result<()> {
        let (ids, Pending { block, words, bytes, sum }) = (ids(&pending.block, on_nodes), pending);
        if on_nodes {
            self.codec.set_flat((ids.end - ids.start) as usize);
            *sum = self.weights.sum_on_nodes(ids, words);
        } else {
            store.read_shape(block, bytes, &mut self.runs)?;
            self.codec.set(&self.runs);
            *sum = self.weights.sum_on_elements(&self.runs, words);
        }
        bytes.clear();
        self.codec.encode(words, bytes);
        Ok(())
    }
}

impl Editor<'_> {
    /// Adds a field to the nodes, or to the elements. Interior octants get zeros.
    pub fn attach(&mut self, field: &Field, on_nodes: bool, supply: ValueSource) -> Result<()> {
        self.run_operation(|editor| {
            let mut lists = [editor.header().fields.clone(), editor.header().node_fields.clone()];
            lists[usize::from(on_nodes)].push(field.clone());
            schema::validate(&lists[0], &lists[1])?;
            if on_nodes {
                editor.header().require_nodes()?;
            }
            editor.flush()?;
            let (sql, snapshot) = editor.store.sql_and_snapshot();
            let table = SqlTable::field(snapshot.layout.next_id());
            table.create(sql)?;
            let writer = FieldWriter { field, table, supply };
            // If the caller's values are refused, the transaction can go on without the field.
            let sums = editor
                .write_field(writer, on_nodes)
                .or_else(|error| editor.drop_table(table).and(Err(error)))?;
            let snapshot = &mut editor.store.snapshot;
            [snapshot.header.fields, snapshot.header.node_fields] = lists;
            if on_nodes {
                snapshot.layout.node_fields.push(table);
                snapshot.header.node_sums.extend(sums);
            } else {
                snapshot.layout.fields.push(table);
                snapshot
                    .layers
                    .keys()
                    .zip(sums)
                    .for_each(|(layer, sum)| snapshot.header.tally_mut(*layer).fields.push(sum));
            }
            Ok(())
        })
    }

    /// Writes the field's row for every block, and returns its checksum in each layer. The caller's thread
    /// fetches and writes some blocks at a time, and all threads encode them.
    fn write_field(&self, mut writer: FieldWriter, on_nodes: bool) -> Result<Vec<u128>> {
        let (store, threads, mut sums) = (&*self.store, self.budget.job.threads, Vec::new());
        // A block may have eight nodes for each element, and its values are held twice.
        let block_bytes = (64 * BLOCK_LEAVES * writer.field.kind().words()) as u64;
        let at_once =
            ((self.budget.bytes / block_bytes) as usize).clamp(1, BLOCKS_PER_THREAD * threads);
        for layer in store.snapshot.layers.keys().filter(|layer| !on_nodes || layer.is_none()) {
            let (mut total, count) = (0u128, store.blocks(*layer));
            for first in (0..count).step_by(at_once) {
                let fetch = |number| writer.fetch(store.block(*layer, number)?, on_nodes);
                let mut batch =
                    (first..count).take(at_once).map(fetch).collect::<Result<Vec<_>>>()?;
                parallel::for_each_of(
                    threads,
                    batch.iter_mut(),
                    BlockEncoder::default,
                    |encoder, pending| encoder.encode(store, on_nodes, pending),
                )?;
                for Pending { block, bytes, sum, .. } in batch {
                    writer.table.write(&store.connection().sql, block.row, &block.range, &bytes)?;
                    total = total.wrapping_add(sum);
                }
            }
            sums.push(total);
        }
        Ok(sums)
    }

    fn drop_table(&mut self, table: SqlTable) -> Result<()> {
        self.store.sql_and_snapshot().0.execute_batch(&format!("DROP TABLE {table}")).sql()
    }

    /// Removes a field of the elements or of the nodes.
    pub fn remove_field(&mut self, name: &str) -> Result<()> {
        self.run_operation(|editor| {
            editor.flush()?;
            let (snapshot, place) = (&mut editor.store.snapshot, |fields: &[Field]| {
                fields.iter().position(|field| field.name() == name)
            });
            let table = if let Some(place) = place(&snapshot.header.node_fields) {
                snapshot.header.node_fields.remove(place);
                snapshot.header.node_sums.remove(place);
                snapshot.layout.node_fields.remove(place)
            } else {
                let place = place(&snapshot.header.fields).ok_or_else(|| {
                    Error::argument(format!("there is no field {}", quoted(name)))
                })?;
                snapshot.header.fields.remove(place);
                for layer in snapshot.layers.keys() {
                    snapshot.header.tally_mut(*layer).fields.remove(place);
                }
                snapshot.layout.fields.remove(place)
            };
            editor.drop_table(table)
        })
    }
}
