//! The `check`, `balance`, `merge` and `import` commands.

use std::path::Path;

use octweave_base::{Job, command, message, option};
use octweave_comm::{Communicator, Lockstep};
use octweave_iso::StoredIndex;
use serde::Serialize;

use super::common::Outcome;
use super::mesh_report::{DatabaseReport, SummaryReport};
use super::volume_report::OctreeReport;
use crate::{Balance, Database, Error, Field, Resources, Result};

/// The report of a check that passed. A failed one is an error.
#[derive(Serialize)]
pub struct CheckReport {
    #[serde(flatten)]
    pub checked: Checked,
    pub ok: bool,
    /// If they were counted, the sets of elements that are connected through faces.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pieces: Option<u64>,
}

/// What has passed its check.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Checked {
    Database(Box<DatabaseReport>),
    Index(OctreeReport),
}

/// Verifies a mesh or a stored index. Ranks share a mesh's blocks, and leave the rest to rank 0.
pub fn check(
    path: &Path,
    counts_pieces: bool,
    comm: &dyn Communicator,
    resources: &Resources,
) -> Result<Outcome<CheckReport>> {
    Lockstep::run(comm, |ranks| check_on_ranks(path, counts_pieces, ranks, resources))
}

fn check_on_ranks(
    path: &Path,
    counts_pieces: bool,
    ranks: &Lockstep,
    resources: &Resources,
) -> Result<Outcome<CheckReport>> {
    let (job, mut pieces) = (Job::new(resources)?, None);
    let checked = if let Some(index) = StoredIndex::open(path, &job)? {
        if counts_pieces {
            return Err(Error::argument(message![
                option("pieces").switch(true),
                " is for meshes, and this is a stored volume"
            ])
            .in_file(path));
        }
        if ranks.rank() == 0 {
            index.check(&job)?;
        }
        Checked::Index(OctreeReport::of_stored(&index))
    } else {
        let database = Database::open(path)?.resources(resources)?;
        database.agree_on_mesh(ranks)?;
        database.in_bulk(|job| octweave_mesh::check_on_ranks(&database.store, job, ranks))?;
        pieces = (counts_pieces && ranks.rank() == 0).then(|| database.pieces()).transpose()?;
        Checked::Database(DatabaseReport::of(&database.summary()).into())
    };
    Ok(Outcome::quiet(CheckReport { checked, ok: true, pieces }))
}

/// Balances a stored tree into a new database.
pub fn balance(
    database: &Database,
    output: &Path,
    balance: Balance,
    drops_node_fields: bool,
) -> Result<Outcome<SummaryReport>> {
    let summary = match drops_node_fields {
        true => database.balance_elements(output, balance)?,
        false => database.balance(output, balance)?,
    };
    let mut outcome = SummaryReport::of(&summary);
    if summary.fields().iter().map(Field::name).eq(["objects", "object", "nearest", "distance"]) {
        outcome.warnings.push(message![
            "new cells have their parents' objects and distances; ",
            command("separate"),
            " ",
            option("balance"),
            " works out their own"
        ]);
    }
    Ok(outcome)
}

/// Writes a database as one file.
pub fn merge(database: &Database, output: &Path) -> Result<Outcome<SummaryReport>> {
    Ok(SummaryReport::of(&database.merge(output)?))
}

/// Reads an etree into a database.
pub fn import(
    etree: &Path,
    output: &Path,
    resources: &Resources,
) -> Result<Outcome<SummaryReport>> {
    Ok(SummaryReport::of(&Database::import(etree, output, resources)?.summary()))
}
