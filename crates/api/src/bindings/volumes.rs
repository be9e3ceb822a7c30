//! Volumes whose samples another language holds.

use std::path::PathBuf;

use octweave_base::{Job, Message};
use octweave_volume::{Chunked, Description, PlaneSource, ReadChunk};

use crate::iso::SampleStorage;
use crate::{Error, Resources, Result, Volume};

/// A volume that reads a source. Without one it has samples only [`with_samples`].
pub fn described_volume(
    description: Description,
    source: Option<Box<dyn PlaneSource>>,
    resources: &Resources,
) -> Result<Volume<'static>> {
    description.check()?;
    let data = source.map_or(SampleStorage::Borrowed(&[]), SampleStorage::Stream);
    Ok(Volume::new(description, data, Job::new(resources)?))
}

/// A source whose chunks are read one at a time, on the calling thread.
pub fn chunked_source(
    description: &Description,
    chunk: [usize; 3],
    read: ReadChunk,
    resources: &Resources,
) -> Result<Box<dyn PlaneSource>> {
    Ok(Box::new(Chunked::new(description, chunk, read, &Job::new(&resources.clone().threads(1))?)?))
}

/// The same volume with these samples. The two share one index.
pub fn with_samples<'a>(volume: &Volume, samples: &'a [u8]) -> Result<Volume<'a>> {
    if volume.description.bytes() != samples.len() as u64 {
        return Err(Error::argument("the samples do not fill the shape"));
    }
    let borrowed = Volume::new(
        volume.description.clone(),
        SampleStorage::Borrowed(samples),
        volume.job.clone(),
    );
    Ok(Volume { tree: volume.tree.clone(), ..borrowed })
}

/// Builds the index of samples that will be given again.
pub fn index_samples(volume: &mut Volume, samples: &[u8], leaf: usize) -> Result<()> {
    let mut borrowed = with_samples(volume, samples)?;
    borrowed.index(leaf).map(|_| volume.tree = borrowed.tree)
}

/// Details of a volume that bindings need and the library does not expose.
pub struct VolumeFacts<'a> {
    /// Its shape, type and place.
    pub description: &'a Description,
    /// The files that it is read from.
    pub files: &'a [PathBuf],
    /// Whether that is a stored index.
    pub is_stored_index: bool,
    /// What reading had to assume.
    pub warnings: &'a [Message],
}

/// Those facts about one volume.
pub fn volume_facts<'a>(volume: &'a Volume) -> VolumeFacts<'a> {
    let Volume { description, files, warnings, data, .. } = volume;
    VolumeFacts {
        description,
        files,
        is_stored_index: matches!(data, SampleStorage::StoredIndex(_)),
        warnings: &warnings.messages,
    }
}
