//! What a database says about itself, and its JSON form.

use octweave_base::{Error, Result};
use octweave_tree::{Balance, Domain};
use serde::{Deserialize, Serialize};

use crate::{Field, Tally};

/// The version of the file format that this code writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;

/// The most fields in a database.
pub(crate) const MAX_FIELDS: usize = 1000;

/// A stored tree's description.
#[derive(Clone, Debug)]
pub struct Header {
    /// The roots, and their place in the world.
    pub domain: Domain,
    /// The balance that the tree is known to have.
    pub balance: Balance,
    /// The values that each element carries.
    pub fields: Vec<Field>,
    /// How the tree was made.
    pub recipe: serde_json::Value,
    /// The elements at each level, and the sums behind the digest.
    pub tally: Tally,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    kind: String,
    roots: Vec<u32>,
    origin: [f64; 3],
    edges: Vec<[f64; 3]>,
    balance: String,
    levels: Vec<u64>,
    sum: String,
    fields: Vec<StoredField>,
    recipe: serde_json::Value,
}

#[derive(Serialize, Deserialize)]
struct StoredField {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    sum: String,
}

impl Header {
    /// Whether the balance is strong enough for the tree to have nodes.
    pub fn has_nodes(&self) -> bool {
        self.balance >= Balance::Edge
    }

    /// The hash of the domain, the elements and their values.
    pub fn digest(&self) -> String {
        self.tally.digest(&self.domain, &self.fields)
    }

    pub(crate) fn to_json(&self) -> Vec<u8> {
        let Self { domain, tally, .. } = self;
        let used =
            tally.levels.iter().rposition(|count| *count > 0).map_or(0, |deepest| deepest + 1);
        let field = |(field, sum): (&Field, &u128)| StoredField {
            name: field.name().to_owned(),
            kind: field.kind().to_string(),
            sum: format!("{sum:032x}"),
        };
        let stored = Stored {
            kind: "tree".to_owned(),
            roots: domain.roots()[..domain.dimension()].to_vec(),
            origin: domain.origin(),
            edges: domain.edges().to_vec(),
            balance: self.balance.to_string(),
            levels: tally.levels[..used].to_vec(),
            sum: format!("{:032x}", tally.shape),
            fields: self.fields.iter().zip(&tally.fields).map(field).collect(),
            recipe: self.recipe.clone(),
        };
        serde_json::to_vec(&stored).expect("strings and numbers always serialize")
    }

    pub(crate) fn from_json(bytes: &[u8]) -> Result<Self> {
        let stored: Stored =
            serde_json::from_slice(bytes).map_err(|e| Error::damaged(e.to_string()))?;
        if stored.kind != "tree" || stored.levels.len() > 32 || stored.fields.len() > MAX_FIELDS {
            return Err(Error::damaged("it does not describe a tree"));
        }
        let sum =
            |text: &str| u128::from_str_radix(text, 16).map_err(|e| Error::damaged(e.to_string()));
        let mut tally = Tally { shape: sum(&stored.sum)?, ..Tally::default() };
        tally.levels[..stored.levels.len()].copy_from_slice(&stored.levels);
        let mut fields = Vec::new();
        for field in stored.fields {
            fields.push(Field::new(field.name, field.kind.parse()?)?);
            tally.fields.push(sum(&field.sum)?);
        }
        let domain = Domain::affine(stored.origin, &stored.edges, &stored.roots)?;
        Ok(Self { domain, balance: stored.balance.parse()?, fields, recipe: stored.recipe, tally })
    }
}
