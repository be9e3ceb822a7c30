//! Stored trees: opening, creating, checking and balancing them.

use std::fmt;
use std::path::Path;

use octweave_base::output::{Draft, protect_input};
use octweave_base::{Context, Error, Job, Resources, Result, message, option};
use octweave_comm::{Lockstep, Serial};
use octweave_mesh::{NodeCache, Plan};
use octweave_read_volumes::etree;
use octweave_read_volumes::etree::Etree;
use octweave_store::{Editor, Field, Header, Store, Writer, draft_for, replace_with};
use octweave_tree::{Balance, Domain, Octant};

use super::summary::Summary;
use super::transaction::Transaction;

/// A stored tree. It answers questions from the few blocks that they touch, through a cache.
///
/// Threads may share it, and any number of processes may read one file, on read-only storage too.
/// It shows the file as it was when opened or last edited through it, and holds no lock between
/// calls. After another program's edit, a call gives the old answer or
/// [`ErrorKind::Outdated`](octweave_base::ErrorKind::Outdated), and never a mixture.
///
/// ```
/// use octweave::{Column, Database, Domain, Field, FieldType, Octant, Value};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("rock.owv");
/// let domain = Domain::new(&[0.0; 3], &[8.0; 3], &[1; 3])?;
/// let mut database = Database::create(&path, &domain, &[Field::new("vs", FieldType::F32)?])?;
///
/// let mut edit = database.transaction()?;
/// let halves = [Octant::new([0, 0, 0], 1), Octant::new([1, 0, 0], 1)];
/// edit.append(&halves, &[Column::new(&[300f32, 900.0])])?;
/// edit.subdivide(halves[1])?;
/// edit.commit()?;
///
/// let hit = database.search_point([7.0, 1.0, 1.0])?.expect("a leaf holds it");
/// assert_eq!((hit.octant(), hit.values()), (Octant::new([3, 0, 0], 2), &[Value::Float(900.0)][..]));
/// assert!(database.search_point([1.0, 1.0, 7.0])?.is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Database {
    pub(crate) store: Store,
    pub(crate) nodes: NodeCache,
    pub(crate) job: Job,
    cache_bytes: u64,
}

