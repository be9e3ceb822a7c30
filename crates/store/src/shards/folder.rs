//! The files in a sharded database's folder, and the labels that tie them together.

use std::path::Path;

use octweave_base::{Error, Result};
use serde::{Deserialize, Serialize};

/// The file with the description and the list of groups.
pub(crate) const MANIFEST: &str = "manifest.owv";

/// A row's id is its shard's number plus one, and then this many bits that count within the shard.
const ROW_BITS: u32 = 40;

pub(crate) fn shard_name(shard: usize) -> String {
    format!("shard-{shard:04}.owv")
}

/// The id before a shard's first.
pub(crate) fn base_row(shard: usize) -> i64 {
    (shard as i64 + 1) << ROW_BITS
}

/// The shard that has a row.
pub(crate) fn shard_of(row: i64) -> Option<usize> {
    usize::try_from((row >> ROW_BITS) - 1).ok()
}

/// What a shard says about itself. The manifest has a copy.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Label {
    pub shard: usize,
    /// A hash of its blocks, which tells it from the same shard of another run.
    pub stamp: String,
}

/// The manifest's own label.
#[derive(Serialize, Deserialize)]
pub(crate) struct ShardList {
    pub shards: Vec<ListedShard>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ListedShard {
    #[serde(flatten)]
    pub label: Label,
    pub bytes: u64,
}

/// Whether a path is the folder of a sharded database, whole or not.
pub fn is_sharded(path: &Path) -> bool {
    [MANIFEST, &shard_name(0)].iter().any(|name| path.join(name).exists())
}

fn has_member_name(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let number = name.strip_prefix("shard-").and_then(|rest| rest.strip_suffix(".owv"));
    name == MANIFEST || number.is_some_and(|number| number.parse::<u32>().is_ok())
}

/// Fails if an output would take the place of one file of a sharded database.
pub fn protect_shards(output: &Path) -> Result<()> {
    let Ok(file) = output.canonicalize() else { return Ok(()) };
    let has_both =
        |folder: &Path| [MANIFEST, &shard_name(0)].map(|name| folder.join(name).exists());
    if has_member_name(&file) && file.parent().map(has_both) == Some([true; 2]) {
        let cause = "the output would replace a part of a sharded database";
        return Err(Error::input(cause).in_file(output));
    }
    Ok(())
}

/// Fails unless a folder that is about to be replaced holds a sharded database and nothing else.
pub(crate) fn refuse_foreign_files(folder: &Path) -> Result<()> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths = entries.map(|entry| entry.path());
    paths.find(|path| !has_member_name(path) || path.is_dir()).map_or(Ok(()), |path| {
        let cause = format!("the folder holds {}, which is no part of a database", path.display());
        Err(Error::input(cause)
            .with_hint("the whole folder is replaced, so name a new or empty one"))
    })
}
