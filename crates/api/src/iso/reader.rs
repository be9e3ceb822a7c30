//! Opening volume files.

use std::path::{Path, PathBuf};

use octweave_base::{Error, Job, Part, Resources, Result, command, message};
use octweave_iso::StoredIndex;
use octweave_read_volumes::VolumeOptions;
use octweave_volume::SampleType;

use super::volume::{SampleStorage, Volume};
use crate::file_kind::{FileKind, sniff};

/// Says how to read a volume whose file leaves a choice, or has no header.
///
/// ```no_run
/// use octweave::{SampleType, VolumeReader};
///
/// let head = VolumeReader::new().raw([256, 256, 113], SampleType::U16).spacing([1.0, 1.0, 2.0]).open("head.raw")?;
/// # Ok::<(), octweave::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct VolumeReader {
    pub(crate) options: VolumeOptions,
    pub(crate) resources: Resources,
}

impl VolumeReader {
    /// Reads the first frame of the usual variable.
    pub fn new() -> Self {
        Self::default()
    }

    /// Picks a time step, channel, component or PLOT3D block, from 0.
    pub fn frame(mut self, frame: usize) -> Self {
        self.options.frame = Some(frame);
        self
    }

    /// Picks an array of a VTK, netCDF, HDF5 or Zarr file, a PLOT3D quantity, or a DICOM series.
    pub fn variable(mut self, name: impl Into<String>) -> Self {
        self.options.variable = Some(name.into());
        self
    }

    /// Makes the default variable a label image, in an OME-Zarr or HDF5 file that has one beside its grey ones.
    pub fn labels(mut self, wants_labels: bool) -> Self {
        self.options.wants_labels = wants_labels;
        self
    }

    /// Gives a PLOT3D solution its grid.
    pub fn grid(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.grid = Some(path.into());
        self
    }

    /// Reads bare samples, x fastest.
    pub fn raw(mut self, shape: [usize; 3], kind: SampleType) -> Self {
        (self.options.shape, self.options.dtype) = (Some(shape), Some(kind));
        self
    }

    /// Says that the bare samples are big-endian.
    pub fn big_endian(mut self, is_big_endian: bool) -> Self {
        self.options.big_endian = is_big_endian;
        self
    }

    /// Passes over so many bytes before the bare samples.
    pub fn offset(mut self, bytes: u64) -> Self {
        self.options.offset = bytes;
        self
    }

    /// Supplies or overrides the distance between samples.
    pub fn spacing(mut self, spacing: [f64; 3]) -> Self {
        self.options.spacing = Some(spacing);
        self
    }

    /// Sets what reading, and later work on the volume, may use.
    pub fn resources(mut self, resources: &Resources) -> Self {
        self.resources = resources.clone();
        self
    }

    /// Reads the header of a volume file, a folder of slices or a stored index.
    ///
    /// # Errors
    /// If it is malformed or cut short, or a choice does not apply to it.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Volume<'static>> {
        let (path, job) = (path.as_ref(), Job::new(&self.resources)?);
        if !sniff(path).is_ok_and(|kind| kind == FileKind::Database) {
            let file = octweave_read_volumes::open(path, &self.options, &job)?;
            let volume = Volume::new(file.description, SampleStorage::Stream(file.source), job);
            return Ok(Volume {
                path: Some(path.to_owned()),
                files: file.files,
                warnings: file.warnings.into(),
                ..volume
            });
        }
        if (VolumeOptions { wants_labels: false, ..self.options.clone() })
            != VolumeOptions::default()
        {
            let error =
                Error::argument("a stored index holds one volume, as it was read").in_file(path);
            return Err(error.with_hint(message![
                "the ",
                Part::Options,
                " for reading go with ",
                command("index")
            ]));
        }
        let stored = StoredIndex::open(path, &job)?.ok_or_else(|| {
            Error::input("this database holds a mesh, not a volume").in_file(path)
        })?;
        let volume = Volume::new(
            stored.description.clone(),
            SampleStorage::StoredIndex(Box::new(stored)),
            job,
        );
        Ok(Volume { path: Some(path.to_owned()), files: vec![path.to_owned()], ..volume })
    }
}

impl Volume<'static> {
    /// Reads the header of a volume file, a folder of slices or a stored index. A [`VolumeReader`]
    /// has more to say.
    ///
    /// # Errors
    /// If it is malformed or cut short.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        VolumeReader::new().open(path)
    }
}
