//! Decodes a database's rows. A fuzzing build of the store accepts any checksum.
//!
//! An input is a list of rows: a byte for the table, a byte for the id, then the payload.

use std::fs;
use std::path::{Path, PathBuf};

use octweave_base::{Job, Result};
use octweave_iso::StoredIndex;
use octweave_store::{FORMAT_VERSION, Store, search_points};
use octweave_tree::Key;
use rusqlite::Connection;

fn table(number: u8) -> String {
    let known = ["header", "directory", "shape", "bricks", "leaves", "grid"];
    let name = known.get(usize::from(number));
    name.map_or_else(|| format!("field_{}", number - 6), |name| (*name).to_owned())
}

fn database(rows: &Path) -> Result<PathBuf> {
    let path = rows.with_extension("owv");
    let (sql, rows) = (Connection::open(&path).unwrap(), fs::read(rows)?);
    let id = u32::from_be_bytes(*b"OCTW");
    sql.execute_batch(&format!(
        "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN;
         PRAGMA application_id = {id}; PRAGMA user_version = {FORMAT_VERSION}"
    ))
    .unwrap();
    for row in crate::parts(&rows, 64) {
        let [number, id, payload @ ..] = row else { continue };
        let (table, data) = (table(*number), [payload, &[0; 8]].concat());
        let create = format!("CREATE TABLE IF NOT EXISTS {table} (id INTEGER PRIMARY KEY, data)");
        sql.execute(&create, []).unwrap();
        sql.execute(&format!("REPLACE INTO {table} VALUES (?, ?)"), (id, data)).unwrap();
    }
    sql.execute_batch("COMMIT").unwrap();
    Ok(path)
}

pub fn tree(rows: &Path, job: &Job) -> Result<()> {
    read_tree(&database(rows)?, job)
}

/// Reads the kept folder of shards, with some rows replaced. Here a row starts with three bytes:
/// its file, its table and its position in the table.
pub fn shards(rows: &Path, job: &Job) -> Result<()> {
    let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/data/format-2.owv");
    let names = ["manifest.owv", "shard-0000.owv", "shard-0001.owv", "shard-0002.owv"];
    let folder = rows.with_extension("owv");
    fs::create_dir(&folder)?;
    for name in names {
        fs::copy(kept.join(name), folder.join(name))?;
    }
    for row in crate::parts(&fs::read(rows)?, 8) {
        let [file, number, position, payload @ ..] = row else { continue };
        let sql = Connection::open(folder.join(names[usize::from(*file) % names.len()])).unwrap();
        sql.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF").unwrap();
        let table = table(*number);
        let id = format!("SELECT id FROM {table} ORDER BY id LIMIT 1 OFFSET {position}");
        // The file may have no such table.
        let update = format!("UPDATE {table} SET data = ? WHERE id = ({id})");
        sql.execute(&update, [[payload, &[0; 8]].concat()]).ok();
    }
    read_tree(&folder, job)
}

fn read_tree(path: &Path, job: &Job) -> Result<()> {
    let store = Store::open(path)?;
    store.header().digest();
    let points = [[0.0; 3], [0.3, 0.6, 0.9], [0.5; 3], [1.0; 3]];
    let scan = || {
        let mut cursor = store.cursor(Key::TOP);
        while cursor.next_batch()?.is_some() {}
        Ok(())
    };
    let last = store.element(store.counts().elements.saturating_sub(1)).and_then(|last| {
        last.map_or(Ok(()), |last| store.neighbours(last.octant(), [-1, 0, 0]).map(drop))
    });
    last.and(search_points(&store, job, &points)).and(scan()).and(octweave_mesh::check(&store, job))
}

pub fn volume(rows: &Path, job: &Job) -> Result<()> {
    StoredIndex::open(&database(rows)?, job)?.map_or(Ok(()), |stored| stored.check(job))
}
