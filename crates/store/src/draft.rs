//! A new database, written beside its target and put in place when it is whole.

use std::fs::{self, File};
use std::path::Path;
use std::time::Duration;

use octweave_base::output::{Draft, Syncer, sync_folder};
use octweave_base::{Context, Error, ErrorKind, Result, command, message};
use octweave_tree::CODE_END;
use rusqlite::Connection;
use rusqlite::config::DbConfig;

use crate::format::{APPLICATION_ID, DESCRIPTION_ROW, FORMAT_VERSION, PAGE_SIZE};
use crate::shards::folder::{is_sharded, protect_shards, refuse_foreign_files};
use crate::sqlite::{self, SqlResult, SqlTable};

/// A SQLite file that nobody else knows yet, within one open transaction.
pub(crate) struct NewFile {
    pub sql: Connection,
    syncer: Syncer,
}

impl NewFile {
    /// Gives the empty file at `path` a header and these other tables.
    pub fn create(path: &Path, tables: &[SqlTable], version: u32) -> Result<Self> {
        let sql = sqlite::open(path, false)?;
        // A draft needs no journal, and defensive mode would insist on one.
        sql.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, false).sql()?;
        let setup = format!(
            "PRAGMA page_size = {PAGE_SIZE}; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
             PRAGMA cache_size = -1024; BEGIN; PRAGMA application_id = {APPLICATION_ID};
             PRAGMA user_version = {version};"
        );
        sql.execute_batch(&setup).sql()?;
        for table in [SqlTable::HEADER].iter().chain(tables) {
            table.create(&sql)?;
        }
        let syncer = Syncer::start(&[File::options().write(true).open(path)?])?;
        Ok(Self { sql, syncer })
    }

    /// Writes a last row of the header, and returns when the file is on the disk.
    pub fn finish(self, row: i64, payload: &[u8]) -> Result<()> {
        SqlTable::HEADER.write(&self.sql, row, &(0..CODE_END), payload)?;
        self.sql.execute_batch("COMMIT").sql()?;
        self.sql.close().map_err(|(_, error)| error).sql()?;
        Ok(self.syncer.finish()?)
    }
}

/// A database in one file, under a temporary name.
pub(crate) struct DraftDatabase {
    // Declared first, so that it closes before the draft is removed.
    file: NewFile,
    draft: Draft,
}

impl DraftDatabase {
    /// Starts a database with a header and these other tables.
    pub fn create(path: &Path, tables: &[SqlTable]) -> Result<Self> {
        let draft = draft_for(path)?;
        Ok(Self { file: NewFile::create(draft.path(), tables, FORMAT_VERSION)?, draft })
    }

    pub fn sql(&self) -> &Connection {
        &self.file.sql
    }

    /// Writes the description and replaces the target. Returns the file's size.
    pub fn publish(self, description: &[u8]) -> Result<u64> {
        self.file.finish(DESCRIPTION_ROW, description)?;
        replace_with(self.draft)
    }
}

/// Refuses to name a new database like a file of another format.
pub fn refuse_other_format(path: &Path) -> Result<()> {
    match &*octweave_base::input::extension(path) {
        other @ ("vtu" | "csv" | "npy" | "nc" | "toml") => {
            Err(Error::argument(format!("this writes a database, not a .{other} file")).with_hint(
                message!["name it OUT.owv; ", command("export"), " turns that into other formats"],
            ))
        }
        _ => Ok(()),
    }
}

/// A draft for a database. If the old one is being written, this fails now and not after the work.
pub fn draft_for(path: &Path) -> Result<Draft> {
    let draft =
        if is_sharded(path) { Draft::of_any_target(path, false) } else { Draft::file(path) };
    validate_target(draft?).in_file(path)
}

/// The same for a folder of shards.
pub(crate) fn folder_draft_for(path: &Path) -> Result<Draft> {
    let draft = if path.is_file() { Draft::of_any_target(path, true) } else { Draft::folder(path) };
    validate_target(draft?).in_file(path)
}

fn validate_target(draft: Draft) -> Result<Draft> {
    protect_shards(draft.target())?;
    refuse_foreign_files(draft.target())?;
    lock_old(draft.target()).map(|_| draft)
}

/// Puts a finished database in its target's place, and returns its size.
pub fn replace_with(draft: Draft) -> Result<u64> {
    let size = fs::metadata(draft.path())?.len();
    refuse_foreign_files(draft.target())?;
    let _old = lock_old(draft.target())?;
    // SQLite would apply a journal left by a crashed writer to the new file.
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
    // After a power loss, the journal must not be back beside the new file.
    draft.target().parent().into_iter().for_each(sync_folder);
    draft.publish()?;
    Ok(size)
}

/// Takes the write lock of the database at `path`, if there is one. That rolls back the work of a
/// dead writer, and fails if a live one holds it.
fn lock_old(path: &Path) -> Result<Option<Connection>> {
    if !path.is_file() {
        return Ok(None);
    }
    let Ok(old) = sqlite::open(path, true) else { return Ok(None) };
    old.busy_timeout(Duration::from_millis(200)).sql()?;
    match old.execute_batch("BEGIN IMMEDIATE") {
        Ok(()) => Ok(Some(old)),
        // Nobody can edit a database there.
        Err(error) if sqlite::is_lack_of_locks(&error, path) => Ok(None),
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
