//! Writes a surface in any format.

use std::fs::File;
use std::path::Path;

use octweave_base::output::{Draft, write_synced};
use octweave_base::{Context, Error, Job, Message, Result};
use octweave_separate::BorderMesh;
use octweave_surface::{Piece, Points, Surface};

use super::format::SurfaceFormat;
use super::notes::rounded_label;
use super::output::SurfaceWriter;
use super::{glb, obj, ply, stl, vtp};

/// Writes isosurfaces, and returns warnings about what the format has lost.
pub fn write(
    surface: &Surface,
    path: &Path,
    format: SurfaceFormat,
    job: &Job,
) -> Result<Vec<Message>> {
    let (draft, warnings) = draft(surface, None, path, format, job)?;
    draft.publish().in_file(path).map(|()| warnings)
}

/// Writes a draft of the borders between objects, for the caller to publish. Each triangle has its
/// two objects as the fields `a` and `b`, or in OBJ as the name of its group.
pub fn draft_borders(
    borders: &BorderMesh,
    path: &Path,
    format: SurfaceFormat,
    job: &Job,
) -> Result<Draft> {
    if !matches!(format, SurfaceFormat::Vtp | SurfaceFormat::Ply | SurfaceFormat::Obj) {
        return Err(Error::argument("borders are written as VTP, PLY or OBJ").in_file(path));
    }
    let (points, triangles) = (Points::Double(borders.vertices.clone()), borders.triangles.clone());
    let mut surface = Surface::new(vec![0.0], true, false, job);
    surface.push(
        Piece { sheet: 0, own: points.count(), points, triangles, ..Piece::default() },
        true,
    )?;
    draft(&surface, Some(&borders.pairs), path, format, job).map(|(draft, _)| draft)
}

/// Writes a draft, with the warnings about it. `pairs` has the two objects beside each triangle of a border.
pub fn draft(
    surface: &Surface,
    pairs: Option<&[[u32; 2]]>,
    path: &Path,
    format: SurfaceFormat,
    job: &Job,
) -> Result<(Draft, Vec<Message>)> {
    let (draft, mut warnings) = (Draft::file(path)?, Vec::new());
    let files = [File::create(draft.path()).in_file(path)?];
    write_synced(&files, || {
        fill(surface, pairs, &files[0], format, job).map(|found| warnings = found)
    })
    .in_file(path)?;
    Ok((draft, warnings))
}

/// Writes into an empty file, and does not sync it.
pub(super) fn fill(
    surface: &Surface,
    pairs: Option<&[[u32; 2]]>,
    file: &File,
    format: SurfaceFormat,
    job: &Job,
) -> Result<Vec<Message>> {
    let write = match format {
        SurfaceFormat::Ply => ply::write,
        SurfaceFormat::Stl => stl::write,
        SurfaceFormat::Obj => obj::write,
        SurfaceFormat::Glb => glb::write,
        SurfaceFormat::Vtp => vtp::write,
    };
    let mut output = SurfaceWriter::new(file, surface, job);
    output.pairs = pairs;
    let has_values =
        surface.values.len() > 1 && matches!(format, SurfaceFormat::Ply | SurfaceFormat::Vtp);
    if has_values && (0..surface.values.len()).any(|sheet| rounded_label(surface, sheet).is_some())
    {
        output.warnings.push(
            "this format's `value` rounds labels from 2^53 up; .obj and .glb name them exactly"
                .into(),
        );
    }
    if format == SurfaceFormat::Stl && surface.look.shade.is_some() {
        output.warnings.push("STL has no colours, so the sampled values are left out".into());
    }
    write(surface, &mut output).map(|()| output.warnings)
}
