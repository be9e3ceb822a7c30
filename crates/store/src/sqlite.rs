//! SQLite as a store of checksummed rows.
//!
//! SQLite returns a flipped bit silently, in its keys too: a damaged page can hand back the wrong
//! row, intact. So a row's checksum also covers its table, its id and the codes that it stands for.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use octweave_base::system::{FileId, LOCKLESS_VFS, file_id, has_locks};
use octweave_base::{Error, ErrorKind, Result, command, message};
use octweave_tree::{CODE_END, Code};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionState, ffi};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::format::{APPLICATION_ID, DESCRIPTION_ROW, FORMAT_VERSION, LABEL_ROW, SHARDED_VERSION};

/// A table of `(id, data)` rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SqlTable(i64);

impl SqlTable {
    pub const HEADER: Self = Self(0);
    pub const DIRECTORY: Self = Self(1);
    pub const SHAPE: Self = Self(2);
    /// The tables of a stored volume: `bricks`, `leaves` and `grid`.
    pub const VOLUME: [Self; 3] = [Self(-1), Self(-2), Self(-3)];

    pub fn field(number: i64) -> Self {
        Self(3 + number)
    }

    pub fn field_number(self) -> i64 {
        self.0 - 3
    }

    fn checksum(self, row: i64, range: &Range<Code>, payload: &[u8]) -> [u8; 8] {
        let place = [u128::from(self.0 as u64) | (row as u128) << 64, range.start, range.end]
            .map(u128::to_le_bytes);
        xxh3_64_with_seed(payload, xxh3_64(place.as_flattened())).to_le_bytes()
    }

    pub fn create(self, sql: &Connection) -> Result<()> {
        sql.execute_batch(&format!(
            "CREATE TABLE {self} (id INTEGER PRIMARY KEY, data BLOB NOT NULL)"
        ))
        .sql()
    }

    /// The statement that fetches a row. The common ones are constants, since formatting would take
    /// a tenth of a read's time.
    fn select(self) -> Cow<'static, str> {
        macro_rules! known {
            ($($name:literal)*) => { [$(concat!("SELECT data FROM ", $name, " WHERE id = ?")),*] };
        }
        let known = known!("header" "directory" "shape" "field_0" "field_1" "field_2" "field_3");
        known.get(self.0 as usize).map_or_else(
            || format!("SELECT data FROM {self} WHERE id = ?").into(),
            |text| (*text).into(),
        )
    }

    /// Replaces `out` with a row's payload.
    #[allow(unexpected_cfgs)]
    pub fn read(
        self,
        sql: &Connection,
        row: i64,
        range: &Range<Code>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let mut select = sql.prepare_cached(&self.select()).sql()?;
        let verify = |found: &rusqlite::Row| {
            let parts = found.get_ref(0)?.as_blob()?.split_last_chunk();
            // A fuzzer could not guess a checksum, and would never reach the decoders.
            let payload = parts.filter(|(payload, sum)| {
                cfg!(fuzzing) || **sum == self.checksum(row, range, payload)
            });
            Ok(payload.map(|(payload, _)| payload.clone_into(out)))
        };
        select
            .query_row([row], verify)
            .sql()?
            .ok_or_else(|| Error::damaged("its checksum is wrong"))
    }

    pub fn write(
        self,
        sql: &Connection,
        row: i64,
        range: &Range<Code>,
        payload: &[u8],
    ) -> Result<()> {
        let blob = [payload, &self.checksum(row, range, payload)].concat();
        let mut insert = sql.prepare_cached(&format!("INSERT INTO {self} VALUES (?, ?)")).sql()?;
        insert.execute((row, blob)).sql().map(drop)
    }

    pub fn delete(self, sql: &Connection, row: i64) -> Result<()> {
        sql.prepare_cached(&format!("DELETE FROM {self} WHERE id = ?"))
            .sql()?
            .execute([row])
            .sql()
            .map(drop)
    }
}

impl fmt::Display for SqlTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match ["grid", "leaves", "bricks", "header", "directory", "shape"]
            .get((self.0 + 3) as usize)
        {
            Some(name) => f.write_str(name),
            None => write!(f, "field_{}", self.field_number()),
        }
    }
}

/// Translates SQLite's errors.
pub(crate) trait SqlResult<T> {
    fn sql(self) -> Result<T>;
}

