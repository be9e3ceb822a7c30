//! Writes a new database beside its target, and puts it in place when it is whole.

use std::fs::{self, File};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use octweave_base::output::{Draft, Syncer};
use octweave_base::{Context, Error, ErrorKind, Result};
use octweave_tree::{CODE_END, Code, Counts};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use crate::header::MAX_FIELDS;
use crate::index::{self, Block, GROUP_BLOCKS};
use crate::sqlite::{self, APPLICATION_ID, DESCRIPTION_ROW, GROUPS_ROW, Sql, Table};
use crate::{Batch, FORMAT_VERSION, Header};

/// Rows do not share out a page's last bytes, so a page must hold several of them.
const PAGE_SIZE: u64 = 16384;

/// Takes batches in any order. The index puts them in Z-order.
pub struct Writer {
    // Declared first, so that it closes before the draft is removed.
    connection: Connection,
    syncer: Syncer,
    draft: Draft,
    path: PathBuf,
    /// The statement that adds a row to each table.
    inserts: Vec<String>,
    blob: Vec<u8>,
    last_row: i64,
    /// Groups that a later batch will continue.
    open: Vec<Vec<Block>>,
    groups: Vec<Block>,
}

impl Writer {
    /// Starts a database with this many fields that will replace `path`.
    pub fn create(path: &Path, fields: usize) -> Result<Self> {
        Self::start(path, fields).in_file(path)
    }

    /// About how large a file is whose batches come to `payload` bytes. Only the first share of a
    /// file pays for the pages that even an empty one has.
    pub fn estimate_size(payload: u64, fields: usize, is_first: bool) -> u64 {
        // Rows leave the end of each page empty, and those of fields are larger and leave more.
        let slack = if fields == 0 { 0.08 } else { 0.13 };
        let fixed = if is_first { (Table::all(fields).count() as u64 + 1) * PAGE_SIZE } else { 0 };
        fixed + (payload as f64 * (1.0 + slack)) as u64
    }

    fn start(path: &Path, fields: usize) -> Result<Self> {
        if fields > MAX_FIELDS {
            return Err(Error::limit(format!("a database holds at most {MAX_FIELDS} fields")));
        }
        let draft = Draft::file(path)?;
        // Refuse now rather than after the work.
        lock_old(draft.target())?;
        let connection = sqlite::open(draft.path(), OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        // A draft needs no journal, and defensive mode would insist on one.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, false).sql()?;
        let mut setup = format!(
            "PRAGMA page_size = {PAGE_SIZE}; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
             PRAGMA cache_size = -1024; BEGIN; PRAGMA application_id = {APPLICATION_ID};
             PRAGMA user_version = {FORMAT_VERSION};"
        );
        for table in Table::all(fields) {
            setup += &format!(
                "CREATE TABLE {} (id INTEGER PRIMARY KEY, data BLOB NOT NULL);",
                table.name()
            );
        }
        connection.execute_batch(&setup).sql()?;
        let inserts =
            Table::all(fields).map(|t| format!("INSERT INTO {} VALUES (?, ?)", t.name())).collect();
        let (blob, open, groups) = Default::default();
        let syncer = Syncer::start(&[File::options().write(true).open(draft.path())?])?;
        Ok(Self {
            connection,
            syncer,
            draft,
            path: path.to_owned(),
            inserts,
            blob,
            last_row: 0,
            open,
            groups,
        })
    }

    fn insert(
        &mut self,
        table: Table,
        row: i64,
        range: &Range<Code>,
        payload: &[u8],
    ) -> Result<()> {
        self.blob.clear();
        self.blob.extend_from_slice(payload);
        self.blob.extend(table.checksum(row, range, payload));
        let mut insert = self.connection.prepare_cached(&self.inserts[table.0]).sql()?;
        insert.execute((row, &self.blob)).sql().map(drop)
    }

    /// Stores a batch's blocks.
    pub fn write(&mut self, batch: Batch) -> Result<()> {
        self.write_blocks(batch).in_file(&self.path)
    }

    fn write_blocks(&mut self, batch: Batch) -> Result<()> {
        let (blocks, last) = batch.blocks(self.inserts.len() - Table::field(0).0)?;
        // One table at a time, so that each one's pages lie together in the file.
        for column in 0..self.inserts.len() - Table::SHAPE.0 {
            for (block, row) in blocks.iter().zip(self.last_row + 1..) {
                self.insert(
                    Table(Table::SHAPE.0 + column),
                    row,
                    &block.range,
                    block.columns[column],
                )?;
            }
        }
        let Some(first) = blocks.first() else { return Ok(()) };
        let leads = |group: &Vec<Block>| {
            group.last().is_some_and(|block| block.range.end == first.range.start)
        };
        let mut group =
            self.open.iter().position(leads).map_or(Vec::new(), |at| self.open.swap_remove(at));
        for block in blocks {
            if group.len() == GROUP_BLOCKS {
                self.close(&std::mem::take(&mut group))?;
            }
            self.last_row += 1;
            let (row, before) = (self.last_row, Counts::default());
            group.push(Block {
                range: block.range,
                counts: block.counts,
                before,
                numbers: 0..1,
                row,
            });
        }
        if last {
            return self.close(&group);
        }
        self.open.push(group);
        Ok(())
    }

    fn close(&mut self, blocks: &[Block]) -> Result<()> {
        let group = index::span(blocks, self.groups.len() as i64 + 1);
        self.insert(Table::DIRECTORY, group.row, &group.range, &index::encode(blocks))?;
        self.groups.push(group);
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
        self.insert(Table::HEADER, DESCRIPTION_ROW, &(0..CODE_END), &header.to_json())?;
        self.insert(Table::HEADER, GROUPS_ROW, &(0..CODE_END), &index::encode(&self.groups))?;
        self.connection.execute_batch("COMMIT").sql()?;
        self.connection.close().map_err(|(_, error)| error).sql()?;
        self.syncer.finish()?;
        let size = fs::metadata(self.draft.path())?.len();
        let _old = lock_old(self.draft.target())?;
        // A journal left by a dead writer would roll itself into the new file.
        for suffix in ["-journal", "-wal", "-shm"] {
            let mut side = self.draft.target().as_os_str().to_owned();
            side.push(suffix);
            match fs::remove_file(&side) {
                Err(error) if Path::new(&side).exists() => {
                    return Err(error).in_file(Path::new(&side));
                }
                _ => {}
            }
        }
        self.draft.publish()?;
        Ok(size)
    }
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
