//! Reads a database, verifying every row.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use octweave_base::parallel::Unpoisoned;
use octweave_base::text::grouped;
use octweave_base::{Context, Error, ErrorKind, Result};
use octweave_tree::{CODE_END, Code, Counts, Key, Run, Space};
use rusqlite::{Connection, OpenFlags};
use rustc_hash::FxHashMap;

use crate::index::{self, Block};
use crate::sqlite::{self, APPLICATION_ID, DESCRIPTION_ROW, GROUPS_ROW, Sql, Table};
use crate::{ColumnCodec, FORMAT_VERSION, Header, shape};

/// How many groups' lists of blocks are kept, at up to 32 KiB each.
const CACHED_GROUPS: usize = 64;

/// An open database. Threads share it: they take turns to fetch rows, and decode them apart.
pub struct Store {
    path: PathBuf,
    rows: Rows,
    header: Header,
    space: Space,
    version: u32,
    bytes: u64,
    groups: Vec<Block>,
    whole: Block,
    directories: Mutex<FxHashMap<usize, Arc<[Block]>>>,
}

struct Rows {
    connection: Mutex<Connection>,
    /// The statement that fetches a row of each table.
    selects: Vec<String>,
}

impl Rows {
    fn prepare(&mut self, fields: usize) {
        self.selects = Table::all(fields)
            .map(|t| format!("SELECT data FROM {} WHERE id = ?", t.name()))
            .collect();
    }

    /// Replaces `out` with a row's payload.
    fn read(&self, table: Table, row: i64, range: &Range<Code>, out: &mut Vec<u8>) -> Result<()> {
        out.clear();
        {
            let connection = self.connection.lock().unpoisoned();
            let mut select = connection.prepare_cached(&self.selects[table.0]).sql()?;
            let copy = |found: &rusqlite::Row| {
                out.extend_from_slice(found.get_ref(0)?.as_blob()?);
                Ok(())
            };
            select.query_row([row], copy).sql()?;
        }
        match out.split_last_chunk() {
            Some((payload, sum)) if *sum == table.checksum(row, range, payload) => {
                out.truncate(payload.len());
                Ok(())
            }
            _ => Err(Error::damaged("its checksum is wrong")),
        }
    }
}

impl Store {
    /// Opens a database for reading.
    pub fn open(path: &Path) -> Result<Self> {
        Self::load(path).in_file(path)
    }

