//! Notices that a file has changed since it was opened.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use octweave_base::system::{FileId, file_id};
use octweave_base::{Error, ErrorKind, Result};

/// A file's identity, length and time of change. One that is missing has none.
type Stamp = Option<(Option<FileId>, u64, Option<SystemTime>)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().map(|found| (file_id(path), found.len(), found.modified().ok()))
}

/// Some files as they were.
#[derive(Default)]
pub(super) struct Watch(Vec<(PathBuf, Stamp)>);

impl Watch {
    pub fn add(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        self.0.extend(paths.into_iter().map(|path| {
            let stamp = stamp(&path);
            (path, stamp)
        }));
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(|(path, _)| &**path)
    }

    pub fn check(&self) -> Result<()> {
        self.0.iter().take(1).try_for_each(|(path, _)| refuse_journal(path))?;
        let Some((path, _)) = self.0.iter().find(|(path, old)| stamp(path) != *old) else {
            return Ok(());
        };
        let what = if path.exists() { "has changed" } else { "has been moved or deleted" };
        Err(Error::new(ErrorKind::Outdated, format!("it {what} since it was opened")).in_file(path))
    }
}

/// Fails if a database has an unfinished edit. Reading it would roll that back, and a viewer never writes.
pub(super) fn refuse_journal(path: &Path) -> Result<()> {
    let Ok(file) = path.canonicalize() else { return Ok(()) };
    let mut journal = file.into_os_string();
    journal.push("-journal");
    if !Path::new(&journal).exists() {
        return Ok(());
    }
    let hint = octweave_base::message![
        "wait for it to end; if its program has stopped, ",
        octweave_base::command("check"),
        " rolls it back"
    ];
    Err(Error::new(ErrorKind::Outdated, "it has an unfinished edit").with_hint(hint).in_file(path))
}
