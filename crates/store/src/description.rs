//! The description: a header and its file layout, as JSON.

use std::collections::BTreeMap;

use octweave_base::{Error, Result};
use octweave_tree::Domain;
use serde::{Deserialize, Serialize};

use crate::header::{FileLayout, Keys, UnknownKeys};
use crate::sqlite::SqlTable;
use crate::{Calibration, Field, Header, Layer, Tally, schema};

/// The JSON form of a [`Header`] and its [`FileLayout`].
#[derive(Serialize, Deserialize)]
struct StoredHeader {
    kind: String,
    roots: Vec<u32>,
    origin: [f64; 3],
    edges: Vec<[f64; 3]>,
    balance: String,
    stale: bool,
    fields: Vec<StoredField>,
    node_fields: Vec<StoredField>,
    node_sums: Vec<String>,
    layers: Vec<StoredLayer>,
    last_id: i64,
    metadata: BTreeMap<String, String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    projection: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    calibration: Option<Calibration>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    periodic: Option<[bool; 3]>,
    recipe: serde_json::Value,
    #[serde(flatten)]
    unknown: Keys,
}

#[derive(Serialize, Deserialize)]
struct StoredField {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    table: i64,
    #[serde(flatten)]
    unknown: Keys,
}

#[derive(Serialize, Deserialize)]
struct StoredLayer {
    interior: Layer,
    index: i64,
    levels: Vec<u64>,
    sum: String,
    field_sums: Vec<String>,
    #[serde(flatten)]
    unknown: Keys,
}

impl Header {
    pub(crate) fn to_json(&self, layout: &FileLayout) -> Vec<u8> {
        let hex = |sum: &u128| format!("{sum:032x}");
        let field = |(field, table): (&Field, &SqlTable)| StoredField {
            name: field.name().to_owned(),
            kind: field.kind().to_string(),
            table: table.field_number(),
            unknown: layout.unknown.fields.get(&table.field_number()).cloned().unwrap_or_default(),
        };
        let layer = |(interior, tally): (Layer, &Tally)| StoredLayer {
            interior,
            index: layout.indexes[&interior],
            levels: tally.levels[..tally
                .levels
                .iter()
                .rposition(|count| *count > 0)
                .map_or(0, |deepest| deepest + 1)]
                .to_vec(),
            sum: hex(&tally.shape),
            field_sums: tally.fields.iter().map(hex).collect(),
            unknown: layout.unknown.layers.get(&interior).cloned().unwrap_or_default(),
        };
        let stored = StoredHeader {
            kind: "tree".to_owned(),
            roots: self.domain.roots()[..self.domain.dimension()].to_vec(),
            origin: self.domain.origin(),
            edges: self.domain.edges().to_vec(),
            balance: self.balance.to_string(),
            stale: self.is_stale,
            fields: self.fields.iter().zip(&layout.fields).map(field).collect(),
            node_fields: self.node_fields.iter().zip(&layout.node_fields).map(field).collect(),
            node_sums: self.node_sums.iter().map(hex).collect(),
            layers: self.layers().map(layer).collect(),
            last_id: layout.last_id,
            metadata: self.metadata.clone(),
            projection: self.projection.clone(),
            calibration: Some(self.calibration.clone())
                .filter(|known| *known != Calibration::default()),
            periodic: Some(self.periodic).filter(|axes| axes.contains(&true)),
            recipe: self.recipe.clone(),
            unknown: layout.unknown.top.clone(),
        };
        serde_json::to_vec(&stored).expect("strings and numbers always serialize")
    }

    pub(crate) fn from_json(bytes: &[u8]) -> Result<(Self, FileLayout)> {
        let stored: StoredHeader =
            serde_json::from_slice(bytes).map_err(|e| Error::damaged(e.to_string()))?;
        let all_fields = stored.fields.iter().chain(&stored.node_fields);
        let unknown = UnknownKeys {
            top: stored.unknown,
            fields: all_fields.map(|field| (field.table, field.unknown.clone())).collect(),
            layers: stored
                .layers
                .iter()
                .map(|layer| (layer.interior, layer.unknown.clone()))
                .collect(),
        };
        let broken = || Error::damaged("it does not describe a tree");
        let sums = |texts: &[String], count: usize| {
            let sums = texts
                .iter()
                .map(|text| u128::from_str_radix(text, 16).ok())
                .collect::<Option<Vec<_>>>();
            sums.filter(|sums| sums.len() == count).ok_or_else(broken)
        };
        let fields = |stored: Vec<StoredField>| {
            let read = |field: StoredField| {
                Ok((
                    Field::new(field.name, field.kind.parse()?)?,
                    SqlTable::field(field.table & (i64::MAX >> 1)),
                ))
            };
            stored.into_iter().map(read).collect::<Result<(Vec<_>, Vec<_>)>>()
        };
        let ((fields, tables), (node_fields, node_tables)) =
            (fields(stored.fields)?, fields(stored.node_fields)?);
        schema::validate(&fields, &node_fields)?;
        let mut header = Self {
            is_stale: stored.stale,
            node_sums: sums(&stored.node_sums, node_fields.len())?,
            node_fields,
            metadata: stored.metadata,
            projection: stored.projection,
            calibration: stored
                .calibration
                .unwrap_or_else(|| Calibration::of_recipe(&stored.recipe)),
            periodic: stored.periodic.unwrap_or_default(),
            recipe: stored.recipe,
            ..Self::new(
                Domain::affine(stored.origin, &stored.edges, &stored.roots)?,
                stored.balance.parse()?,
                fields,
            )
        };
        let mut layout = FileLayout {
            fields: tables,
            node_fields: node_tables,
            indexes: BTreeMap::new(),
            last_id: stored.last_id,
            unknown,
        };
        for layer in stored.layers {
            let (shape, fields) =
                (sums(&[layer.sum], 1)?[0], sums(&layer.field_sums, header.fields.len())?);
            let tally = header.tally_mut(layer.interior);
            tally
                .levels
                .get_mut(..layer.levels.len())
                .ok_or_else(broken)?
                .copy_from_slice(&layer.levels);
            (tally.shape, tally.fields) = (shape, fields);
            layout.indexes.insert(layer.interior, layer.index);
        }
        let has_sane_levels =
            header.interior.keys().all(|level| *level <= header.domain.max_level());
        let is_whole = stored.kind == "tree"
            && layout.indexes.contains_key(&None)
            && (0..1 << 62).contains(&layout.last_id);
        if is_whole && has_sane_levels { Ok((header, layout)) } else { Err(broken()) }
    }
}
