//! Drafts a file from one thread, through a buffer.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use octweave_base::output::{Draft, write_synced};
use octweave_base::{Context, Result};

/// Writes a file that the caller publishes.
pub(crate) fn draft(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<Draft> {
    let draft = Draft::file(path)?;
    let files = [File::create(draft.path()).in_file(path)?];
    let mut out = BufWriter::with_capacity(1 << 16, &files[0]);
    write_synced(&files, || Ok(write(&mut out).and_then(|()| out.flush())?)).in_file(path)?;
    Ok(draft)
}
