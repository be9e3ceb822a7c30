//! The rows of a stored volume. The isosurface crate defines their contents.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use octweave_base::parallel::Unpoisoned;
use octweave_base::{Context, Error, Result};
use octweave_tree::CODE_END;
use rusqlite::Connection;

use crate::draft::DraftDatabase;
use crate::format::FORMAT_VERSION;
use crate::sqlite::{self, FileIdentity, SqlResult, SqlTable};

/// The tables of a stored volume.
#[derive(Clone, Copy, Debug)]
pub enum Rows {
    /// The samples.
    Bricks,
    /// The min-max octree's leaves.
    Leaves,
    /// The coordinates of a grid that is not regular.
    Grid,
}

impl Rows {
    fn table(self) -> SqlTable {
        SqlTable::VOLUME[self as usize]
    }
}

/// Writes a new stored volume.
pub struct VolumeWriter {
    file: DraftDatabase,
    path: PathBuf,
}

impl VolumeWriter {
    /// Starts a file that will replace `path`.
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self {
            file: DraftDatabase::create(path, &SqlTable::VOLUME).in_file(path)?,
            path: path.to_owned(),
        })
    }

    /// Adds a row.
    pub fn write(&mut self, rows: Rows, id: usize, payload: &[u8]) -> Result<()> {
        rows.table().write(self.file.sql(), id as i64, &(0..CODE_END), payload).in_file(&self.path)
    }

    /// Adds the description, a JSON object whose `kind` is `volume`, and replaces the target.
    pub fn finish(self, description: &[u8]) -> Result<u64> {
        self.file.publish(description).in_file(&self.path)
    }
}

/// An open stored volume, which never changes. Threads take turns to fetch rows.
pub struct VolumeStore {
    sql: Mutex<Connection>,
    opened: FileIdentity,
    /// Where it is.
    pub path: PathBuf,
    /// The description.
    pub description: Vec<u8>,
    /// The file's size.
    pub bytes: u64,
}

impl VolumeStore {
    /// Opens a database if it holds a volume.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        if path.is_dir() {
            return Ok(None);
        }
        let open = || {
            let (sql, opened) = sqlite::open_to_read(path)?;
            let (description, bytes) = sqlite::describe(&sql, FORMAT_VERSION)?;
            sql.execute_batch("COMMIT").sql()?;

            let found = is_volume(&description).then_some(sql);
            Ok::<_, Error>(found.map(|sql| Self {
                sql: sql.into(),
                opened,
                path: path.to_owned(),
                description,
                bytes,
            }))
        };
        open().in_file(path)
    }

    /// Runs `work` under one lock on the file, which saves taking one for each row.
    pub fn holding<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let run = |statement| self.sql.lock().unpoisoned().execute_batch(statement).sql();
        run("SAVEPOINT hold").in_file(&self.path)?;
        let result = work();
        run("RELEASE hold").ok();
        result
    }

    /// Replaces `out` with a row's payload.
    pub fn read(&self, rows: Rows, id: usize, out: &mut Vec<u8>) -> Result<()> {
        let sql = self.sql.lock().unpoisoned();
        self.opened.validate(&sql).in_file(&self.path)?;
        let read = rows.table().read(&sql, id as i64, &(0..CODE_END), out);
        read.map_err(|error| self.with_file(rows, id, error))
    }

    /// Names the row and the file in an error.
    pub fn with_file(&self, rows: Rows, id: usize, error: Error) -> Error {
        error.at(format_args!("row {id} of the {}", rows.table())).in_file(&self.path)
    }
}

pub(crate) fn is_volume(description: &[u8]) -> bool {
    #[derive(serde::Deserialize)]
    struct DescriptionKind {
        kind: String,
    }
    serde_json::from_slice(description).is_ok_and(|DescriptionKind { kind }| kind == "volume")
}
