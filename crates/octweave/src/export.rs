//! A database's contents for other programs.

use std::ops::{Bound, Range, RangeBounds};
use std::path::Path;

use octweave_base::Context;
use octweave_base::output::spare_input;
use octweave_formats::{csv, etree, npy, vtu};
use octweave_mesh::{Alone, Plan, Rows, Transform};
use octweave_tree::{Wanted, WorldBox};

use crate::{Column, Database, Error, Result, Summary};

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
    /// A CMU etree, with the interior octants too.
    Etree,
}

impl Database {
    /// Writes the mesh to `path`, which is replaced only when the new output is whole.
    ///
    /// # Errors
    /// If the format needs nodes and the tree has none, or cannot hold a field; if the database is
    /// damaged; or if a write fails.
    pub fn export(&self, path: impl AsRef<Path>, format: Format) -> Result<()> {
        let path = path.as_ref();
        spare_input(self.store.path(), path)?;
        let write = match format {
            Format::Csv => csv::write,
            Format::Vtu => vtu::write,
            Format::Npy => npy::write,
            Format::Etree => etree::write,
        };
        self.in_bulk(|job| write(&self.store, path, job)).in_file(path)
    }

    /// Exports the elements whose centres lie in a closed box, as a whole mesh with its own ids
    /// and hanging nodes. Everything else counts as void. Returns that mesh's summary.
    ///
    /// # Errors
    /// As for [`Self::export`], and if the box holds no element's centre.
    pub fn export_box(
        &self,
        path: impl AsRef<Path>,
        format: Format,
        min: &[f64],
        max: &[f64],
    ) -> Result<Summary> {
        let header = self.store.header();
        let plan = Plan::of_stored(
            &self.store,
            Some(WorldBox::new(&header.domain, min, max)?),
            header.balance,
        );
        spare_input(self.store.path(), path.as_ref())?;
        if matches!(format, Format::Vtu | Format::Npy) {
            header.require_nodes().in_file(self.store.path())?;
        }
        let scratch = self.job.scratch_file()?;
        if self
            .in_bulk(|job| octweave_mesh::build(&plan, job, &Alone, Some(scratch.path())))?
            .counts
            .elements
            == 0
        {
            return Err(
                Error::input("the box holds no element's centre").in_file(self.store.path())
            );
        }
        let mut part = Self::open(scratch.path())?;
        part.job = self.job.clone();
        // This database's own index and connection stay in memory meanwhile.
        part.job.reserve += self.store.index_bytes() + (2 << 20);
        if format != Format::Csv && !header.node_fields.is_empty() {
            self.copy_node_fields(&mut part, scratch.path())?;
        }
        part.export(path, format).map(|()| part.summary())
    }

    /// Gives the nodes of a part of this mesh the values that they have here.
    fn copy_node_fields(&self, part: &mut Self, path: &Path) -> Result<()> {
        // The edit's own connection cannot be read meanwhile, and a second one would be locked
        // out once the edit spills to the file. So positions come from a copy.
        let copy = self.job.scratch_file()?;
        std::fs::copy(path, copy.path()).in_file(copy.path())?;
        let mut positions = Self::open(copy.path())?;
        positions.size_caches((self.job.memory / 16).min(64 << 20));
        let mut edit = part.transaction()?;
        for (place, field) in self.store.header().node_fields.iter().enumerate() {
            edit.attach_to_nodes(field, |ids| {
                let value = |id| {
                    let node = positions
                        .node(id)?
                        .map_or(Ok(None), |node| self.node_at(node.position()))?;
                    node.map(|node| node.values()[place].clone())
                        .ok_or_else(|| Error::damaged("a node cannot be found again"))
                };
                Column::of_values(field, ids.map(value))
            })?;
        }
        edit.commit()?;
        self.forget();
        Ok(())
    }

    /// Streams the rows of the element-to-node table for a range of element ids.
    ///
    /// `each` gets the id of an element and the node ids of it
    /// and of those that follow: eight each (four in two dimensions), in VTK's corner order.
    /// Batches come from all threads, in no order.
    ///
    /// ```
    /// # use octweave::{Database, Domain, Mesher};
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("square.owv");
    /// Mesher::new(Domain::new(&[0.0; 2], &[1.0; 2], &[1; 2])?).build(&path)?;
    /// Database::open(&path)?.stream_elements(.., |first, nodes| {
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
        self.in_bulk(|job| Transform::new(&self.store)?.around(&ids)?.run(job, wanted, sink))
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
