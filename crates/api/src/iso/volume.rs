//! Samples on a grid, in memory or in a file.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use octweave_base::output::protect_input;
use octweave_base::pages::Buffer;
use octweave_base::{Error, Job, Resources, Result};
use octweave_iso::{Samples, SlabReader, StoredIndex, write_index};
use octweave_store::Scalar;
use octweave_volume::{Description, Leaves, MinMax, Placement, PlaneSource, SampleType};

use crate::warnings::Warnings;

/// Where a volume's samples are.
pub enum SampleStorage<'a> {
    Borrowed(&'a [u8]),
    Loaded(Buffer),
    Stream(Box<dyn PlaneSource>),
    StoredIndex(Box<StoredIndex>),
}

/// Samples on a regular, rectilinear or curvilinear grid. NaN means no data.
///
/// One that borrows an array never copies it. One from a file reads it again for each surface,
/// within the memory budget, unless [`Self::index`] has loaded it. Threads may share it.
///
/// ```
/// use octweave::{Iso, Volume};
///
/// let mut dot = [0u8; 27];
/// dot[13] = 1;
/// let volume = Volume::from_slice(&dot, [3, 3, 3])?.regular([0.0; 3], [1.0, 1.0, 6.0])?;
/// let surface = volume.isosurface(&Iso::values([0.5]))?;
/// assert_eq!((surface.vertices(), surface.triangles()), (6, 8));
/// assert!((surface.measure()?.volume.expect("it is closed") - 1.0).abs() < 1e-12);
/// # Ok::<(), octweave::Error>(())
/// ```
pub struct Volume<'a> {
    pub(crate) description: Description,
    pub(crate) data: SampleStorage<'a>,
    /// The min-max octree, and the range of the stored samples.
    pub(crate) tree: Arc<OnceLock<(MinMax, Option<[f64; 2]>)>>,
    pub(crate) job: Job,
    pub(crate) path: Option<PathBuf>,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) warnings: Warnings,
}

/// The size of a min-max octree.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IndexSummary {
    /// The cells along a leaf's edge.
    pub leaf: usize,
    /// The nodes at each depth, from the root down.
    pub nodes_by_depth: Vec<u64>,
    /// The memory that they take.
    pub bytes: u64,
}

impl IndexSummary {
    pub(crate) fn of(description: &Description, leaf: usize) -> Self {
        let nodes_by_depth = MinMax::nodes_by_depth(description.shape.map(|n| n.div_ceil(leaf)));
        Self { leaf, nodes_by_depth, bytes: SlabReader::tree_bytes(description, leaf) }
    }
}

impl<'a> Volume<'a> {
    /// The leaf size at which an index is 0.45% of its volume.
    pub const DEFAULT_LEAF: usize = Leaves::DEFAULT;

    pub(crate) fn new(description: Description, data: SampleStorage<'a>, job: Job) -> Self {
        Self {
            description,
            data,
            tree: Arc::default(),
            job,
            path: None,
            files: Vec::new(),
            warnings: Warnings::default(),
        }
    }

    /// Borrows samples with x fastest. They are one unit apart until they are placed.
    ///
    /// # Errors
    /// If their number is not the shape's.
    pub fn from_slice<T: Scalar>(samples: &'a [T], shape: [usize; 3]) -> Result<Self> {
        Self::borrow(samples, shape, false)
    }

    /// Like [`Self::from_slice`], with z fastest: the C order of an array `[x][y][z]`.
    ///
    /// # Errors
    /// If their number is not the shape's.
    pub fn from_slice_z_fastest<T: Scalar>(samples: &'a [T], shape: [usize; 3]) -> Result<Self> {
        Self::borrow(samples, shape, true)
    }

    fn borrow<T: Scalar>(samples: &'a [T], shape: [usize; 3], z_fastest: bool) -> Result<Self> {
        let description =
            Description { z_fastest, ..Description::new(shape, T::KIND.to_string().parse()?) };
        description.check()?;
        if description.bytes() != size_of_val(samples) as u64 {
            return Err(Error::argument(format!(
                "{} samples do not fill the shape {shape:?}",
                samples.len()
            )));
        }
        Ok(Self::new(
            description,
            SampleStorage::Borrowed(bytemuck::cast_slice(samples)),
            Job::new(&Resources::new())?,
        ))
    }

    fn place(mut self, placement: Placement) -> Result<Self> {
        placement
            .check(self.description.shape)
            .map_err(|error| error.with_kind(octweave_base::ErrorKind::Argument))?;
        self.description.placement = placement;
        Ok(self)
    }

    /// Puts sample `(i, j, k)` at `origin + (i, j, k) × spacing`.
    ///
    /// # Errors
    /// If a spacing is zero, or a number is not finite.
    pub fn regular(self, origin: [f64; 3], spacing: [f64; 3]) -> Result<Self> {
        self.place(Placement::aligned(origin, spacing))
    }

    /// Places the samples by the first three rows of a 4×4 matrix, which may turn, shear or mirror.
    ///
    /// # Errors
    /// If it is singular or not finite.
    pub fn affine(self, index_to_world: [[f64; 4]; 3]) -> Result<Self> {
        self.place(Placement::Regular(index_to_world))
    }

    /// Places the samples by their coordinates along x, y and z.
    ///
    /// # Errors
    /// If a list has the wrong length, or does not rise or fall throughout.
    pub fn rectilinear(self, axes: [Vec<f64>; 3]) -> Result<Self> {
        let identity = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
        self.place(Placement::Rectilinear(identity, axes))
    }

    /// Gives each sample its own point, with x fastest whatever the samples' order.
    ///
    /// # Errors
    /// If there are too many or too few, or one is not finite.
    pub fn curvilinear(self, points: Vec<[f64; 3]>) -> Result<Self> {
        self.place(Placement::Curvilinear(points.into()))
    }

