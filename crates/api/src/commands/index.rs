//! The `index` command: stores a volume with its min-max octree.

use std::path::PathBuf;
use std::time::Instant;

use octweave_read_volumes::VolumeOptions;
use serde::Serialize;

use super::common::{Outcome, TotalSeconds, bytes_in};
use super::volume_report::{OctreeReport, open_volume};
use crate::file_kind::{FileKind, sniff};
use crate::{Error, Resources, Result, SampleType};

/// The volume to index, and where to store it.
pub struct IndexOptions {
    pub file: PathBuf,
    pub volume: VolumeOptions,
    pub output: PathBuf,
    pub leaf: usize,
}

/// The size of the index that was written.
#[derive(Serialize)]
pub struct IndexReport {
    #[serde(flatten)]
    pub octree: OctreeReport,
    pub seconds: TotalSeconds,
    #[serde(skip)]
    pub sample_type: SampleType,
    #[serde(skip)]
    pub sample_bytes: u64,
}

/// Stores a volume with its min-max octree.
pub fn index(options: &IndexOptions, resources: &Resources) -> Result<Outcome<IndexReport>> {
    let (started, output) = (Instant::now(), &options.output);
    let volume = open_volume(&options.file, &options.volume, resources)?;
    if sniff(output).is_ok_and(|kind| kind != FileKind::Database) {
        let error = Error::input("the index would replace a file of another kind").in_file(output);
        return Err(error.with_hint("an index is a database; name it OUT.owv"));
    }
    let summary =
        volume.write_index(output, options.leaf).map_err(|error| volume.with_file(error))?;
    let report = IndexReport {
        octree: OctreeReport {
            shape: Some(volume.shape()),
            ..OctreeReport::of(summary, bytes_in(output))
        },
        seconds: TotalSeconds::since(started),
        sample_type: volume.sample_type(),
        sample_bytes: volume.description.bytes(),
    };
    Ok(Outcome { report, warnings: volume.warnings.messages })
}
