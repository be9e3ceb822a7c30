//! The `mesh` command: builds a mesh from a file.

use std::path::{Path, PathBuf};

use octweave_base::option;
use octweave_comm::{Communicator, agree};
use serde::Serialize;

use super::common::Outcome;
use super::mesh_report::{BuildReport, DatabaseReport, LabelsReport, SummaryReport};
use super::mesh_source::SourceOptions;
use crate::{Balance, Mesher, Resources, Result};

/// The options that every source takes.
pub struct BuildOptions {
    pub output: Option<PathBuf>,
    pub dry_run: bool,
    pub shards: bool,
    pub balance: Balance,
    pub roots: Option<Roots>,
    pub max_level: Option<u8>,
    pub max_elements: Option<u64>,
}

/// The roots along each axis, or a search for those that give the fewest elements.
#[derive(Clone)]
pub enum Roots {
    Best,
    Counts(Vec<u32>),
}

/// The mesh that was built, or that a dry run would build.
#[derive(Serialize)]
pub struct MeshReport {
    #[serde(flatten)]
    pub database: DatabaseReport,
    pub dry_run: bool,
    pub ranks: usize,
    #[serde(flatten)]
    pub labels: Option<LabelsReport>,
    #[serde(flatten)]
    pub build: Option<BuildReport>,
}

impl BuildOptions {
    /// Refuses an output that is named like another format.
    pub fn validate(&self) -> Result<()> {
        self.output.as_deref().map_or(Ok(()), octweave_store::refuse_other_format)
    }

    /// Sets a mesher's roots, limits, balance and kind of output.
    pub fn apply<'a>(&self, mesher: Mesher<'a>) -> Result<Mesher<'a>> {
        let mesher = match &self.roots {
            Some(Roots::Best) => mesher.best_roots(),
            Some(Roots::Counts(counts)) => {
                mesher.roots(counts).map_err(|error| error.about(option("roots").into()))?
            }
            None => mesher,
        };
        let mesher = self.max_level.into_iter().fold(mesher, Mesher::max_level);
        Ok(self
            .max_elements
            .into_iter()
            .fold(mesher, Mesher::max_elements)
            .balance(self.balance)
            .shards(self.shards))
    }

    /// The database to write, unless it is a dry run.
    pub fn written(&self) -> Option<&Path> {
        self.output.as_deref().filter(|_| !self.dry_run)
    }
}

/// Meshes a file. Every rank makes the same call.
pub fn mesh(
    source: &SourceOptions,
    build: &BuildOptions,
    comm: &dyn Communicator,
    resources: &Resources,
) -> Result<Outcome<MeshReport>> {
    let mesher = build.validate().and_then(|()| build.apply(source.mesher(resources)?));
    let summary = agree(comm, mesher)?.resources(resources).run(comm, build.written())?;
    Ok(SummaryReport::of(&summary).map(|all| MeshReport {
        database: all.database,
        dry_run: build.dry_run,
        ranks: comm.size(),
        labels: all.labels,
        build: all.build,
    }))
}
