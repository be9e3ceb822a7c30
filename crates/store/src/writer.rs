//! Writes a new tree.

use std::path::{Path, PathBuf};

use octweave_base::{Context, Result};
use octweave_tree::{AddressSpace, CODE_END};
use rusqlite::Connection;

use crate::draft::DraftDatabase;
use crate::fill::encode_cells;
use crate::format::PAGE_SIZE;
use crate::header::FileLayout;
use crate::index::{self, Block, GROUP_BLOCKS};
use crate::sqlite::SqlTable;
use crate::{Batch, Encoder, Field, Header, schema};

/// Writes a new database from batches, which may come in any order. The index sorts them.
pub struct Writer {
    file: DraftDatabase,
    path: PathBuf,
    rows: BlockRows,
}

impl Writer {
    /// Starts a database with these fields that will replace `path`.
    pub fn create(path: &Path, fields: &[Field]) -> Result<Self> {
        Self::start(path, fields).in_file(path)
    }

    /// Replaces `path` with a database whose whole domain is void.
    pub fn write_empty(path: &Path, header: &Header) -> Result<()> {
        let (mut writer, space) =
            (Self::create(path, &header.fields)?, AddressSpace::new(&header.domain));
        let (mut encoder, columns) =
            (Encoder::new(space, header.fields.len()), vec![&[][..]; header.fields.len()]);
        encode_cells(&mut encoder, &(0..CODE_END), &[], &columns, &mut |batch| {
            writer.write(batch)
        })?;
        writer.finish(header).map(drop)
    }

    /// Estimates the size of a file whose batches total `payload` bytes. To sum estimates for
    /// several parts, set `is_first` for one: it adds the pages that even an empty file has.
    pub fn estimate_size(payload: u64, fields: usize, is_first: bool) -> u64 {
        // Rows leave the end of each page empty, and those of fields are larger and leave more.
        let slack = if fields == 0 { 0.08 } else { 0.13 };
        let fixed = if is_first { (fields as u64 + 4) * PAGE_SIZE } else { 0 };
        fixed + (payload as f64 * (1.0 + slack)) as u64
    }

    fn start(path: &Path, fields: &[Field]) -> Result<Self> {
        let rows = BlockRows::new(fields, 0)?;
        Ok(Self { file: DraftDatabase::create(path, &rows.tables())?, path: path.to_owned(), rows })
    }

    /// Stores a batch's blocks.
    pub fn write(&mut self, batch: Batch) -> Result<()> {
        self.rows.write(self.file.sql(), batch).in_file(&self.path)
    }

    /// Writes the index and the header, and replaces the target. Returns the file's size.
    pub fn finish(self, header: &Header) -> Result<u64> {
        let path = self.path.clone();
        self.publish(header).in_file(&path)
    }

    fn publish(mut self, header: &Header) -> Result<u64> {
        let groups = self.rows.groups(self.file.sql())?;
        assert_eq!(index::span(&groups, 0).range, 0..CODE_END, "blocks must tile the code space");
        index::store_groups(self.file.sql(), &mut self.rows.layout, None, &groups)?;
        self.file.publish(&header.to_json(&self.rows.layout))
    }
}

/// Stores blocks in a new file, and gathers them into groups.
pub(crate) struct BlockRows {
    layout: FileLayout,
    /// Groups that a later batch will continue.
    open: Vec<Vec<Block>>,
    groups: Vec<Block>,
}

impl BlockRows {
    /// All its rows will have ids above `base`.
    pub fn new(fields: &[Field], base: i64) -> Result<Self> {
        schema::validate(fields, &[])?;
        let mut layout = FileLayout::new(fields.len());
        layout.last_id += base;
        Ok(Self { layout, open: Vec::new(), groups: Vec::new() })
    }

    /// The tables that the file needs.
    pub fn tables(&self) -> Vec<SqlTable> {
        [&[SqlTable::DIRECTORY, SqlTable::SHAPE], &self.layout.fields[..]].concat()
    }

    pub fn write(&mut self, sql: &Connection, batch: Batch) -> Result<()> {
        let blocks = batch.store(sql, &mut self.layout)?;
        let Some(start) = blocks.first().map(|first| first.range.start) else { return Ok(()) };
        let leads = |group: &Vec<Block>| group.last().is_some_and(|block| block.range.end == start);
        let mut group =
            self.open.iter().position(leads).map_or(Vec::new(), |at| self.open.swap_remove(at));
        for block in blocks {
            if group.len() == GROUP_BLOCKS {
                self.close(sql, &std::mem::take(&mut group))?;
            }
            group.push(block);
        }
        if batch.is_last() {
            return self.close(sql, &group);
        }
        self.open.push(group);
        Ok(())
    }

    fn close(&mut self, sql: &Connection, blocks: &[Block]) -> Result<()> {
        self.groups.push(index::store_group(sql, &mut self.layout, blocks)?);
        Ok(())
    }

    /// Ends the open groups, and returns all in Z-order.
    pub fn groups(&mut self, sql: &Connection) -> Result<Vec<Block>> {
        while let Some(group) = self.open.pop() {
            self.close(sql, &group)?;
        }
        self.groups.sort_by_key(|group| group.range.start);
        let follow = |pair: &[Block]| pair[0].range.end == pair[1].range.start;
        assert!(self.groups.windows(2).all(follow), "blocks must leave no gaps");
        Ok(std::mem::take(&mut self.groups))
    }
}
