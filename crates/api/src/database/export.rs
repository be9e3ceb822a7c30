//! A database's contents for other programs.

use std::ops::{Bound, Range, RangeBounds};
use std::path::{Path, PathBuf};

use octweave_base::output::protect_input;
use octweave_base::text::quoted;
use octweave_base::{Context, Error, Result};
use octweave_comm::{Lockstep, Serial};
use octweave_export::solvers::{abaqus, exodus, metis, mfem, ubc};
use octweave_export::{Exporter, conforming, csv, htg, npy, side_files, vtu};
use octweave_mesh::{Connectivity, Plan, Rows};
use octweave_store::Column;
use octweave_tree::{Wanted, WorldBox};

use super::export_options::{Export, Format};
use super::fit_source;
use super::handle::Database;
use super::summary::Summary;
use crate::warnings::Warnings;

/// What an export wrote.
#[derive(Clone, Debug)]
pub struct Exported {
    summary: Summary,
    files: Vec<PathBuf>,
    conforming: Option<Conforming>,
    pub(crate) warnings: Warnings,
}

/// The tetrahedra, triangles or polyhedra that an export made.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Conforming {
    /// Their number.
    pub elements: u64,
    /// Their nodes.
    pub nodes: u64,
    /// Their volume, or area.
    pub volume: f64,
    /// The least and the greatest angle between two faces of a tetrahedron or two sides of a triangle, in degrees.
    pub dihedral: Option<[f64; 2]>,
    /// The greatest distance of a fitted boundary from its surface.
    pub max_distance: Option<f64>,
}

impl Exported {
    /// The mesh that was written. With a box, that is the part in it.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The files and folders, the mesh's own first.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The cells that took the place of that mesh's elements, if any did.
    pub fn conforming(&self) -> Option<Conforming> {
        self.conforming
    }

    /// What the format left out, or needs the reader to do.
    pub fn warnings(&self) -> &[String] {
        &self.warnings.texts
    }
}

impl Database {
    /// Writes the mesh to `path`, in a [`Format`] or as an [`Export`] says. Some formats put more
    /// files beside it. No file is replaced until all are whole.
    ///
    /// # Errors
    /// If the format cannot hold the mesh, needs nodes that the tree lacks, or does not take an
    /// option; if a box holds no element's centre; if the database is damaged; or if a write fails.
    pub fn export(&self, path: impl AsRef<Path>, how: impl Into<Export>) -> Result<Exported> {
        Lockstep::run(&Serial, |ranks| self.export_on_ranks(path.as_ref(), how.into(), ranks))
    }

    /// The same on ranks, which can share only an export in parts. Rank 0 alone lists the files.
    pub(crate) fn export_on_ranks(
        &self,
        path: &Path,
        how: Export,
        ranks: &Lockstep,
    ) -> Result<Exported> {
        assert!(ranks.size() == 1 || how.options.parts.is_some());
        let (mut path, header) = (path.to_owned(), self.store.header());
        how.validate()?;
        how.options.material_field(&header.fields).in_file(self.store.path())?;
        if how.options.parts.is_some()
            && path.extension().is_some_and(|e| e.eq_ignore_ascii_case("vtu"))
        {
            path.set_extension("pvtu");
        }
        protect_input(self.store.path(), &path)?;
        octweave_store::protect_shards(&path)?;
        if how.needs_nodes() {
            header.require_nodes().in_file(self.store.path())?;
        }
        let mut exported = match &how.region {
            Some([min, max]) => {
                self.write_box(&path, &how, WorldBox::new(&header.domain, min, max)?, ranks)?
            }
            None => self.write(self.store.path(), &path, &how, ranks)?,
        };
        let mut warnings = std::mem::take(&mut exported.warnings.messages);
        if let Some(field) = header.node_fields.first().filter(|_| !how.has_node_fields()) {
            let name = quoted(field.name());
            warnings.push(format!("this format leaves out node fields such as {name}").into());
        }
        if self.summary().interior_octants() > 0
            && (how.format != Format::Etree || how.region.is_some())
        {
            let warning = "the interior octants are left out; only a whole etree export has them";
            warnings.push(warning.into());
        }
        Ok(Exported { warnings: warnings.into(), ..exported })
    }

