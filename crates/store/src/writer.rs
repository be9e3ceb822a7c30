//! Writes a new database beside its target, and puts it in place when it is whole.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use octweave_base::output::{Draft, Syncer};
use octweave_base::{Context, Error, ErrorKind, Result};
use octweave_tree::{CODE_END, Space};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use crate::fill::encode_cells;
use crate::header::Layout;
use crate::index::{self, Block, GROUP_BLOCKS};
use crate::sqlite::{self, APPLICATION_ID, DESCRIPTION_ROW, Sql, Table};
use crate::{Batch, Encoder, FORMAT_VERSION, Field, Header, schema};

/// Rows do not share out a page's last bytes, so a page must hold several of them.
const PAGE_SIZE: u64 = 8192;

/// Takes batches in any order. The index puts them in Z-order.
pub struct Writer {
    // Declared first, so that it closes before the draft is removed.
    connection: Connection,
    syncer: Syncer,
    draft: Draft,
    path: PathBuf,
    layout: Layout,
    /// Groups that a later batch will continue.
    open: Vec<Vec<Block>>,
    groups: Vec<Block>,
}

impl Writer {
    /// Starts a database with these fields that will replace `path`.
    pub fn create(path: &Path, fields: &[Field]) -> Result<Self> {
        Self::start(path, fields).in_file(path)
    }

    /// Replaces `path` with a database whose whole domain is void.
    pub fn write_empty(path: &Path, header: &Header) -> Result<()> {
        let (mut writer, space) = (Self::create(path, &header.fields)?, Space::new(&header.domain));
        let (mut encoder, columns) =
            (Encoder::new(space, header.fields.len()), vec![&[][..]; header.fields.len()]);
        encode_cells(&mut encoder, &(0..CODE_END), &[], &columns, &mut |batch| {
            writer.write(batch)
        })?;
        writer.finish(header).map(drop)
    }

    /// About how large a file is whose batches come to `payload` bytes. Only the first share of a
    /// file pays for the pages that even an empty one has.
    pub fn estimate_size(payload: u64, fields: usize, is_first: bool) -> u64 {
        // Rows leave the end of each page empty, and those of fields are larger and leave more.
        let slack = if fields == 0 { 0.08 } else { 0.13 };
        let fixed = if is_first { (fields as u64 + 4) * PAGE_SIZE } else { 0 };
        fixed + (payload as f64 * (1.0 + slack)) as u64
    }

    fn start(path: &Path, fields: &[Field]) -> Result<Self> {
        schema::admit(fields, &[])?;
        let (draft, layout) = (draft_for(path)?, Layout::new(fields.len()));
        let connection = sqlite::open(draft.path(), OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        // A draft needs no journal, and defensive mode would insist on one.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, false).sql()?;
        let setup = format!(
            "PRAGMA page_size = {PAGE_SIZE}; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
             PRAGMA cache_size = -1024; BEGIN; PRAGMA application_id = {APPLICATION_ID};
             PRAGMA user_version = {FORMAT_VERSION};"
        );
        connection.execute_batch(&setup).sql()?;
        for table in [Table::HEADER, Table::DIRECTORY, Table::SHAPE].iter().chain(&layout.fields) {
            table.create(&connection)?;
        }
        let syncer = Syncer::start(&[File::options().write(true).open(draft.path())?])?;
        Ok(Self {
            connection,
            syncer,
            draft,
            path: path.to_owned(),
            layout,
            open: Vec::new(),
            groups: Vec::new(),
        })
    }

    /// Stores a batch's blocks.
    pub fn write(&mut self, batch: Batch) -> Result<()> {
        self.write_blocks(batch).in_file(&self.path)
    }

    fn write_blocks(&mut self, batch: Batch) -> Result<()> {
        let blocks = batch.store(&self.connection, &mut self.layout)?;
        let Some(start) = blocks.first().map(|first| first.range.start) else { return Ok(()) };
        let leads = |group: &Vec<Block>| group.last().is_some_and(|block| block.range.end == start);
        let mut group =
            self.open.iter().position(leads).map_or(Vec::new(), |at| self.open.swap_remove(at));
        for block in blocks {
            if group.len() == GROUP_BLOCKS {
                self.close(&std::mem::take(&mut group))?;
            }
            group.push(block);
        }
        if batch.is_last() {
            return self.close(&group);
        }
        self.open.push(group);
        Ok(())
    }

    fn close(&mut self, blocks: &[Block]) -> Result<()> {
        self.groups.push(index::store_group(&self.connection, &mut self.layout, blocks)?);
        Ok(())
    }

    /// Writes the index and the header, and replaces the target. Returns the file's size.
    pub fn finish(self, header: &Header) -> Result<u64> {
        let path = self.path.clone();
        self.publish(header).in_file(&path)
    }

    fn publish(mut self, header: &Header) -> Result<u64> {
        while let Some(group) = self.open.pop() {
            self.close(&group)?;
        }
        self.groups.sort_by_key(|group| group.range.start);
        let end = self
            .groups
            .iter()
            .try_fold(0, |end, group| (group.range.start == end).then_some(group.range.end));
        assert_eq!(end, Some(CODE_END), "blocks must tile the code space");
        index::store_groups(&self.connection, &mut self.layout, None, &self.groups)?;
        Table::HEADER.write(
            &self.connection,
            DESCRIPTION_ROW,
            &(0..CODE_END),
            &header.to_json(&self.layout),
        )?;
        self.connection.execute_batch("COMMIT").sql()?;
        self.connection.close().map_err(|(_, error)| error).sql()?;
        self.syncer.finish()?;
        replace_with(self.draft)
    }
}

/// A draft for a database. It refuses now, rather than after the work, if the old one is in use.
pub fn draft_for(path: &Path) -> Result<Draft> {
    let draft = Draft::file(path)?;
    lock_old(draft.target()).in_file(path)?;
    Ok(draft)
}

/// Puts a finished database in its target's place, and returns its size.
pub fn replace_with(draft: Draft) -> Result<u64> {
    let size = fs::metadata(draft.path())?.len();
    let _old = lock_old(draft.target())?;
    // A journal left by a dead writer would roll itself into the new file.
    for suffix in ["-journal", "-wal", "-shm"] {
        let mut side = draft.target().as_os_str().to_owned();
        side.push(suffix);
        match fs::remove_file(&side) {
            Err(error) if Path::new(&side).exists() => {
                return Err(error).in_file(Path::new(&side));
            }
            _ => {}
        }
    }
    draft.publish()?;
    Ok(size)
}

/// Takes the write lock of the database at `path`, if there is one. That rolls back the work of a
/// dead writer, and fails if a live one holds it.
fn lock_old(path: &Path) -> Result<Option<Connection>> {
    if !path.is_file() {
        return Ok(None);
    }
    let Ok(old) = sqlite::open(path, OpenFlags::SQLITE_OPEN_READ_WRITE) else { return Ok(None) };
    old.busy_timeout(Duration::from_millis(200)).sql()?;
    match old.execute_batch("BEGIN IMMEDIATE") {
        Ok(()) => Ok(Some(old)),
        Err(error) if error.sqlite_error_code() == Some(rusqlite::ErrorCode::DatabaseBusy) => {
            Err(Error::new(
                ErrorKind::Io,
                "another program is writing to this database, so it cannot be replaced",
            ))
        }
        // A damaged or foreign file has no writer to wait for.
        Err(_) => Ok(None),
    }
}
