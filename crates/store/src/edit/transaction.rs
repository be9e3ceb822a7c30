//! Begins, commits and rolls back a transaction, and wraps each operation in it.

use std::collections::{BTreeMap, HashMap};

use octweave_base::{Context, Error, ErrorKind, Job, Result};
use octweave_tree::CODE_END;

use super::backlog::BacklogFile;
use super::editor::{EditBudget, Editor};
use crate::format::DESCRIPTION_ROW;
use crate::reader::Snapshot;
use crate::sqlite::{SqlResult, SqlTable};
use crate::{Header, Store};

/// The most bytes of metadata.
const MAX_METADATA: usize = 1 << 20;

impl<'a> Editor<'a> {
    /// The share of a job's resources that a transaction may use.
    pub fn budget(header: &Header, job: &Job) -> Result<EditBudget> {
        // One piece can pass the budget before it is stored, and storing it takes as much again.
        let least = job.reserve + (20 << 20) + 12 * header.block_bytes();
        let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
        Ok(EditBudget { bytes: (4 << 20) + spare / 4, job: job.clone() })
    }

    /// Takes the write lock, and catches up with what others have committed. A draft, which is
    /// thrown away after any failure, needs no journal on disk.
    pub fn begin(store: &'a mut Store, budget: EditBudget, is_draft: bool) -> Result<Self> {
        if !is_draft && !store.connection().opened.has_locks {
            let error = Error::new(
                ErrorKind::Io,
                "its storage has no file locks, which an edit needs to keep other programs out",
            );
            return Err(error.with_hint("edit a copy on a local disk").in_file(store.path()));
        }
        let journal = if is_draft { "PRAGMA journal_mode = MEMORY;" } else { "" };
        // EXTRA also syncs the folder after the journal is deleted, which is the commit itself.
        let begin = format!("{journal} PRAGMA synchronous = EXTRA; BEGIN IMMEDIATE");
        store.connection().validate().in_file(store.path())?;
        store.connection().sql.execute_batch(&begin).sql().in_file(store.path())?;
        let committed = Some(store.snapshot.clone());
        let mut editor = Self {
            store,
            committed,
            layers: BTreeMap::new(),
            backlog_file: BacklogFile::new(budget.job.spill(0)),
            backlog_bytes: 0,
            budget,
            piece_bytes: 0,
            outlines: HashMap::new(),
            outline_bytes: 0,
            scratch: Default::default(),
            failure: None,
        };
        editor.run_operation(|editor| {
            let (sql, snapshot) = editor.store.sql_and_snapshot();
            *snapshot = Snapshot::read(sql)?;
            editor.committed = Some(snapshot.clone());
            editor.store.clear_caches();
            Ok(())
        })?;
        Ok(editor)
    }

    /// Runs one operation. If it is refused for its arguments, nothing has changed and the
    /// transaction goes on. After any other failure SQLite may have rolled back by itself, so all
    /// later operations fail too.
    pub(super) fn run_operation<T>(
        &mut self,
        operation: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let outcome = operation(self).and_then(|value| self.enforce_budget().map(|()| value));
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
        self.run_operation(|editor| {
            let metadata = &mut editor.store.snapshot.header.metadata;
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
        self.run_operation(|editor| {
            editor.flush()?;
            let (sql, snapshot) = editor.store.sql_and_snapshot();
            // Readers detect an edit by a greater last id.
            snapshot.layout.next_id();
            SqlTable::HEADER.delete(sql, DESCRIPTION_ROW)?;
            SqlTable::HEADER.write(
                sql,
                DESCRIPTION_ROW,
                &(0..CODE_END),
                &snapshot.header.to_json(&snapshot.layout),
            )?;
            *snapshot = Snapshot::read(sql)?;
            sql.execute_batch("COMMIT").sql()?;
            editor.committed = None;
            Ok(())
        })
    }
}

impl Drop for Editor<'_> {
    fn drop(&mut self) {
        if let Some(committed) = self.committed.take() {
            let (sql, snapshot) = self.store.sql_and_snapshot();
            // If this fails too, the journal stays and the next access rolls back.
            sql.execute_batch("ROLLBACK").ok();
            *snapshot = committed;
        }
        self.store.clear_caches();
    }
}