    fn write(&self, input: &Path, path: &Path, how: &Export, ranks: &Lockstep) -> Result<Exported> {
        let written = self.in_bulk(|job| {
            let alone = |()| (vec![path.to_owned()], Vec::new(), None);
            let write = match how.format {
                Format::Csv if how.is_printed => return csv::print(&self.store, job).map(alone),
                Format::Csv => return csv::write(&self.store, path, job).map(alone),
                Format::Etree => {
                    return octweave_export::etree::write(&self.store, path, job).map(alone);
                }
                Format::Vtu if how.conforms() => conforming::arrays::write_vtu,
                Format::Npy if how.conforms() => conforming::arrays::write_npy,
                Format::Abaqus if how.conforms() => conforming::abaqus::write,
                Format::Mfem if how.conforms() => conforming::mfem::write,
                Format::Exodus if how.conforms() => conforming::exodus::write,
                Format::Gmsh => conforming::gmsh::write,
                Format::OpenFoam => conforming::foam::write,
                Format::Vtu => vtu::write,
                Format::Npy => npy::write,
                Format::Abaqus => abaqus::write,
                Format::Mfem => mfem::write,
                Format::Exodus => exodus::write,
                Format::HyperTreeGrid => htg::write,
                Format::Ubc => ubc::write,
                Format::Metis => metis::write,
            };
            let (mut job, options) = (job.clone(), &how.options);
            let read = |file: &PathBuf| {
                fit_source::read(file, options.fit_value, self.store.header(), &mut job)
            };
            let (target, warnings) = options.fit.as_ref().map(read).transpose()?.unzip();
            let mut exporter = Exporter::new(&self.store, (&job, ranks), [input, path], options);
            (exporter.target, exporter.warnings) = (target, warnings.unwrap_or_default());
            write(&mut exporter)?;
            let (warnings, measures) =
                (std::mem::take(&mut exporter.warnings), exporter.measures.take());
            Ok((exporter.publish()?, warnings, measures))
        });
        let (files, mut warnings, measures) = written.in_file(path)?;
        let conforming = measures.map(|made| Conforming {
            elements: made.cells,
            nodes: made.nodes + made.middles,
            volume: made.volume,
            dihedral: made.angles,
            max_distance: made.distance,
        });
        if ranks.rank() == 0 {
            warnings.extend(side_files::refresh(&files, how.format == Format::Ubc));
        }
        Ok(Exported { summary: self.summary(), files, conforming, warnings: warnings.into() })
    }

    /// Builds the part in a box as a mesh of its own, and writes that.
    fn write_box(
        &self,
        path: &Path,
        how: &Export,
        region: WorldBox,
        ranks: &Lockstep,
    ) -> Result<Exported> {
        let header = self.store.header();
        let plan = Plan::of_stored(&self.store, Some(region), header.balance);
        let scratch = self.job.scratch_file()?;
        let built =
            self.in_bulk(|job| octweave_mesh::build(&plan, job, &Serial, Some(scratch.path())))?;
        if built.counts.elements == 0 {
            return Err(
                Error::input("the box holds no element's centre").in_file(self.store.path())
            );
        }
        let mut part = Self::open(scratch.path())?;
        part.job = self.job.clone();
        // This database's own index and connection stay in memory meanwhile.
        part.job.reserve += self.store.index_bytes() + (2 << 20);
        if how.has_node_fields() && !header.node_fields.is_empty() {
            self.copy_node_fields(&mut part, scratch.path())?;
        }
        part.write(self.store.path(), path, how, ranks)
    }

    /// Gives the nodes of a part of this mesh the values that they have here.
    fn copy_node_fields(&self, part: &mut Self, path: &Path) -> Result<()> {
        // The edit's own connection cannot be read meanwhile, and a second one would be locked
        // out once the edit spills to the file. So positions come from a copy.
        let copy = self.job.scratch_file()?;
        std::fs::copy(path, copy.path()).in_file(copy.path())?;
        let mut positions = Self::open(copy.path())?;
        positions.size_caches((self.job.memory / 16).min(64 << 20));
        let mut edit = part.begin(true)?;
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
        self.in_bulk(|job| Connectivity::new(&self.store)?.around(&ids)?.run(job, wanted, sink))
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
