//! Stored meshes.

use std::fmt;
use std::path::Path;

use octweave_base::output::spare_input;
use octweave_base::{Context, Job};
use octweave_formats::{csv, npy, vtu};
use octweave_mesh::{Rows, Transform};
use octweave_store::Store;
use octweave_tree::Wanted;

use crate::{Resources, Result, Summary};

/// What a mesh can be exported as. Elements and nodes are numbered from 0, in Z-order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One row for each element: `i,j,k,level`, then the fields. It needs no nodes.
    Csv,
    /// VTK's unstructured grid, with the fields as cell data.
    Vtu,
    /// A folder with `points.npy`, `elements.npy`, `hanging.npy` and `fields/NAME.npy`.
    Npy,
}

/// A stored mesh, open for reading. Threads may share it.
pub struct Database {
    store: Store,
}

impl Database {
    /// Opens a database, reading only its header and the top of its index.
    ///
    /// # Errors
    /// If the file is not an octweave database, is damaged there, or has a newer format.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { store: Store::open(path.as_ref())? })
    }

    /// What it holds.
    pub fn summary(&self) -> Summary {
        Summary::stored(&self.store)
    }

    /// Reads everything, and verifies checksums, order, balance, counts and the digest.
    ///
    /// # Errors
    /// [`ErrorKind::Damaged`](crate::ErrorKind::Damaged), naming the first fault and its place.
    pub fn check(&self, resources: &Resources) -> Result<()> {
        octweave_mesh::check(&self.store, &Job::new(resources)?)
    }

    /// Writes the mesh to `path`, which is replaced only when the new output is whole.
    ///
    /// # Errors
    /// If the format needs nodes and the tree has none, the database is damaged, or a write fails.
    pub fn export(
        &self,
        path: impl AsRef<Path>,
        format: Format,
        resources: &Resources,
    ) -> Result<()> {
        let (path, job) = (path.as_ref(), Job::new(resources)?);
        spare_input(self.store.path(), path)?;
        let write = match format {
            Format::Csv => csv::write,
            Format::Vtu => vtu::write,
            Format::Npy => npy::write,
        };
        write(&self.store, path, &job).in_file(path)
    }

    /// Streams the element-to-node table. `each` gets the id of an element and the node ids of it
    /// and of those that follow: eight each (four in two dimensions), in VTK's corner order.
    /// Batches come from all threads, in no order.
    ///
    /// ```
    /// # use octweave::{Database, Domain, Mesher, Resources};
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("square.owv");
    /// Mesher::new(Domain::new(&[0.0; 2], &[1.0; 2], &[1; 2])?).build(&path)?;
    /// Database::open(&path)?.stream_elements(&Resources::new(), |first, nodes| {
    ///     assert_eq!((first, nodes), (0, &[0, 1, 3, 2][..]));
    ///     Ok(())
    /// })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the tree has no nodes, the database is damaged, or `each` fails.
    pub fn stream_elements(
        &self,
        resources: &Resources,
        each: impl Fn(u64, &[u64]) -> Result<()> + Sync,
    ) -> Result<()> {
        let sink = |_: &mut (), rows: &Rows| match rows.tables.elements.as_slice() {
            [] => Ok(()),
            nodes => each(rows.first_element, nodes),
        };
        Transform::new(&self.store)?.run(
            &Job::new(resources)?,
            Wanted { elements: true, ..Wanted::default() },
            sink,
        )
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("path", &self.store.path()).finish_non_exhaustive()
    }
}
