//! Forests from databases and from meshers.

use octweave_base::{Job, Result};
use octweave_comm::Serial;
use octweave_forest::{Faces, Forest, ForestOptions, load, stored_faces};
use octweave_store::Store;

use crate::{Database, Mesher};

impl Database {
    /// The stored tree as a forest, voids included. It is balanced if it needs to be; if not, its
    /// elements and their ids are the database's. All ranks call, each with the file open.
    ///
    /// # Errors
    /// If the database is empty or damaged, or the forest would not fit in the memory budget.
    pub fn forest(&self, options: &ForestOptions) -> Result<Forest> {
        load(options, Some(&self.job), &|_, read| read(&self.store))
    }

    /// The faces between elements, and the sets of boundary faces. They are made in memory, in 10
    /// bytes each.
    ///
    /// # Errors
    /// If the tree is not balanced, its forest would not fit in the memory budget, or there are 2^31
    /// faces or more.
    pub fn faces(&self) -> Result<Faces> {
        self.in_bulk(|job| stored_faces(&self.store, job, false))
    }
}

impl Mesher<'_> {
    /// Builds the mesh as a forest, by way of a temporary file. A source's fields and the
    /// warnings are left behind: to keep them,
    /// [`Self::build`] a database and take its forest. All ranks call.
    ///
    /// # Errors
    /// As for [`Self::build`] and [`Database::forest`].
    pub fn forest(&self, options: &ForestOptions) -> Result<Forest> {
        load(options, Some(&Job::new(&self.resources)?), &|job, read| {
            let scratch = job.scratch_file()?;
            octweave_mesh::build(&self.plan, job, &Serial, Some(scratch.path()))?;
            read(&Store::open(scratch.path())?)
        })
    }
}