impl Database {
    /// Opens a file or a folder of shards, reading only its header and the top of its index.
    ///
    /// # Errors
    /// If the file is not an octweave database, is damaged there, has a newer format or lacks a shard.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (store, job) = (Store::open(path.as_ref())?, Job::new(&Resources::new())?);
        Ok(Self { store, nodes: NodeCache::new(0), job, cache_bytes: 0 }.with_caches())
    }

    /// Makes a database with no octants, in place of any file at `path`.
    ///
    /// # Errors
    /// If two fields share a name, they take over 4,096 bytes, or the file cannot be written.
    pub fn create(path: impl AsRef<Path>, domain: &Domain, fields: &[Field]) -> Result<Self> {
        if domain.roots().into_iter().map(u128::from).product::<u128>() > 1 << 32 {
            return Err(Error::limit("an empty database may have at most 2^32 roots"));
        }
        Writer::write_empty(
            path.as_ref(),
            &Header::new(domain.clone(), Balance::None, fields.to_vec()),
        )?;
        Self::open(path)
    }

    /// Reads a CMU etree into a new database at `path`, streaming.
    ///
    /// # Errors
    /// If the etree is malformed, has four dimensions or has an octant inside a leaf, or a write
    /// fails.
    pub fn import(
        etree: impl AsRef<Path>,
        path: impl AsRef<Path>,
        resources: &Resources,
    ) -> Result<Self> {
        let (source, path) = (Etree::open(etree.as_ref())?, path.as_ref());
        protect_input(etree.as_ref(), path)?;
        through_draft(path, |draft| {
            etree::import(&source, draft, &Job::new(resources)?).map(drop)
        })?;
        Self::open(path)?.resources(resources)
    }

    /// Sets the threads, the memory budget and the progress callback. The cache takes up to half
    /// of the budget.
    ///
    /// # Errors
    /// If the temporary folder cannot be written.
    pub fn resources(self, resources: &Resources) -> Result<Self> {
        Ok(self.with_job(Job::new(resources)?))
    }

    pub(crate) fn with_job(self, job: Job) -> Self {
        Self { job, ..self }.with_caches()
    }

    fn with_caches(mut self) -> Self {
        self.store.size_index(self.job.memory);
        self.size_caches(
            self.job.memory.saturating_sub(self.job.reserve + self.store.index_bytes()) / 2,
        );
        self
    }

    pub(crate) fn size_caches(&mut self, bytes: u64) {
        (self.cache_bytes, self.nodes) = (bytes, NodeCache::new(bytes / 2));
        self.forget();
    }

    pub(crate) fn forget(&self) {
        self.store.cache.reset(self.cache_bytes / 2);
        self.nodes.clear();
    }

    /// Runs work that may use the whole budget, with the caches empty and the file held steady.
    pub(crate) fn in_bulk<T>(&self, work: impl FnOnce(&Job) -> Result<T>) -> Result<T> {
        let _lock = self.store.hold()?;
        self.forget();
        let outcome = work(&self.job);
        self.forget();
        outcome
    }

    /// What it holds.
    pub fn summary(&self) -> Summary {
        Summary::stored(&self.store)
    }

    /// Reads everything, and verifies checksums, order, balance, counts and the digest.
    ///
    /// # Errors
    /// [`ErrorKind::Damaged`](octweave_base::ErrorKind::Damaged), naming the first fault and its place.
    pub fn check(&self) -> Result<()> {
        self.in_bulk(|job| octweave_mesh::check(&self.store, job))
    }

    /// Counts the pieces: the sets of elements that are connected through faces. Voids can cut a
    /// mesh in several, and a static solver cannot hold a loose one.
    ///
    /// # Errors
    /// If the database is damaged, or the budget is too small.
    pub fn pieces(&self) -> Result<u64> {
        self.in_bulk(|job| octweave_mesh::pieces(&self.store, job))
    }

    /// Starts to edit, from the newest state of the file. One program can do so at a time.
    ///
    /// # Errors
    /// If it is in shards, is read-only or cannot be locked, or another program is still editing it after five seconds.
    pub fn transaction(&mut self) -> Result<Transaction<'_>> {
        self.begin(false)
    }

    pub(crate) fn begin(&mut self, is_draft: bool) -> Result<Transaction<'_>> {
        self.store.require_one_file()?;
        self.forget();
        let budget = Editor::budget(self.store.header(), &self.job)?;
        Editor::begin(&mut self.store, budget, is_draft).map(Transaction)
    }

    /// Writes the shards as one file with the same digest, which can be edited. A database that is
    /// one file already is copied.
    ///
    /// # Errors
    /// If a shard is missing or damaged, or a write fails.
    pub fn merge(&self, path: impl AsRef<Path>) -> Result<Summary> {
        let path = path.as_ref();
        octweave_store::refuse_other_format(path).in_file(path)?;
        protect_input(self.store.path(), path)?;
        through_draft(path, |draft| self.in_bulk(|job| self.store.copy_to(draft, job)))?;
        Ok(Self::open(path)?.summary())
    }

    /// Fails unless all ranks have opened the same database, cut into the same blocks.
    pub(crate) fn agree_on_mesh(&self, ranks: &Lockstep) -> Result<()> {
        let store = &self.store;
        let own = format!("{} {} {}", store.header().digest(), store.blocks(None), store.bytes());
        let all = ranks.all_gather(own.as_bytes())?;
        all.iter().position(|other| *other != all[0]).map_or(Ok(()), |rank| {
            let cause = format!("ranks 0 and {rank} find different databases under this name");
            Err(Error::input(cause).in_file(store.path()))
        })
    }

    /// Writes the coarsest balanced refinement to a new database. Children inherit their parent's
    /// values, gaps are void, and interior octants and metadata are kept.
    ///
    /// # Errors
    /// If there are node fields, which would be lost; if the budget is too small; or a write fails.
    pub fn balance(&self, path: impl AsRef<Path>, balance: Balance) -> Result<Summary> {
        if let Some(field) = self.store.header().node_fields.first() {
            let error = Error::input(format!(
                "balance renumbers the nodes, so it cannot keep the node field {}",
                field.name()
            ));
            return Err(error.in_file(self.store.path()).with_hint(message![
                "remove the node fields, or use ",
                option("drop_node_fields").switch(true)
            ]));
        }
        self.balance_elements(path.as_ref(), balance)
    }

    pub(crate) fn balance_elements(&self, path: &Path, balance: Balance) -> Result<Summary> {
        protect_input(self.store.path(), path)?;
        let plan = Plan::of_stored(&self.store, None, balance);
        let report = through_draft(path, |draft| {
            let report =
                self.in_bulk(|job| octweave_mesh::build(&plan, job, &Serial, Some(draft.path())))?;
            if self.summary().interior_octants() > 0 {
                self.in_bulk(|job| self.copy_interior(draft, job))?;
            }
            Ok(report)
        })?;
        let mut summary = Self::open(path)?.summary();
        summary.build = Some(report.into());
        Ok(summary)
    }

    fn copy_interior(&self, draft: &Draft, job: &Job) -> Result<()> {
        let mut target = Store::open(draft.path())?;
        let mut editor =
            Editor::begin(&mut target, Editor::budget(self.store.header(), job)?, true)?;
        let mut cursor = self.cursor(Octant::default());
        while let Some(batch) = cursor.next_batch()? {
            for record in (0..batch.len())
                .filter(|row| batch.element(*row).is_none())
                .filter_map(|row| batch.get(row))
            {
                editor.insert_interior(record.octant(), record.values())?;
            }
        }
        editor.commit()
    }
}

/// Makes a database in several steps, and puts it at `path` only when all have worked.
fn through_draft<T>(path: &Path, make: impl FnOnce(&Draft) -> Result<T>) -> Result<T> {
    let draft = draft_for(path)?;
    let made = make(&draft).map_err(|error| error.renamed(draft.path(), path))?;
    replace_with(draft).in_file(path).map(|_| made)
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("path", &self.store.path()).finish_non_exhaustive()
    }
}
