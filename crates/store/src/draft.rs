//! A new database, written beside its target and put in place when it is whole.

use std::fs::{self, File};
use std::path::Path;
use std::time::Duration;

use octweave_base::output::{Draft, Syncer};
use octweave_base::{Context, Error, ErrorKind, Result, command, message};
use octweave_tree::CODE_END;
use rusqlite::Connection;
use rusqlite::config::DbConfig;

use crate::format::{APPLICATION_ID, DESCRIPTION_ROW, FORMAT_VERSION, PAGE_SIZE};
use crate::sqlite::{self, SqlResult, SqlTable};

/// A database under a temporary name, within one open transaction.
pub(crate) struct DraftDatabase {
    // Declared first, so that it closes before the draft is removed.
    pub sql: Connection,
    syncer: Syncer,
    draft: Draft,
}

impl DraftDatabase {
    /// Starts a database with a header and these other tables.
    pub fn create(path: &Path, tables: &[SqlTable]) -> Result<Self> {
        let draft = draft_for(path)?;
        // Nobody else knows the draft, so it needs no locks.
        let sql = sqlite::open(draft.path(), false)?;
        // A draft needs no journal, and defensive mode would insist on one.
        sql.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, false).sql()?;
        let setup = format!(
            "PRAGMA page_size = {PAGE_SIZE}; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
             PRAGMA cache_size = -1024; BEGIN; PRAGMA application_id = {APPLICATION_ID};
             PRAGMA user_version = {FORMAT_VERSION};"
        );
        sql.execute_batch(&setup).sql()?;
        for table in [SqlTable::HEADER].iter().chain(tables) {
            table.create(&sql)?;
        }
        let syncer = Syncer::start(&[File::options().write(true).open(draft.path())?])?;
        Ok(Self { sql, syncer, draft })
    }

    /// Writes the description and replaces the target. Returns the file's size.
    pub fn publish(self, description: &[u8]) -> Result<u64> {
        SqlTable::HEADER.write(&self.sql, DESCRIPTION_ROW, &(0..CODE_END), description)?;
        self.sql.execute_batch("COMMIT").sql()?;
        self.sql.close().map_err(|(_, error)| error).sql()?;
        self.syncer.finish()?;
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
    let draft = Draft::file(path)?;
    lock_old(draft.target()).in_file(path)?;
    Ok(draft)
}

/// Puts a finished database in its target's place, and returns its size.
pub fn replace_with(draft: Draft) -> Result<u64> {
    let size = fs::metadata(draft.path())?.len();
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
