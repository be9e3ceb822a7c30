//! Atomic outputs: written under a temporary name, then renamed over the target.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::parallel::Unpoisoned;
use crate::system::swap_names;
use crate::{Context, Error, ErrorKind, Result};

/// Every draft in this process, so that a signal handler can remove them.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file or folder being written beside its target. Dropping it removes it.
#[derive(Debug)]
pub struct Draft {
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    /// An empty file that will replace `target`.
    pub fn file(target: &Path) -> Result<Self> {
        if target.exists() && !target.is_file() {
            let what = if target.is_dir() { "a folder" } else { "not a plain file" };
            return Err(Error::input(format!("the output is {what}")).in_file(target));
        }
        Self::new(target, |path| File::create_new(path).map(drop))
    }

    /// An empty folder that will replace `target`.
    pub fn folder(target: &Path) -> Result<Self> {
        if target.exists() && !target.is_dir() {
            return Err(Error::input("the output must be a folder, and is a file").in_file(target));
        }
        Self::new(target, |path| fs::create_dir(path))
    }

    /// An empty file or folder that will replace `target`, whichever of the two that is.
    pub fn of_any_target(target: &Path, is_folder: bool) -> Result<Self> {
        Self::new(target, |path| match is_folder {
            true => fs::create_dir(path),
            false => File::create_new(path).map(drop),
        })
    }

    /// The draft's name, by which [`Self::find_shared`] finds it.
    pub fn name(&self) -> Vec<u8> {
        self.path.file_name().unwrap_or_default().as_encoded_bytes().to_vec()
    }

    /// Finds the draft folder that another process has made for `target`.
    pub fn find_shared(target: &Path, name: &[u8]) -> Result<PathBuf> {
        let path = resolve(target)?.with_file_name(&*String::from_utf8_lossy(name));
        if path.is_dir() {
            return Ok(path);
        }
        Err(Error::input("this rank does not see the folder that rank 0 writes to")
            .with_hint("name an output on a file system that all ranks share")
            .in_file(target))
    }

    fn new(target: &Path, create: impl Fn(&Path) -> io::Result<()>) -> Result<Self> {
        let resolved = resolve(target)?;
        let folder = resolved.parent().filter(|folder| folder.is_dir());
        let folder =
            folder.ok_or_else(|| Error::input("its folder does not exist")).in_file(target)?;
        let mut drafts = DRAFTS.lock().unpoisoned();
        for attempt in 0.. {
            let path = folder.join(format!(".octweave-{}-{attempt}.partial", std::process::id()));
            match create(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
                result => result.in_file(target)?,
            }
            drafts.push(path.clone());
            return Ok(Self { path, target: resolved });
        }
        unreachable!("the attempts have no end")
    }

    /// Where to write.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where the output will be, with links followed.
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Puts the draft in its target's place. The caller has synced the files that it wrote.
    pub fn publish(self) -> Result<()> {
        sync_folders_in(&self.path);
        // The signal handler takes this lock too, so it cannot run between the two renames.
        let _drafts = DRAFTS.lock().unpoisoned();
        if self.target.is_dir() || (self.path.is_dir() && self.target.exists()) {
            self.swap()?;
        } else {
            if let Ok(old) = fs::metadata(&self.target) {
                fs::set_permissions(&self.path, old.permissions())?;
            }
            fs::rename(&self.path, &self.target)?;
        }
        self.target.parent().into_iter().for_each(sync_folder);
        Ok(())
    }

    /// Afterwards the old output has the draft's name, and goes when the draft is dropped. By then
    /// the new one's name is on the disk.
    fn swap(&self) -> io::Result<()> {
        if swap_names(&self.path, &self.target) {
            return Ok(());
        }
        let aside = self.path.with_extension("old");
        fs::rename(&self.target, &aside)?;
        if let Err(error) = fs::rename(&self.path, &self.target) {
            fs::rename(&aside, &self.target)?;
            return Err(error);
        }
        if fs::rename(&aside, &self.path).is_err() {
            remove(&aside);
        }
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let mut drafts = DRAFTS.lock().unpoisoned();
        discard(&self.path);
        drafts.retain(|path| *path != self.path);
    }
}

/// Follows symbolic links, as a shell's redirection would.
fn resolve(target: &Path) -> Result<PathBuf> {
    fs::canonicalize(target).or_else(|_| std::path::absolute(target)).in_file(target)
}

