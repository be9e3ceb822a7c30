//! `iso --walls`: writes the surfaces of all labels.

use std::path::PathBuf;
use std::time::Instant;

use octweave_base::input::extension;
use octweave_base::output::{Draft, protect_input};
use octweave_base::{Context, message, option};
use octweave_export::surfaces::draft_folder;
use octweave_read_volumes::VolumeOptions;
use serde::Serialize;

use super::common::{Outcome, bytes_in};
use super::iso::{IsoFiles, IsoOutput};
use super::volume_report::{WorldReport, open_volume};
use crate::{Error, Resources, Result, SurfaceFormat, Walls};

/// The labels, and the outputs that only they have.
pub struct WallsOptions {
    pub walls: Walls,
    /// Whether the output is a folder, with a file for each label.
    pub split: bool,
    pub table: Option<PathBuf>,
}

/// The counts of the walls.
#[derive(Serialize)]
#[serde(tag = "kind", rename = "walls")]
pub struct WallsReport {
    /// How many there are, but for 0.
    pub labels: usize,
    /// With each wall once, whatever the format.
    pub triangles: u64,
    pub vertices: u64,
    #[serde(flatten)]
    pub world: WorldReport,
    pub output: PathBuf,
    pub bytes: u64,
    pub seconds: WallsSeconds,
}

/// The wall time of each step. Extraction includes reading and smoothing.
#[derive(Serialize)]
pub struct WallsSeconds {
    pub extract: f64,
    pub finish: f64,
    pub write: f64,
    pub total: f64,
}

/// What to write, and where. The folder of `cells.stl` is `cells`.
fn target(files: &IsoFiles, split: bool) -> Result<(IsoOutput, PathBuf)> {
    let named = IsoOutput::named(&extension(&files.output));
    let default = (split && named.is_none()).then_some(IsoOutput::Surface(SurfaceFormat::Ply));
    match (files.kind(default)?, split) {
        (IsoOutput::Picture, true) => {
            Err(Error::argument(message![option("split"), " does not go with a picture"]))
        }
        (kind, true) if named.is_some() => Ok((kind, files.output.with_extension(""))),
        (kind, _) => Ok((kind, files.output.clone())),
    }
}

/// Extracts the walls between labels, and writes or draws them. No output is replaced until all are whole.
pub fn walls(
    files: &IsoFiles,
    options: &WallsOptions,
    resources: &Resources,
) -> Result<Outcome<WallsReport>> {
    let (started, (kind, output)) = (Instant::now(), target(files, options.split)?);
    options.walls.check()?;
    let volume = open_volume(
        &files.file,
        &VolumeOptions { wants_labels: true, ..files.volume.clone() },
        resources,
    )?;
    // An output that cannot be written is refused before the work.
    volume.protect_inputs(&output)?;
    drop(if options.split { draft_folder(&output) } else { Draft::file(&output) }?);
    if let Some(table) = &options.table {
        if *table == output || options.split && table.starts_with(&output) {
            return Err(Error::argument(message![
                option("table"),
                " needs a place of its own, apart from the surfaces"
            ]));
        }
        protect_input(&files.file, table).and_then(|()| Draft::file(table))?;
    }
    let found = volume.label_surfaces(&options.walls)?;
    let writing = Instant::now();
    let (draft, lost) = match kind {
        IsoOutput::Picture => {
            (found.draft_picture(&files.view.unwrap_or_default(), &output)?, Vec::new())
        }
        IsoOutput::Surface(format) if options.split => found.draft_split(&output, format)?,
        IsoOutput::Surface(format) => found.draft(&output, format)?,
    };
    if let Some(table) = &options.table {
        found.draft_table(table)?.publish().in_file(table)?;
    }
    draft.publish().in_file(&output)?;
    let ([extract, finish], write) = (found.seconds, writing.elapsed().as_secs_f64());
    let report = WallsReport {
        labels: found.walls.order.len(),
        triangles: found.triangles(),
        vertices: found.vertices(),
        world: WorldReport::of(&volume.description),
        bytes: bytes_in(&output),
        seconds: WallsSeconds { extract, finish, write, total: started.elapsed().as_secs_f64() },
        output,
    };
    Ok(Outcome {
        report,
        warnings: [volume.warnings.messages, found.warnings.messages, lost].concat(),
    })
}