impl<T> SqlResult<T> for rusqlite::Result<T> {
    fn sql(self) -> Result<T> {
        let is_moved =
            |error: &ffi::Error| error.extended_code.get() == ffi::SQLITE_READONLY_DBMOVED;
        self.map_err(|error| match error.sqlite_error_code() {
            _ if error.sqlite_error().is_some_and(is_moved) => replaced(),
            Some(ErrorCode::DiskFull) => {
                std::io::Error::from(std::io::ErrorKind::StorageFull).into()
            }
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
                Error::new(ErrorKind::Io, "another program is using this database")
            }
            Some(ErrorCode::NotADatabase) => Error::input("this is not an octweave database")
                .with_hint(message![
                    command("import"),
                    " makes one from an etree, and ",
                    command("mesh"),
                    " from a model"
                ]),
            Some(ErrorCode::SystemIoFailure) => Error::new(
                ErrorKind::Io,
                "reading or writing failed; the disk may be full, or a quota or size limit reached",
            ),
            Some(
                ErrorCode::CannotOpen
                | ErrorCode::ReadOnly
                | ErrorCode::PermissionDenied
                | ErrorCode::OutOfMemory,
            ) => Error::new(ErrorKind::Io, error.to_string()),
            _ if matches!(error, rusqlite::Error::QueryReturnedNoRows) => {
                Error::damaged("its row is missing")
            }
            _ => Error::damaged(format!("the file is damaged or cut short ({error})")),
        })
    }
}

/// Opens an untrusted file. Nothing else in the process may open it: on POSIX systems, closing any
/// handle to a file drops all of the process's locks on it.
pub(crate) fn open(path: &Path, takes_locks: bool) -> Result<Connection> {
    // An absolute path cannot be taken for a URI or for ":memory:".
    let (path, flags) = (
        std::path::absolute(path)?,
        OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    );
    let connection = match takes_locks {
        true => Connection::open_with_flags(path, flags),
        false => Connection::open_with_flags_and_vfs(path, flags, LOCKLESS_VFS),
    }
    .sql()?;
    for (option, on) in [
        (DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true),
        (DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false),
        (DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false),
        (DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false),
    ] {
        connection.set_db_config(option, on).sql()?;
    }
    connection.set_limit(rusqlite::limits::Limit::SQLITE_LIMIT_LENGTH, 256 << 20).sql()?;
    connection.set_prepared_statement_cache_capacity(3 * crate::schema::MAX_FIELDS + 16);
    Ok(connection)
}

/// Whether an error comes from storage that cannot lock files. SQLite reports some as a busy file.
pub(crate) fn is_lack_of_locks(error: &rusqlite::Error, path: &Path) -> bool {
    match error.sqlite_error().map(|error| error.extended_code.get()) {
        Some(
            ffi::SQLITE_IOERR_LOCK | ffi::SQLITE_IOERR_RDLOCK | ffi::SQLITE_IOERR_CHECKRESERVEDLOCK,
        ) => true,
        Some(ffi::SQLITE_BUSY) => path.parent().is_some_and(|folder| !has_locks(folder)),
        _ => false,
    }
}

/// Opens a database, and begins a transaction.
pub(crate) fn open_to_read(path: &Path) -> Result<(Connection, FileIdentity)> {
    if !path.metadata()?.is_file() {
        return Err(Error::input("this is not a plain file"));
    }
    // Only a writable connection can roll back a dead writer's work. Where the file is protected,
    // SQLite opens it for reading.
    let (mut sql, mut opened) = (open(path, true)?, FileIdentity::new(path)?);
    sql.busy_timeout(Duration::ZERO).sql()?;
    let first_read = sql.pragma_query_value(None, "schema_version", |_| Ok(()));
    if first_read.is_err_and(|error| is_lack_of_locks(&error, &opened.file)) {
        (sql, opened.has_locks) = (open(path, false)?, false);
        opened.validate(&sql)?;
    }
    sql.busy_timeout(Duration::from_secs(5)).sql()?;
    // On macOS, only `fullfsync` makes a sync reach the disk.
    sql.execute_batch("PRAGMA cell_size_check = ON; PRAGMA fullfsync = ON").sql()?;
    sql.execute_batch("PRAGMA cache_size = -1024; BEGIN").sql()?;
    Ok((sql, opened))
}

/// Identifies the file that a connection has open, to detect that it has been replaced.
#[derive(Clone)]
pub(crate) struct FileIdentity {
    file: PathBuf,
    journal: PathBuf,
    identity: Option<FileId>,
    /// Whether its storage can lock files.
    pub has_locks: bool,
}

impl FileIdentity {
    fn new(path: &Path) -> Result<Self> {
        let file = path.canonicalize()?;
        let mut journal = file.clone().into_os_string();
        journal.push("-journal");
        Ok(Self { identity: file_id(&file), file, journal: journal.into(), has_locks: true })
    }

    /// Another connection to the file, unless that has been replaced.
    pub fn reopen(&self) -> Result<Connection> {
        let sql = open(&self.file, self.has_locks)?;
        sql.busy_timeout(Duration::ZERO).sql()?;
        if file_id(&self.file) == self.identity { Ok(sql) } else { Err(replaced()) }
    }

