//! Adds and removes whole fields. Each has its own table, so no other is touched.

use std::ops::Range;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_tree::Run;

use super::Editor;
use crate::sqlite::{SqlResult, SqlTable};
use crate::{Block, ChecksumWeights, Column, ColumnCodec, Field, schema};

/// Gives the values of the elements or nodes with these ids.
type ValueSource<'a> = &'a mut dyn FnMut(Range<u64>) -> Result<Column>;

/// Writes one new field, a block at a time.
struct FieldWriter<'a> {
    field: &'a Field,
    table: SqlTable,
    supply: ValueSource<'a>,
    codec: ColumnCodec,
    weights: ChecksumWeights,
}

impl FieldWriter<'_> {
    /// A block's encoded values and their checksum: on its elements if `runs` is given, else on its
    /// nodes.
    fn encode(&mut self, block: &Block, runs: Option<&[Run]>) -> Result<(Vec<u8>, u128)> {
        let (first, count) = runs.map_or((block.before.nodes, block.counts.nodes), |_| {
            (block.before.elements, block.counts.elements)
        });
        let (mut words, mut bytes) = (Vec::new(), Vec::new());
        if block.layer.is_some() {
            words.resize(count as usize * self.field.kind().words(), 0);
        } else if count > 0 {
            let column = (self.supply)(first..first + count)?;
            column.validate(self.field, count as usize)?;
            column.words_into(0..count as usize, &mut words);
        }
        match runs {
            Some(runs) => self.codec.set(runs),
            None => self.codec.set_flat(count as usize),
        }
        self.codec.encode(&words, &mut bytes);
        Ok((
            bytes,
            match runs {
                Some(runs) => self.weights.sum_on_elements(runs, &words),
                None => self.weights.sum_on_nodes(first..first + count, &words),
            },
        ))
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
            let writer = FieldWriter {
                field,
                table,
                supply,
                codec: ColumnCodec::default(),
                weights: ChecksumWeights::default(),
            };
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

    /// Writes the field's row for every block, and returns its checksum in each layer.
    fn write_field(&self, mut writer: FieldWriter, on_nodes: bool) -> Result<Vec<u128>> {
        let (store, mut sums) = (&*self.store, Vec::new());
        let (mut scratch, mut runs) = (Vec::new(), Vec::new());
        for layer in store.snapshot.layers.keys().filter(|layer| !on_nodes || layer.is_none()) {
            let mut total = 0u128;
            for number in 0..store.blocks(*layer) {
                let block = store.block(*layer, number)?;
                if !on_nodes {
                    store.read_shape(&block, &mut scratch, &mut runs)?;
                }
                let (bytes, sum) = writer.encode(&block, (!on_nodes).then_some(&runs))?;
                writer.table.write(&store.connection().sql, block.row, &block.range, &bytes)?;
                total = total.wrapping_add(sum);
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
