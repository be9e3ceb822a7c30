//! What a database says about itself.

use std::collections::BTreeMap;

use octweave_base::{Error, Result, command, message};
use octweave_tree::{Balance, Domain};

use xxhash_rust::xxh3::xxh3_128;

use crate::sqlite::SqlTable;
use crate::{BLOCK_LEAVES, Calibration, Field, Tally};

/// One of a database's trees: that of the leaves, or that of the interior octants of one level.
///
/// The interior octants of a level never overlap, so they are the elements of a sparse tree of
/// their own, and need no blocks, index or edits of another kind.
pub type Layer = Option<u8>;

/// A stored tree's description.
#[derive(Clone, Debug)]
pub struct Header {
    /// The roots, and their place in the world.
    pub domain: Domain,
    /// The balance that the tree is known to have.
    pub balance: Balance,
    /// Whether it was balanced until an edit changed its shape.
    pub is_stale: bool,
    /// The values that each element and each interior octant carries.
    pub fields: Vec<Field>,
    /// The values that each node carries.
    pub node_fields: Vec<Field>,
    /// The user's own notes.
    pub metadata: BTreeMap<String, String>,
    /// The map from longitude and latitude to x and y, as text.
    pub projection: Option<String>,
    /// The units, and the extent of an image.
    pub calibration: Calibration,
    /// The axes on which a forest made from it wraps around. Nothing else reads them.
    pub periodic: [bool; 3],
    /// How the tree was made. It is for people, and nothing may depend on it.
    pub recipe: serde_json::Value,
    /// The number of elements at each level, and the checksums behind the digest.
    pub tally: Tally,
    /// The same for the interior octants of each level that has had any.
    pub interior: BTreeMap<u8, Tally>,
    /// The checksum of each node field.
    pub node_sums: Vec<u128>,
}

/// Which SQLite tables and rows hold a database's fields and indexes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FileLayout {
    pub fields: Vec<SqlTable>,
    pub node_fields: Vec<SqlTable>,
    /// The row with each layer's list of groups.
    pub indexes: BTreeMap<Layer, i64>,
    /// The last id given to a row or a table. Ids are never reused, so a reader with an old index
    /// finds either the row that it expects or none.
    pub last_id: i64,
    pub unknown: UnknownKeys,
}

pub(crate) type Keys = serde_json::Map<String, serde_json::Value>;

/// The keys of the description that a later version has added. An edit writes them back.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct UnknownKeys {
    pub top: Keys,
    /// By the number of the field's table.
    pub fields: BTreeMap<i64, Keys>,
    pub layers: BTreeMap<Layer, Keys>,
}

impl FileLayout {
    pub fn new(fields: usize) -> Self {
        let (node_fields, indexes) = Default::default();
        Self {
            fields: (0..fields as i64).map(SqlTable::field).collect(),
            node_fields,
            indexes,
            last_id: fields as i64 + 1,
            unknown: UnknownKeys::default(),
        }
    }

    pub fn next_id(&mut self) -> i64 {
        self.last_id += 1;
        self.last_id
    }
}

impl Header {
    /// The header of a tree without elements.
    pub fn new(domain: Domain, balance: Balance, fields: Vec<Field>) -> Self {
        let (node_fields, metadata, recipe, interior, node_sums) = Default::default();
        let tally = Tally::new(fields.len());
        Self {
            domain,
            balance,
            is_stale: false,
            fields,
            node_fields,
            metadata,
            projection: None,
            periodic: [false; 3],
            calibration: Calibration::default(),
            recipe,
            tally,
            interior,
            node_sums,
        }
    }

    /// Whether the balance is strong enough for the tree to have nodes.
    pub fn has_nodes(&self) -> bool {
        self.balance >= Balance::Edge
    }

    /// Fails unless the tree has nodes.
    pub fn require_nodes(&self) -> Result<()> {
        let cause = match self.is_stale {
            _ if self.has_nodes() => return Ok(()),
            true => "an edit changed its shape".to_owned(),
            false => format!("its balance is {}", self.balance),
        };
        Err(Error::input(format!("the tree has no nodes, because {cause}"))
            .with_hint(message!["balance it by edge or corner, with ", command("balance")]))
    }

    /// The hash of the domain, the octants and all values, as 32 hexadecimal digits.
    pub fn digest(&self) -> String {
        let (domain, origin) = (&self.domain, self.domain.origin());
        let mut bytes = vec![domain.dimension() as u8];
        bytes.extend(domain.roots().iter().flat_map(|count| count.to_le_bytes()));
        // Adding zero turns -0 into 0.
        bytes.extend(
            origin
                .iter()
                .chain(domain.edges().as_flattened())
                .flat_map(|x| (x + 0.0).to_le_bytes()),
        );
        let mut add = |lead: &[u8], fields: &[Field], sums: &[u128]| {
            let mut sums: Vec<_> = fields.iter().zip(sums).collect();
            sums.sort_by_key(|(field, _)| field.name());
            bytes.extend(lead);
            for (field, sum) in sums {
                bytes.extend(
                    format!("{}\0{}\0", field.name(), field.kind())
                        .bytes()
                        .chain(sum.to_le_bytes()),
                );
            }
        };
        add(&self.tally.shape.to_le_bytes(), &self.fields, &self.tally.fields);
        for (level, tally) in self.interior.iter().filter(|(_, tally)| tally.count() > 0) {
            add(
                &[&[1, *level][..], &tally.shape.to_le_bytes()].concat(),
                &self.fields,
                &tally.fields,
            );
        }
        if !self.node_fields.is_empty() {
            add(&[2], &self.node_fields, &self.node_sums);
        }
        format!("{:032x}", xxh3_128(&bytes))
    }

    /// The most memory that one decoded block takes.
    pub fn block_bytes(&self) -> u64 {
        let words =
            |fields: &[Field]| fields.iter().map(|field| field.kind().words()).sum::<usize>();
        (BLOCK_LEAVES * (8 + 4 * words(&self.fields) + 8 * words(&self.node_fields))) as u64
    }

    /// Each layer's tally, the leaves' first.
    pub fn layers(&self) -> impl Iterator<Item = (Layer, &Tally)> {
        [(None, &self.tally)]
            .into_iter()
            .chain(self.interior.iter().map(|(level, tally)| (Some(*level), tally)))
    }

    pub(crate) fn tally_mut(&mut self, layer: Layer) -> &mut Tally {
        match layer {
            None => &mut self.tally,
            Some(level) => {
                self.interior.entry(level).or_insert_with(|| Tally::new(self.fields.len()))
            }
        }
    }
}
