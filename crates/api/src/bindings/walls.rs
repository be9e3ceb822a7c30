//! The walls between labels, as arrays.

use std::path::Path;

use octweave_base::{Context, Message};
use octweave_surface::{Piece, Rgb};

use crate::{LabelSurfaces, Result, SurfaceFormat};

/// The number of labels, and the warnings.
pub fn wall_facts(found: &LabelSurfaces) -> (u64, &[Message]) {
    (found.walls.order.len() as u64, &found.warnings.messages)
}

/// Each label's name and colour, in order.
pub fn wall_looks(found: &LabelSurfaces) -> Vec<(String, Rgb)> {
    found.walls.surface.look.of(&found.walls.order).labels
}

/// All walls as one piece, and the labels that its sides stand for.
pub fn shared_walls(found: &LabelSurfaces) -> Result<(Piece, Vec<i128>)> {
    Ok((found.walls.surface.joined(0, found.job.threads)?, found.walls.surface.labels.clone()))
}

/// As [`LabelSurfaces::write`], or with `split` as [`LabelSurfaces::write_split`].
pub fn write_walls(
    found: &LabelSurfaces,
    path: &Path,
    format: SurfaceFormat,
    split: bool,
) -> Result<Vec<Message>> {
    let (draft, warnings) =
        if split { found.draft_split(path, format) } else { found.draft(path, format) }?;
    draft.publish().in_file(path).map(|()| warnings)
}
