//! Adds and removes whole fields. Each has its own table, so no other is touched.

use std::ops::Range;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_tree::Run;

use super::Editor;
use crate::sqlite::{Sql, Table};
use crate::{Block, Column, ColumnCodec, Field, Weights, schema};

/// Gives the values of the elements or nodes with these ids.
type Supply<'a> = &'a mut dyn FnMut(Range<u64>) -> Result<Column>;

/// Writes one new field, a block at a time.
struct Attacher<'a> {
    field: &'a Field,
    table: Table,
    supply: Supply<'a>,
    codec: ColumnCodec,
    weights: Weights,
}

impl Attacher<'_> {
    /// A block's row and its sum, on the elements of these runs or else on its nodes.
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
    pub fn attach(&mut self, field: &Field, on_nodes: bool, supply: Supply) -> Result<()> {
        self.guard(|editor| {
            let mut lists = [editor.header().fields.clone(), editor.header().node_fields.clone()];
            lists[usize::from(on_nodes)].push(field.clone());
            schema::validate(&lists[0], &lists[1])?;
            if on_nodes {
                editor.header().require_nodes()?;
            }
            editor.settle()?;
            let (sql, state) = editor.store.parts();
            let table = Table::field(state.layout.next_id());
            table.create(sql)?;
            let attacher = Attacher {
                field,
                table,
                supply,
                codec: ColumnCodec::default(),
                weights: Weights::default(),
            };
            // If the caller's values are refused, the transaction can go on without the field.
            let sums = editor
                .write_field(attacher, on_nodes)
                .or_else(|error| editor.drop_table(table).and(Err(error)))?;
            let state = &mut editor.store.state;
            [state.header.fields, state.header.node_fields] = lists;
            if on_nodes {
                state.layout.node_fields.push(table);
                state.header.node_sums.extend(sums);
            } else {
                state.layout.fields.push(table);
                state
                    .layers
                    .keys()
                    .zip(sums)
                    .for_each(|(layer, sum)| state.header.tally_mut(*layer).fields.push(sum));
            }
            Ok(())
        })
    }

    /// Returns the field's sum in each layer.
    fn write_field(&self, mut attacher: Attacher, on_nodes: bool) -> Result<Vec<u128>> {
        let (store, mut sums) = (&*self.store, Vec::new());
        let (mut scratch, mut runs) = (Vec::new(), Vec::new());
        for layer in store.state.layers.keys().filter(|layer| !on_nodes || layer.is_none()) {
            let mut total = 0u128;
            for number in 0..store.blocks(*layer) {
                let block = store.block(*layer, number)?;
                if !on_nodes {
                    store.read_shape(&block, &mut scratch, &mut runs)?;
                }
                let (bytes, sum) = attacher.encode(&block, (!on_nodes).then_some(&runs))?;
                attacher.table.write(&store.link().sql, block.row, &block.range, &bytes)?;
                total = total.wrapping_add(sum);
            }
            sums.push(total);
        }
        Ok(sums)
    }

    fn drop_table(&mut self, table: Table) -> Result<()> {
        self.store.parts().0.execute_batch(&format!("DROP TABLE {table}")).sql()
    }

    /// Removes a field of the elements or of the nodes.
    pub fn remove_field(&mut self, name: &str) -> Result<()> {
        self.guard(|editor| {
            editor.settle()?;
            let (state, place) = (&mut editor.store.state, |fields: &[Field]| {
                fields.iter().position(|field| field.name() == name)
            });
            let table = if let Some(place) = place(&state.header.node_fields) {
                state.header.node_fields.remove(place);
                state.header.node_sums.remove(place);
                state.layout.node_fields.remove(place)
            } else {
                let place = place(&state.header.fields).ok_or_else(|| {
                    Error::argument(format!("there is no field {}", quoted(name)))
                })?;
                state.header.fields.remove(place);
                for layer in state.layers.keys() {
                    state.header.tally_mut(*layer).fields.remove(place);
                }
                state.layout.fields.remove(place)
            };
            editor.drop_table(table)
        })
    }
}