    /// Sets what later calls may use. A borrowed array does not count against the budget.
    ///
    /// # Errors
    /// If the temporary folder cannot be written.
    pub fn resources(mut self, resources: &Resources) -> Result<Self> {
        self.job = Job::new(resources)?;
        Ok(self)
    }

    /// The samples along x, y and z.
    pub fn shape(&self) -> [usize; 3] {
        self.description.shape
    }

    /// The type that they are stored in, before the file's scaling.
    pub fn sample_type(&self) -> SampleType {
        self.description.kind
    }

    /// The least and greatest world coordinates.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        self.description.placement.bounds(self.shape())
    }

    /// The world's unit of length, if the file gives one.
    pub fn units(&self) -> Option<&str> {
        self.description.units.as_deref()
    }

    /// What reading the file had to assume or leave out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings.texts
    }

    /// The least and greatest value, unless all are NaN. Without an index it reads every sample.
    ///
    /// # Errors
    /// If reading fails.
    pub fn range(&self) -> Result<Option<[f64; 2]>> {
        let stored = match (&self.data, self.tree.get()) {
            (SampleStorage::StoredIndex(stored), _) => stored.range,
            (_, Some((_, range))) => *range,
            _ => self.for_index(Leaves::LARGEST)?.index(Leaves::LARGEST, &self.job)?.1,
        };
        let scaled = stored.map(|range| range.map(|end| self.description.scaling.value(end)));
        Ok(scaled.map(|[a, b]| [a.min(b), a.max(b)]))
    }

    /// Loads the samples if they are in a file, and builds their min-max octree. Surfaces then cost
    /// time by their own size and not by the volume's.
    ///
    /// # Errors
    /// If `leaf` is not from 1 to 256, reading fails, or they do not fit in the budget.
    pub fn index(&mut self, leaf: usize) -> Result<IndexSummary> {
        if let SampleStorage::Stream(_) | SampleStorage::StoredIndex(_) = self.data {
            self.data = SampleStorage::Loaded(self.load()?);
        }
        self.tree = Arc::new(self.for_index(leaf)?.index(leaf, &self.job)?.into());
        Ok(IndexSummary::of(&self.description, leaf))
    }

    /// Writes a stored index: the samples in compressed bricks, and their min-max octree. A surface
    /// from it reads only the bricks that it passes through.
    ///
    /// # Errors
    /// If `leaf` is not from 1 to 256, reading or writing fails, or the budget is too small.
    pub fn write_index(&self, path: impl AsRef<Path>, leaf: usize) -> Result<IndexSummary> {
        self.protect_inputs(path.as_ref())?;
        write_index(&self.for_index(leaf)?, leaf, path.as_ref(), &self.job)?;
        Ok(IndexSummary::of(&self.description, leaf))
    }

    /// A copy of all samples.
    pub(super) fn load(&self) -> Result<Buffer> {
        let (bytes, plane) = (self.description.bytes(), self.description.plane_bytes());
        let slabs =
            SlabReader::new(&self.description, self.samples(), None, None, |_| bytes, &self.job)?;
        let mut all = Buffer::zeroed(bytes as usize)?;
        slabs.scan(&self.job, |first, planes| {
            all[first * plane..][..planes.len()].copy_from_slice(planes);
            Ok(())
        })?;
        Ok(all)
    }

    /// Fails if `output` would replace a file that is read.
    pub(crate) fn protect_inputs(&self, output: &Path) -> Result<()> {
        self.files.iter().try_for_each(|input| protect_input(input, output))
    }

    pub(super) fn samples(&self) -> Samples<'_> {
        match &self.data {
            SampleStorage::Borrowed(bytes) => Samples::Memory(bytes),
            SampleStorage::Loaded(bytes) => Samples::Memory(bytes),
            SampleStorage::Stream(source) => Samples::Stream(&**source),
            SampleStorage::StoredIndex(stored) => Samples::StoredIndex(stored),
        }
    }

    fn for_index(&self, leaf: usize) -> Result<SlabReader<'_>> {
        Leaves::validate(leaf)?;
        let least = |all: &Description| {
            SlabReader::tree_bytes(all, leaf) + self.job.threads as u64 * StoredIndex::THREAD_BYTES
        };
        SlabReader::new(&self.description, self.samples(), None, None, least, &self.job)
    }

    /// A box of the samples, with the index if there is one.
    pub(crate) fn slabs(
        &self,
        part: Option<[Range<usize>; 3]>,
        least: impl FnOnce(&Description) -> u64,
    ) -> Result<SlabReader<'_>> {
        self.slabs_in(&self.job, part, least)
    }

    /// The same within another job's budget.
    pub(super) fn slabs_in(
        &self,
        job: &Job,
        part: Option<[Range<usize>; 3]>,
        least: impl FnOnce(&Description) -> u64,
    ) -> Result<SlabReader<'_>> {
        if let (SampleStorage::StoredIndex(stored), None) = (&self.data, self.tree.get()) {
            self.tree.set((stored.tree(&self.job)?, stored.range)).ok();
        }
        let loaded =
            if let SampleStorage::Loaded(bytes) = &self.data { bytes.len() as u64 } else { 0 };
        let (mut job, tree) = (job.clone(), self.tree.get().map(|(tree, _)| tree));
        job.reserve += loaded;
        SlabReader::new(&self.description, self.samples(), tree, part, least, &job)
    }
}

impl fmt::Debug for Volume<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Volume")
            .field("path", &self.path)
            .field("shape", &self.shape())
            .field("sample_type", &self.sample_type())
            .finish_non_exhaustive()
    }
}
