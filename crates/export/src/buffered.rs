//! Writes a draft, a temporary file that replaces its target when published, from one thread.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use octweave_base::output::{Draft, write_synced};
use octweave_base::{Context, Result};

/// Writes a draft of `path` through a buffer. The caller publishes it.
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
