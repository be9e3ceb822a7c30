//! What is written only for labels: a file for each, and their table.

use std::borrow::Cow;
use std::fs::File;
use std::io::Write;
use std::path::Path;

use octweave_base::output::Draft;
use octweave_base::{Context, Job, Message, Result};
use octweave_surface::{LabelMeasures, Look, Piece, Surface};

use super::format::SurfaceFormat;
use super::write::fill;
use crate::csv::cell;
use crate::exporter::{file_name, refuse_foreign_files, write_buffered};
use crate::side_files::{is_marked, mark};

/// A file's mark depends on its name, so one that the user has renamed or changed is no longer ours.
fn own_name(path: &Path) -> Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}

/// An empty folder that will replace an earlier one of labels' surfaces.
pub fn draft_folder(path: &Path) -> Result<Draft> {
    let draft = Draft::folder(path)?;
    refuse_foreign_files(path, |file| is_marked(&own_name(file), file))
        .in_file(path)
        .map(|()| draft)
}

/// Writes each sheet into a folder, as a file that is named for its label. Returns the first file's warnings.
pub fn write_each(
    surface: &Surface,
    folder: &Path,
    format: SurfaceFormat,
    job: &Job,
) -> Result<Vec<Message>> {
    let (progress, mut warnings, quiet) =
        (job.progress("writing", 2 * surface.labels.len() as u64), None, job.silent());
    let path = |sheet: usize| {
        let name = file_name(&surface.look.labels[sheet].0.replace(' ', "_"));
        let (label, gap) = (surface.labels[sheet], if name.is_empty() { "" } else { "_" });
        folder.join(format!("{label}{gap}{name}.{}", format.extension()))
    };
    for sheet in 0..surface.labels.len() {
        let mut own =
            Surface::new(vec![surface.values[sheet]], surface.is_double, surface.has_normals, job);
        (own.labels, own.units) = (vec![surface.labels[sheet]], surface.units.clone());
        own.look = Look {
            opacities: vec![surface.look.opacity(sheet)],
            ..surface.look.of(&[sheet as u32])
        };
        own.push(Piece { sheet: 0, ..surface.joined(sheet, 1)? }, true)?;
        let found = fill(&own, None, &File::create_new(path(sheet))?, format, &quiet)?;
        warnings.get_or_insert(found);
        progress.add(1)?;
    }
    // One by one as they are written, each would wait for the disk.
    for sheet in 0..surface.labels.len() {
        let path = path(sheet);
        // Without its mark, the folder is refused next time.
        mark(&own_name(&path), &path).ok();
        File::options().write(true).open(path)?.sync_all()?;
        progress.add(1)?;
    }
    Ok(warnings.unwrap_or_default())
}

/// Writes a draft of the labels' table as CSV. `look` has the name and the colour of each row.
pub fn draft_table(rows: &[LabelMeasures], look: &Look, path: &Path) -> Result<Draft> {
    let draft = Draft::file(path)?;
    write_buffered(File::create(draft.path()).in_file(path)?, |out| {
        writeln!(out, "label,name,colour,voxels,volume,area,neighbours")?;
        for (LabelMeasures { label, voxels, volume, area, neighbours, .. }, (name, [r, g, b])) in
            rows.iter().zip(&look.labels)
        {
            let (name, neighbours) =
                (cell(name), Vec::from_iter(neighbours.iter().map(i128::to_string)).join(" "));
            writeln!(
                out,
                "{label},{name},#{r:02x}{g:02x}{b:02x},{voxels},{volume},{area},{neighbours}"
            )?;
        }
        Ok(())
    })
    .in_file(path)?;
    Ok(draft)
}
