//! Begins, commits and rolls back a transaction, and wraps each operation in it.

use std::collections::BTreeMap;

use octweave_base::{Context, Error, ErrorKind, Job, Result};
use octweave_tree::CODE_END;

use super::editor::{EditBudget, Editor};
use crate::format::DESCRIPTION_ROW;
use crate::reader::State;
use crate::sqlite::{Sql, Table};
use crate::{Header, Store};

/// The most bytes of metadata.
const MAX_METADATA: usize = 1 << 20;

impl<'a> Editor<'a> {
    /// What a transaction may use of a job's resources.
    pub fn budget(header: &Header, job: &Job) -> Result<EditBudget> {
        // One piece can pass the budget before it is stored, and storing it takes as much again.
        let least = job.reserve + (20 << 20) + 12 * header.block_bytes();
        let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
        Ok(EditBudget { bytes: (4 << 20) + spare / 4, threads: job.threads })
    }

    /// Takes the write lock, and catches up with what others have committed. A draft, which is
    /// thrown away after any failure, needs no journal on disk.
    pub fn begin(store: &'a mut Store, budget: EditBudget, is_draft: bool) -> Result<Self> {
        let journal = if is_draft { "PRAGMA journal_mode = MEMORY;" } else { "" };
        // EXTRA also syncs the folder after the journal is deleted, which is the commit itself.
        let begin = format!("{journal} PRAGMA synchronous = EXTRA; BEGIN IMMEDIATE");
        store.link().validate().in_file(store.path())?;
        store.link().sql.execute_batch(&begin).sql().in_file(store.path())?;
        let committed = Some(store.state.clone());
        let mut editor =
            Self { store, committed, layers: BTreeMap::new(), budget, held: 0, failure: None };
        editor.guard(|editor| {
            let (sql, state) = editor.store.parts();
            *state = State::read(sql)?;
            editor.committed = Some(state.clone());
            editor.store.forget();
            Ok(())
        })?;
        Ok(editor)
    }

    /// Runs one operation. One that is refused has changed nothing. After a failure of the file,
    /// SQLite may have rolled back by itself, so nothing more may be written.
    pub(super) fn guard<T>(&mut self, operation: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let outcome = operation(self).and_then(|value| self.make_room().map(|()| value));
        outcome.in_file(self.store.path()).inspect_err(|error| {
            if !matches!(error.kind(), ErrorKind::Argument | ErrorKind::Input | ErrorKind::Limit) {
                self.failure = Some(error.clone());
            }
        })
    }

    /// Fails if the shape may not change.
    pub(super) fn validate_reshape(&self) -> Result<()> {
        match self.header().node_fields.first() {
            Some(field) => Err(Error::argument(format!(
                "this would change the nodes, which carry the field {}",
                field.name()
            ))
            .with_hint("remove the node fields first")),
            None => Ok(()),
        }
    }

    /// Sets or removes a note.
    pub fn set_metadata(&mut self, key: &str, value: Option<&str>) -> Result<()> {
        self.guard(|editor| {
            let metadata = &mut editor.store.state.header.metadata;
            let others = metadata
                .iter()
                .filter(|(other, _)| *other != key)
                .map(|(key, value)| key.len() + value.len());
            match value {
                Some(value) if others.sum::<usize>() + key.len() + value.len() > MAX_METADATA => {
                    return Err(Error::limit("a database holds at most 1 MiB of metadata"));
                }
                Some(value) => metadata.insert(key.to_owned(), value.to_owned()),
                None => metadata.remove(key),
            };
            Ok(())
        })
    }

    /// Makes every edit durable at once.
    pub fn commit(mut self) -> Result<()> {
        self.guard(|editor| {
            editor.settle()?;
            let (sql, state) = editor.store.parts();
            // Readers tell an edited file by this.
            state.layout.next_id();
            Table::HEADER.delete(sql, DESCRIPTION_ROW)?;
            Table::HEADER.write(
                sql,
                DESCRIPTION_ROW,
                &(0..CODE_END),
                &state.header.to_json(&state.layout),
            )?;
            *state = State::read(sql)?;
            sql.execute_batch("COMMIT").sql()?;
            editor.committed = None;
            Ok(())
        })
    }
}

impl Drop for Editor<'_> {
    fn drop(&mut self) {
        if let Some(committed) = self.committed.take() {
            let (sql, state) = self.store.parts();
            // If this fails too, the journal stays and the next access rolls back.
            sql.execute_batch("ROLLBACK").ok();
            *state = committed;
        }
        self.store.forget();
    }
}
