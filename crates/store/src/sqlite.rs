//! SQLite as a store of checksummed rows.
//!
//! SQLite returns a flipped bit silently, in its keys too: a damaged page can hand back the wrong
//! row, intact. So a row's checksum also covers its table, its id and the codes that it stands for.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use octweave_base::{Error, ErrorKind, Result};
use octweave_tree::Code;
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

/// "OCTW".
pub(crate) const APPLICATION_ID: u32 = 0x4f43_5457;

/// The rows of the table `header`.
pub(crate) const DESCRIPTION_ROW: i64 = 1;
pub(crate) const GROUPS_ROW: i64 = 2;

/// A table of `(id, data)` rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Table(pub usize);

impl Table {
    pub const HEADER: Self = Self(0);
    pub const DIRECTORY: Self = Self(1);
    pub const SHAPE: Self = Self(2);

    pub fn field(field: usize) -> Self {
        Self(3 + field)
    }

    /// Every table of a database with this many fields.
    pub fn all(fields: usize) -> impl Iterator<Item = Self> {
        (0..3 + fields).map(Self)
    }

    pub fn name(self) -> String {
        match ["header", "directory", "shape"].get(self.0) {
            Some(name) => (*name).to_owned(),
            None => format!("field_{}", self.0 - 3),
        }
    }

    pub fn checksum(self, row: i64, range: &Range<Code>, payload: &[u8]) -> [u8; 8] {
        let place =
            [self.0 as u128 | (row as u128) << 64, range.start, range.end].map(u128::to_le_bytes);
        xxh3_64_with_seed(payload, xxh3_64(place.as_flattened())).to_le_bytes()
    }
}

/// Translates SQLite's errors.
pub(crate) trait Sql<T> {
    fn sql(self) -> Result<T>;
}

impl<T> Sql<T> for rusqlite::Result<T> {
    fn sql(self) -> Result<T> {
        self.map_err(|error| match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Error::new(ErrorKind::Io, "the disk is full"),
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
                Error::new(ErrorKind::Io, "another program is writing to this database")
            }
            Some(ErrorCode::SystemIoFailure) => Error::new(
                ErrorKind::Io,
                "reading or writing failed; the disk may be full, or a quota reached",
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

/// Opens a file that nobody vouches for.
pub(crate) fn open(path: &Path, flags: OpenFlags) -> Result<Connection> {
    // An absolute path cannot be taken for a URI or for ":memory:".
    let connection = Connection::open_with_flags(
        std::path::absolute(path)?,
        flags | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    )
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
    connection.set_prepared_statement_cache_capacity(crate::header::MAX_FIELDS + 16);
    Ok(connection)
}

/// Whether the file starts as SQLite's do.
pub(crate) fn has_magic(path: &Path) -> std::io::Result<bool> {
    let mut start = Vec::new();
    File::open(path)?.take(16).read_to_end(&mut start)?;
    Ok(start == b"SQLite format 3\0")
}