    fn load(path: &Path) -> Result<Self> {
        let foreign = || Error::input("this is not an octweave database");
        if !sqlite::has_magic(path)? {
            return Err(foreign());
        }
        let connection = sqlite::open(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        // One transaction for the store's whole life: a steady view, and no locking for each row.
        connection
            .execute_batch("PRAGMA cell_size_check = ON; PRAGMA cache_size = -1024; BEGIN")
            .sql()?;
        let pragma =
            |name| connection.pragma_query_value(None, name, |row| row.get::<_, i64>(0)).sql();
        if pragma("application_id")? != i64::from(APPLICATION_ID) {
            return Err(foreign());
        }
        let version = pragma("user_version")? as u32;
        if version != FORMAT_VERSION {
            let message = format!(
                "its format version is {version}, and this octweave reads version {FORMAT_VERSION}"
            );
            return Err(Error::input(message).hint("a newer octweave may read it"));
        }
        let mut rows = Rows { connection: Mutex::new(connection), selects: Vec::new() };
        rows.prepare(0);
        let (all, mut bytes) = (Block { range: 0..CODE_END, ..Block::default() }, Vec::new());
        let header =
            rows.read(Table::HEADER, DESCRIPTION_ROW, &all.range, &mut bytes).and_then(|()| {
                Header::from_json(&bytes).map_err(|error| error.with_kind(ErrorKind::Damaged))
            });
        let header = header.map_err(|error| error.at("the header"))?;
        let groups = rows
            .read(Table::HEADER, GROUPS_ROW, &all.range, &mut bytes)
            .and_then(|()| index::decode(&bytes, &all));
        let groups = groups.map_err(|error| error.at("the index"))?;
        rows.prepare(header.fields.len());
        Ok(Self {
            path: path.to_owned(),
            space: Space::new(&header.domain),
            bytes: std::fs::metadata(path)?.len(),
            whole: index::span(&groups, 0),
            directories: Mutex::default(),
            rows,
            header,
            version,
            groups,
        })
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The description.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The tree's address space.
    pub fn space(&self) -> Space {
        self.space
    }

    /// The file's format version.
    pub fn version(&self) -> u32 {
        self.version
    }

    /// The file's size.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The whole tree's counts.
    pub fn counts(&self) -> Counts {
        self.whole.counts
    }

    /// The number of blocks.
    pub fn blocks(&self) -> u64 {
        self.whole.numbers.end
    }

    /// The memory that the index takes.
    pub fn index_bytes(&self) -> u64 {
        let cached = self.blocks().min((CACHED_GROUPS * index::GROUP_BLOCKS) as u64);
        (self.groups.len() as u64 + cached) * size_of::<Block>() as u64
    }

    /// The first block for which `is_before` is false, or the last. It is asked of groups too.
    fn search(&self, is_before: impl Fn(&Block) -> bool) -> Result<Block> {
        let find = |entries: &[Block]| entries.partition_point(&is_before).min(entries.len() - 1);
        let group = find(&self.groups);
        if let Some(blocks) = self.directories.lock().unpoisoned().get(&group) {
            return Ok(blocks[find(blocks)].clone());
        }
        let blocks = self
            .directory(&self.groups[group])
            .map_err(|e| self.locate(e, "the index", &self.groups[group]))?;
        let mut cache = self.directories.lock().unpoisoned();
        if cache.len() >= CACHED_GROUPS {
            cache.clear();
        }
        cache.insert(group, Arc::clone(&blocks));
        Ok(blocks[find(&blocks)].clone())
    }

    fn directory(&self, group: &Block) -> Result<Arc<[Block]>> {
        let mut bytes = Vec::new();
        self.rows.read(Table::DIRECTORY, group.row, &group.range, &mut bytes)?;
        let blocks = index::decode(&bytes, group)?;
        if index::span(&blocks, group.row) != *group
            || blocks.len() as u64 != group.numbers.end - group.numbers.start
        {
            return Err(Error::damaged("its counts do not add up"));
        }
        Ok(blocks.into())
    }

    /// The block at this place in Z-order.
    pub fn block(&self, number: u64) -> Result<Block> {
        self.search(|block| block.numbers.end <= number)
    }

    /// The block that holds a code.
    pub fn block_at(&self, code: Code) -> Result<Block> {
        self.search(|block| block.range.end <= code)
    }

    /// The block that holds an element.
    pub fn block_of_element(&self, element: u64) -> Result<Block> {
        self.search(|block| block.before.elements + block.counts.elements <= element)
    }

    /// Replaces `runs` with a block's leaves. `bytes` is scratch space.
    pub fn read_shape(
        &self,
        block: &Block,
        bytes: &mut Vec<u8>,
        runs: &mut Vec<Run>,
    ) -> Result<()> {
        let mut read = || {
            self.rows.read(Table::SHAPE, block.row, &block.range, bytes)?;
            shape::decode(&self.space, &block.range, bytes, runs)?;
            let count = |run: &Run| if run.elements == 0xff { 8 } else { run.count() as u64 };
            match runs.iter().map(count).sum::<u64>() == block.counts.elements {
                true => Ok(()),
                false => {
                    Err(Error::damaged("it disagrees with the index about the number of elements"))
                }
            }
        };
        read().map_err(|error| self.locate(error, "the shape", block))
    }

    /// Replaces `values` with the bits of one field. The codec must be set to the block's leaves.
    pub fn read_field(
        &self,
        block: &Block,
        field: usize,
        codec: &mut ColumnCodec,
        bytes: &mut Vec<u8>,
        values: &mut Vec<u32>,
    ) -> Result<()> {
        let read = self.rows.read(Table::field(field), block.row, &block.range, bytes);
        let read = read.and_then(|()| codec.decode(bytes, values));
        read.map_err(|error| {
            self.locate(error, &format!("the field {}", self.header.fields[field].name()), block)
        })
    }

    /// Says which part of the file and of the domain an error is about.
    #[cold]
    pub fn locate(&self, error: Error, what: &str, block: &Block) -> Error {
        let first = block.before.elements;
        let ids = format!(
            "{} to {}",
            grouped(first),
            grouped((first + block.counts.elements).saturating_sub(1).max(first))
        );
        let corner = self.space.cell(Key::new(block.range.start, Key::FINEST)).octant();
        let domain = &self.header.domain;
        let point = domain.point(corner, [0.0; 3]).map(|x| octweave_base::text::rounded(x, 7));
        let point = point[..domain.dimension()].join(", ");
        error
            .at(format_args!("{what} of elements {ids}, which start at ({point})"))
            .in_file(&self.path)
    }

    /// Has SQLite check its own pages, including those that no row uses.
    pub fn check_pages(&self) -> Result<()> {
        let connection = self.rows.connection.lock().unpoisoned();
        let verdict =
            connection.query_row("PRAGMA quick_check(1)", [], |row| row.get::<_, String>(0));
        match verdict.sql().in_file(&self.path)?.as_str() {
            "ok" => Ok(()),
            fault => Err(Error::damaged(format!("SQLite's pages: {}", fault.replace('\n', " ")))
                .in_file(&self.path)),
        }
    }
}
