//! Makes one file of a database.

use std::fs::File;
use std::path::Path;

use octweave_base::output::Draft;
use octweave_base::{Context, Error, Job, Result};

use crate::batch::put_head;
use crate::sqlite::SqlTable;
use crate::{Batch, Store, Writer};

/// Blocks go to the writer at about this many bytes.
const BATCH_BYTES: usize = 512 << 10;

impl Store {
    /// Fills a draft with this database as one file, and syncs it. Shards are joined row by row,
    /// without decoding, and a single file is copied.
    pub fn copy_to(&self, draft: &Draft, job: &Job) -> Result<()> {
        let _lock = self.hold()?;
        if self.shards().is_some() {
            return self.join(draft.path(), job);
        }
        let mut from = File::open(self.path()).in_file(self.path())?;
        let mut to = File::create(draft.path()).in_file(draft.path())?;
        std::io::copy(&mut from, &mut to).and_then(|_| to.sync_all()).in_file(draft.path())?;
        if Store::open(draft.path())?.header().digest() != self.header().digest() {
            let error = Error::input("the file has changed since it was opened");
            return Err(error.in_file(self.path()));
        }
        Ok(())
    }

    fn join(&self, path: &Path, job: &Job) -> Result<()> {
        // The writer lists its groups too, and has a cache and a batch.
        let least = job.reserve + 2 * self.index_bytes() + (4 << 20) + self.header().block_bytes();
        if job.memory < least {
            return Err(job.too_small(least));
        }
        let (header, blocks) = (self.header(), self.blocks(None));
        let (mut writer, progress) =
            (Writer::create(path, &header.fields)?, job.progress("merge", blocks));
        let names = header.fields.iter().map(|field| format!("the field {}", field.name()));
        let fields = self.snapshot.layout.fields.iter().copied().zip(names);
        let tables =
            Vec::from_iter([(SqlTable::SHAPE, "the shape".to_owned())].into_iter().chain(fields));
        let (mut batch, mut payload) = (vec![0], Vec::new());
        for number in 0..blocks {
            let block = self.block(None, number)?;
            put_head(&mut batch, &block.range, block.counts);
            for (table, what) in &tables {
                let read = self.read(*table, block.row, &block.range, &mut payload);
                read.map_err(|error| self.locate(error, what, &block))?;
                octweave_base::bytes::put_slice(&mut batch, &payload);
            }
            if batch.len() >= BATCH_BYTES || number + 1 == blocks {
                writer.write(Batch(&batch))?;
                batch.truncate(1);
            }
            progress.add(1)?;
        }
        writer.finish(header).map(drop)
    }
}