/// Puts a folder's names on the disk, on the systems that can sync a folder.
pub fn sync_folder(folder: &Path) {
    File::open(folder).and_then(|folder| folder.sync_all()).ok();
}

/// Syncs a folder and all folders under it. Syncing a file does not save its name.
fn sync_folders_in(path: &Path) {
    let Ok(entries) = fs::read_dir(path) else { return };
    for entry in entries.flatten().filter(|entry| entry.file_type().is_ok_and(|is| is.is_dir())) {
        sync_folders_in(&entry.path());
    }
    sync_folder(path);
}

fn remove(path: &Path) {
    fs::remove_file(path).or_else(|_| fs::remove_dir_all(path)).ok();
}

/// Removes a draft. Other threads or ranks may still be adding files to a folder.
fn discard(path: &Path) {
    if !path.is_dir() {
        return remove(path);
    }
    // Under another name they cannot find it.
    let aside = path.with_extension("old");
    let path = if fs::rename(path, &aside).is_ok() { &aside } else { path };
    // One that was being made during the rename can still arrive.
    (0..3).for_each(|_| remove(path));
}

/// Removes every draft, then calls `exit` before any other can be made or published.
pub fn abandon_all(exit: impl FnOnce()) {
    let drafts = DRAFTS.lock().unpoisoned();
    drafts.iter().for_each(|path| discard(path));
    exit();
}

/// Fails if writing `output` would replace `input`, or a folder that holds it.
pub fn protect_input(input: &Path, output: &Path) -> Result<()> {
    match (fs::canonicalize(input), fs::canonicalize(output)) {
        (Ok(source), Ok(target)) if source.starts_with(&target) => {
            let message = format!("the output would replace the input {}", input.display());
            Err(Error::input(message).in_file(output))
        }
        _ => Ok(()),
    }
}

/// Writes to standard output. A reader that has seen enough, such as `head`, cancels the work.
pub fn print_bytes(bytes: &[u8]) -> Result<()> {
    let written = io::stdout().write_all(bytes).and_then(|()| io::stdout().flush());
    written.map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Error::new(ErrorKind::Cancelled, "the reader has gone"),
        _ => error.into(),
    })
}

/// Syncs files in the background while they are written, so that the disk works alongside the
/// processor and little is left to wait for at the end.
pub struct Syncer {
    stop: mpsc::Sender<()>,
    thread: JoinHandle<io::Result<()>>,
}

impl Syncer {
    /// Starts the thread that syncs these files.
    pub fn start(files: &[File]) -> io::Result<Self> {
        let files: Vec<_> = files.iter().map(File::try_clone).collect::<io::Result<_>>()?;
        let (stop, stopped) = mpsc::channel();
        let thread = std::thread::Builder::new().spawn(move || {
            loop {
                match stopped.recv_timeout(Duration::from_millis(50)) {
                    Err(RecvTimeoutError::Timeout) => files.iter().try_for_each(File::sync_data)?,
                    Err(RecvTimeoutError::Disconnected) => return Ok(()),
                    Ok(()) => return files.iter().try_for_each(File::sync_all),
                }
            }
        })?;
        Ok(Self { stop, thread })
    }

    /// Waits until everything written so far is on the disk.
    pub fn finish(self) -> io::Result<()> {
        self.stop.send(()).ok();
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

/// Runs `write`, and returns when what it wrote to `files` is on the disk.
pub fn write_synced<T>(files: &[File], write: impl FnOnce() -> Result<T>) -> Result<()> {
    let syncer = Syncer::start(files)?;
    write()?;
    Ok(syncer.finish()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_published_draft_changes_the_target() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out");
        fs::write(&target, "old").unwrap();
        for (publish, expected) in [(false, "old"), (true, "new")] {
            let draft = Draft::file(&target).unwrap();
            fs::write(draft.path(), "new").unwrap();
            if publish {
                draft.publish().unwrap()
            } else {
                drop(draft)
            }
            assert_eq!(fs::read_to_string(&target).unwrap(), expected);
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        }
        assert!(protect_input(&target, &folder.path().join("./out")).is_err());
        assert!(protect_input(&target, folder.path()).is_err());
        assert!(protect_input(&target, &folder.path().join("other")).is_ok());
    }
}
