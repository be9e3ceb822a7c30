//! Chooses the answers that a page without a server holds, within a size.

use std::collections::BTreeSet;

use octweave_base::text::size;
use octweave_base::{Error, Result, message, option};
use serde_json::{Value, json};

use super::layer::{FieldKind, Wanted};
use super::packet::Packet;
use super::query::{Ask, Query};
use super::stage::Stage;

/// Each try has this share of the last one's detail, down to the least.
const SHRINK: f64 = 0.7;
const LEAST_DETAIL: f64 = 0.04;

/// An answer as the page stores it, and the members of the question by which the page finds it.
pub struct Entry {
    /// The question.
    pub key: Value,
    /// The answer.
    pub data: String,
}

/// What a saved page holds.
pub struct SavedView {
    /// The answers.
    pub entries: Vec<Entry>,
    /// How they have less than the files. It is empty if nothing was reduced.
    pub reductions: Vec<String>,
    /// The part of the address that the page starts with.
    pub state: String,
}

fn key(query: &Query) -> Value {
    let Query { ask, layer, field, axis, at, number, values, .. } = query;
    json!({ "ask": ask, "layer": layer, "field": field, "axis": axis, "at": at, "number": number, "values": values })
}

impl Stage<'_> {
    /// The view that a query for a page describes, or else the one that the options do, in `room` bytes
    /// as `encode` counts them. With the page around them they take `bytes`.
    pub fn save(
        &mut self,
        view: Option<&Query>,
        [room, bytes]: [u64; 2],
        encode: &dyn Fn(&Packet) -> Result<String>,
    ) -> Result<SavedView> {
        let mut detail = 1.0;
        while detail >= LEAST_DETAIL {
            if let Some(saved) = self.save_with(view, detail, room, encode)? {
                return Ok(saved);
            }
            detail *= SHRINK;
        }
        Err(Error::limit(format!("even a coarse view takes more than {}", size(bytes))).with_hint(
            message!["raise ", option("max_bytes"), ", or choose one ", option("field")],
        ))
    }

    fn save_with(
        &mut self,
        view: Option<&Query>,
        detail: f64,
        mut room: u64,
        encode: &dyn Fn(&Packet) -> Result<String>,
    ) -> Result<Option<SavedView>> {
        let at = view.map_or_else(|| self.planes(), |view| view.point);
        let (mut queries, mut reductions, mut entries) =
            (vec![Query::default()], BTreeSet::new(), Vec::new());
        for layer in 0..self.layers.len() {
            let (chosen, about) =
                (view.and_then(|view| view.chosen.get(layer)), self.layers[layer].0.about());
            let first = chosen.map_or(about.field, |own| own.0.min(about.fields.len() - 1));
            let others = (0..about.fields.len())
                .filter(|field| *field != first && self.options.field.is_none());
            let fields = Vec::from_iter([first].into_iter().chain(others));
            let values = chosen.map(|own| own.1.clone()).or(self.options.values.clone());
            let wanted = Wanted { fields: &fields, values: values.as_deref(), at, detail };
            let own = self.with_layer(layer, |layer, job| layer.to_save(&wanted, job))?;
            let about = self.layers[layer].0.about();
            let frames = own
                .iter()
                .filter(|query| {
                    query.ask == Ask::Slice && about.fields[query.field].kind == FieldKind::Movie
                })
                .count();
            let recorded = about.more.get("times").and_then(Value::as_array).map_or(0, Vec::len);
            reductions.extend(
                (frames < recorded)
                    .then(|| format!("the movie has {frames} of {recorded} snapshots")),
            );
            let has_cells = matches!(about.kind, "mesh" | "volume");
            let is_exact = about.cells.is_some_and(|cells| {
                cells[..3 - usize::from(about.flat)].iter().all(|n| *n <= wanted.pixels().into())
            });
            if has_cells && !is_exact || about.kind == "objects" {
                reductions.insert(format!(
                    "planes are pictures of at most {} pixels a side",
                    wanted.pixels()
                ));
            }
            queries.extend(own.into_iter().map(|query| Query { layer, ..query }));
        }
        for query in queries {
            let mut packet = self.answer(&query)?;
            if query.ask == Ask::Describe {
                packet.header["at"] = json!(at);
            }
            reductions.extend(packet.header["reduced"].as_str().map(str::to_owned));
            let entry = Entry { key: key(&query), data: encode(&packet)? };
            let Some(left) =
                room.checked_sub((entry.data.len() + entry.key.to_string().len() + 8) as u64)
            else {
                return Ok(None);
            };
            room = left;
            entries.push(entry);
        }
        let state = view.map(|view| view.state.clone()).unwrap_or_default();
        Ok(Some(SavedView { entries, reductions: reductions.into_iter().collect(), state }))
    }
}
