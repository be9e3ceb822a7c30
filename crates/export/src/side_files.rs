//! Keeps an earlier export's side files, such as `.active`, from passing for the new mesh's.
//!
//! Their formats have no place for a mark of ours, so the mark is in the time of modification: its
//! fraction of a second is a checksum of the file's size and the mesh's name. A file that the user
//! wrote or changed has another time, and is never removed.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use octweave_base::Message;

/// The nanoseconds that mark a side file of `mesh`. Windows keeps times to 100 ns, and a file
/// system that keeps whole seconds gives 0, which is no mark.
fn mark_of(mesh: &str, side: &Metadata) -> u32 {
    let mut sum = flate2::Crc::new();
    sum.update(mesh.as_bytes());
    sum.update(&side.len().to_le_bytes());
    100 * (1 + sum.sum() % 9_999_999)
}

fn since_epoch(time: SystemTime) -> Duration {
    time.duration_since(UNIX_EPOCH).unwrap_or_default()
}

pub(crate) fn mark(mesh: &str, side: &Path) -> io::Result<()> {
    let file = File::options().write(true).open(side)?;
    let (nanos, now) = (mark_of(mesh, &file.metadata()?), since_epoch(SystemTime::now()));
    // Tools such as make complain of a time in the future.
    let seconds = now.as_secs().saturating_sub((nanos > now.subsec_nanos()).into());
    file.set_modified(UNIX_EPOCH + Duration::new(seconds, nanos))
}

pub(crate) fn is_marked(mesh: &str, side: &Path) -> bool {
    side.symlink_metadata().is_ok_and(|about| {
        let nanos = about.modified().map(|time| since_epoch(time).subsec_nanos());
        about.is_file() && nanos.is_ok_and(|nanos| nanos == mark_of(mesh, &about))
    })
}

/// Marks the side files of an export, and removes those that an earlier one left. `files` has the
/// mesh first. Returns a warning for each file that stays and could be taken for one of them.
/// `has_models` says that the format's readers look for `.mod` and `.active` files.
pub fn refresh(files: &[PathBuf], has_models: bool) -> Vec<Message> {
    let Ok(path) = std::path::absolute(&files[0]) else { return Vec::new() };
    let [mesh, stem] =
        [path.file_name(), path.file_stem()].map(|name| name.unwrap_or_default().to_string_lossy());
    for side in files[1..].iter().filter(|side| side.is_file()) {
        // Without its mark, the next export warns about it instead.
        mark(&mesh, side).ok();
    }
    let mut warnings = Vec::new();
    for entry in
        path.parent().and_then(|folder| fs::read_dir(folder).ok()).into_iter().flatten().flatten()
    {
        let name = entry.file_name();
        let text = name.to_string_lossy();
        let is_table = matches!(text.strip_prefix(&*mesh), Some(".materials.csv" | ".hanging.csv"));
        let ending = text.strip_prefix(&*stem).and_then(|rest| rest.strip_prefix('.'));
        let is_model = ending.is_some_and(|ending| {
            ending == "active"
                || ending.strip_suffix(".mod").is_some_and(|field| !field.contains('.'))
        });
        if !(is_table || is_model) || files.iter().any(|new| new.file_name() == Some(&name)) {
            continue;
        }
        let is_removed = is_marked(&mesh, &entry.path()) && fs::remove_file(entry.path()).is_ok();
        if !is_removed && (is_table || has_models) {
            warnings.push(
                format!(
                    "{text} lies beside the mesh, but is no part of this export and may not fit it"
                )
                .into(),
            );
        }
    }
    warnings
}