    /// Fails if the file has been replaced and its successor has a journal. Call it before SQLite
    /// takes a lock: SQLite finds a journal by name, but asks the open file whether a writer is
    /// alive, so it would roll back and delete the journal of whoever edits the new file.
    pub fn validate(&self, sql: &Connection) -> Result<()> {
        if !self.has_locks && self.journal.exists() {
            let cause = "it has an unfinished edit, and without file locks that cannot be rolled back safely";
            return Err(Error::new(ErrorKind::Io, cause)
                .with_hint("copy it and its -journal file to a local disk, and open it there"));
        }
        let is_locked = sql.transaction_state(Some(c"main")).sql()? != TransactionState::None;
        match !is_locked && self.journal.exists() && file_id(&self.file) != self.identity {
            true => Err(replaced()),
            false => Ok(()),
        }
    }
}

pub(crate) fn replaced() -> Error {
    Error::new(ErrorKind::Outdated, "it has been replaced or moved since it was opened")
        .with_hint("open the database again")
}

pub(crate) fn pragma(sql: &Connection, name: &str) -> Result<i64> {
    sql.pragma_query_value(None, name, |row| row.get(0)).sql()
}

/// Fails unless a file is ours, and of this version.
fn require_version(sql: &Connection, expected: u32) -> Result<()> {
    if pragma(sql, "application_id")? != i64::from(APPLICATION_ID) {
        return Err(Error::input("this is not an octweave database"));
    }
    let version = pragma(sql, "user_version")?;
    if version == i64::from(expected) {
        return Ok(());
    }
    let has_label = || SqlTable::HEADER.read(sql, LABEL_ROW, &(0..CODE_END), &mut Vec::new());
    if version == i64::from(SHARDED_VERSION) && has_label().is_ok() {
        let error = Error::input("this is only a part of a sharded database");
        return Err(error.with_hint("name its folder"));
    }
    let message = format!(
        "its format version is {version}, and this octweave reads files of version \
         {FORMAT_VERSION} and folders of version {SHARDED_VERSION}"
    );
    Err(Error::input(message).with_hint("a newer octweave may read it"))
}

/// The description and the size of a file, if it is ours and of this version.
pub(crate) fn describe(sql: &Connection, version: u32) -> Result<(Vec<u8>, u64)> {
    require_version(sql, version)?;
    let mut description = Vec::new();
    let read = SqlTable::HEADER.read(sql, DESCRIPTION_ROW, &(0..CODE_END), &mut description);
    read.map_err(|error| error.at("the header"))?;
    Ok((description, (pragma(sql, "page_count")? * pragma(sql, "page_size")?) as u64))
}

/// The label of a shard or of a manifest.
pub(crate) fn read_label<T: serde::de::DeserializeOwned>(sql: &Connection) -> Result<T> {
    require_version(sql, SHARDED_VERSION)?;
    let mut label = Vec::new();
    let read = SqlTable::HEADER.read(sql, LABEL_ROW, &(0..CODE_END), &mut label);
    read.and_then(|()| serde_json::from_slice(&label).map_err(|e| Error::damaged(e.to_string())))
        .map_err(|error| error.at("the label"))
}

/// Has SQLite check its own pages, including those that no row uses.
pub(crate) fn check_pages(sql: &Connection) -> Result<()> {
    match &*sql.query_row("PRAGMA quick_check(1)", [], |row| row.get::<_, String>(0)).sql()? {
        "ok" => Ok(()),
        fault => Err(Error::damaged(format!("SQLite's pages: {}", fault.replace('\n', " ")))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Rows, VolumeStore, VolumeWriter};

    #[test]
    fn a_reader_of_a_replaced_file_spares_the_new_journal() {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut row) = (&folder.path().join("a"), Vec::new());
        let create = |payload: &[u8]| {
            let mut writer = VolumeWriter::create(path).unwrap();
            writer.write(Rows::Bricks, 0, payload).unwrap();
            writer.finish(br#"{"kind":"volume"}"#).unwrap();
        };
        create(b"old");
        let (old, old_writer) =
            (VolumeStore::open(path).unwrap().unwrap(), open_to_read(path).map(|(sql, _)| sql));
        create(b"new");
        let edit = "COMMIT; BEGIN; INSERT INTO grid VALUES (0, zeroblob(4000000))";
        let refusal = old_writer.unwrap().execute_batch(edit).sql().unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Outdated);
        // The edit is too large for the cache, so its journal is complete on disk.
        let writer = open_to_read(path).unwrap().0;
        writer.execute_batch(edit).unwrap();
        assert_eq!(old.read(Rows::Bricks, 0, &mut row).unwrap_err().kind(), ErrorKind::Outdated);
        writer.execute_batch("COMMIT").unwrap();
        old.read(Rows::Bricks, 0, &mut row).unwrap();
        assert_eq!(row, b"old");
    }
}
