//! A file's extension and first bytes, by which its format is recognised.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

/// The first bytes of a plain file. Anything else is refused, since reading a pipe could block.
pub fn file_start(path: &Path, count: u64) -> Result<Vec<u8>> {
    refuse_address(path)?;
    if !path.metadata()?.is_file() {
        return Err(Error::input("this is not a plain file"));
    }
    let mut start = Vec::new();
    File::open(path)?.take(count).read_to_end(&mut start)?;
    Ok(start)
}

/// A path's extension in lower case. It is empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Fails if a path is an address on the network, such as `s3://bucket/image.zarr`.
pub fn refuse_address(path: &Path) -> Result<()> {
    let text = path.to_string_lossy().to_ascii_lowercase();
    // Python's paths turn two slashes into one.
    let is_scheme =
        |(name, _)| ["http", "https", "ftp", "s3", "gs", "gcs", "az", "abfs"].contains(&name);
    match text.split_once(":/").is_some_and(is_scheme) && !path.exists() {
        true => Err(Error::input("this is on the network, and octweave reads only local files")
            .with_hint("download it, or open it in Python and pass the array")),
        false => Ok(()),
    }
}

/// Whether a path names the metadata file inside a Zarr store, and not the store's folder.
pub fn is_zarr_metadata(path: &Path) -> bool {
    path.ends_with("zarr.json") || path.ends_with(".zarray")
}
