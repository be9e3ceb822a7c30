//! Stored meshes.

use std::fmt;
use std::ops::{Bound, Range, RangeBounds};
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

    /// Streams the rows of the element-to-node table for a range of element ids.
    ///
    /// `each` gets the id of an element and the node ids of it
    /// and of those that follow: eight each (four in two dimensions), in VTK's corner order.
    /// Batches come from all threads, in no order.
    ///
    /// ```
    /// # use octweave::{Database, Domain, Mesher, Resources};
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("square.owv");
    /// Mesher::new(Domain::new(&[0.0; 2], &[1.0; 2], &[1; 2])?).build(&path)?;
    /// Database::open(&path)?.stream_elements(.., &Resources::new(), |first, nodes| {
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
        elements: impl RangeBounds<u64>,
        resources: &Resources,
        each: impl Fn(u64, &[u64]) -> Result<()> + Sync,
    ) -> Result<()> {
        let ids = clip(elements, self.store.counts().elements);
        let corners = 1 << self.store.header().domain.dimension();
        let sink = |_: &mut (), rows: &Rows| {
            let (first, nodes) = (rows.first_element, &rows.tables.elements);
            let row =
                |id: u64| id.saturating_sub(first).min((nodes.len() / corners) as u64) as usize;
            match &nodes[row(ids.start) * corners..row(ids.end) * corners] {
                [] => Ok(()),
                nodes => each(first.max(ids.start), nodes),
            }
        };
        let wanted = Wanted { elements: true, ..Wanted::default() };
        Transform::new(&self.store)?.around(&ids)?.run(&Job::new(resources)?, wanted, sink)
    }
}

/// The ids in a range that are below `count`.
fn clip(ids: impl RangeBounds<u64>, count: u64) -> Range<u64> {
    let end = match ids.end_bound() {
        Bound::Included(id) => id.saturating_add(1).min(count),
        Bound::Excluded(id) => count.min(*id),
        Bound::Unbounded => count,
    };
    let start = match ids.start_bound() {
        Bound::Included(id) => *id,
        Bound::Excluded(id) => id.saturating_add(1),
        Bound::Unbounded => 0,
    };
    start.min(end)..end
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("path", &self.store.path()).finish_non_exhaustive()
    }
}
