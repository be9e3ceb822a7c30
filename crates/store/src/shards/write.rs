//! Writes a sharded database. Each rank has a [`ShardWriter`], and one of them the [`ShardsDraft`].

use std::fs::File;
use std::path::{Path, PathBuf};

use octweave_base::bytes::{Cursor, put, put_round, put_slice};
use octweave_base::output::Draft;
use octweave_base::{Context, Error, Result};
use octweave_tree::CODE_END;
use xxhash_rust::xxh3::Xxh3Default;

use super::folder::{Label, ListedShard, MANIFEST, ShardList, base_row, shard_name};
use crate::draft::{NewFile, folder_draft_for, replace_with};
use crate::format::{DESCRIPTION_ROW, LABEL_ROW, SHARDED_VERSION};
use crate::header::FileLayout;
use crate::sqlite::SqlTable;
use crate::writer::BlockRows;
use crate::{Batch, Field, Header, index};

fn json(value: &impl serde::Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("strings and numbers always serialize")
}

fn create(path: &Path, tables: &[SqlTable]) -> Result<NewFile> {
    File::create_new(path)?;
    NewFile::create(path, tables, SHARDED_VERSION)
}

/// Writes the blocks of one range of the Z-order. Its batches may come in any order.
pub struct ShardWriter {
    file: NewFile,
    rows: BlockRows,
    shard: usize,
    stamp: Xxh3Default,
    /// Where the shard is now, and where it will be.
    draft: PathBuf,
    path: PathBuf,
}

impl ShardWriter {
    /// Starts a shard in the draft folder of the database `output`.
    pub fn create([draft, output]: [&Path; 2], shard: usize, fields: &[Field]) -> Result<Self> {
        let [draft, path] = [draft, output].map(|folder| folder.join(shard_name(shard)));
        let rows = BlockRows::new(fields, base_row(shard)).in_file(output)?;
        let file = create(&draft, &rows.tables()).in_file(&path)?;
        Ok(Self { file, rows, shard, stamp: Xxh3Default::new(), draft, path })
    }

    /// Stores a batch's blocks.
    pub fn write(&mut self, batch: Batch) -> Result<()> {
        self.stamp.update(batch.0);
        self.rows.write(&self.file.sql, batch).in_file(&self.path)
    }

    /// Puts the shard on the disk. Returns what [`ShardsDraft::publish`] needs to know of it.
    pub fn finish(self) -> Result<Vec<u8>> {
        let path = self.path.clone();
        self.close().in_file(&path)
    }

    fn close(mut self) -> Result<Vec<u8>> {
        let groups = self.rows.groups(&self.file.sql)?;
        let label = Label { shard: self.shard, stamp: format!("{:032x}", self.stamp.digest128()) };
        self.file.finish(LABEL_ROW, &json(&label))?;
        let listed = ListedShard { label, bytes: self.draft.metadata()?.len() };
        let mut receipt = Vec::new();
        put_slice(&mut receipt, &json(&listed));
        put(&mut receipt, groups.len() as u64);
        if let Some((first, last)) = groups.first().zip(groups.last()) {
            put_round(&mut receipt, first.range.start);
            put_round(&mut receipt, last.range.end);
            put_slice(&mut receipt, &index::encode(&groups));
        }
        Ok(receipt)
    }
}

/// The folder of a sharded database, under a temporary name.
pub struct ShardsDraft {
    draft: Draft,
    path: PathBuf,
}

impl ShardsDraft {
    /// An empty folder that will replace `path`.
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self { draft: folder_draft_for(path)?, path: path.to_owned() })
    }

    /// The folder in which to write the shards.
    pub fn draft(&self) -> &Draft {
        &self.draft
    }

    /// Writes the manifest, and replaces the target. `receipts` are what each shard's writer
    /// returned, in order. Returns the size of all files.
    pub fn publish(self, header: &Header, receipts: &[Vec<u8>]) -> Result<u64> {
        let bytes = self.write_manifest(header, receipts).in_file(&self.path)?;
        replace_with(self.draft).in_file(&self.path).map(|_| bytes)
    }

    fn write_manifest(&self, header: &Header, receipts: &[Vec<u8>]) -> Result<u64> {
        let (mut shards, mut groups, mut end) = (Vec::<ListedShard>::new(), Vec::new(), 0);
        for receipt in receipts {
            let mut cursor = Cursor(receipt);
            let listed = serde_json::from_slice(cursor.slice()?);
            shards.push(listed.map_err(|error| Error::damaged(error.to_string()))?);
            if cursor.number::<u64>()? > 0 {
                assert_eq!(cursor.round()?, end, "shards must follow each other");
                end = cursor.round()?;
                // No entry depends on those before it, so the lists are simply joined.
                groups.extend_from_slice(cursor.slice()?);
            }
        }
        assert_eq!(end, CODE_END, "shards must tile the code space");
        let path = self.draft.path().join(MANIFEST);
        let (file, mut layout) = (create(&path, &[])?, FileLayout::new(header.fields.len()));
        let (row, bytes) = (layout.next_id(), shards.iter().map(|shard| shard.bytes).sum::<u64>());
        layout.indexes.insert(None, row);
        SqlTable::HEADER.write(&file.sql, row, &(0..CODE_END), &groups)?;
        SqlTable::HEADER.write(
            &file.sql,
            LABEL_ROW,
            &(0..CODE_END),
            &json(&ShardList { shards }),
        )?;
        file.finish(DESCRIPTION_ROW, &header.to_json(&layout))?;
        Ok(bytes + path.metadata()?.len())
    }
}
