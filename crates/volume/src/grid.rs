//! One variable of a rectilinear model, cut into tiles that live in memory or on disk.

use std::ops::Range;

use octweave_base::pages::Buffer;
use octweave_base::{Extent, Job, ProgressCounter, Result, Spill};

use crate::SampleType;
use crate::indexing::{offset, positions};
use crate::minmax::{EMPTY, MinMax, ValueRange};

/// The cells along a tile's edge. Tiles share their border samples, so every cell lies in one.
pub(crate) const TILE: usize = 16;

/// Fills the vector with the samples of a box, x fastest. NaN means no data.
pub type ReadBox<'a> = Box<dyn FnMut(&[Range<usize>; 3], &mut Vec<f64>) -> Result<()> + 'a>;

/// A three-dimensional array that can be read a box at a time.
pub trait Samples: Send + Sync {
    /// Starts reading, with about `memory` bytes for caches.
    fn open(&self, memory: u64) -> Result<ReadBox<'_>>;

    /// The shape of the boxes that are stored together, if reading part of one is costly.
    fn chunk(&self) -> Option<[usize; 3]> {
        None
    }

    /// The least memory in which it can be read, such as that of one compressed chunk.
    fn least_memory(&self) -> u64 {
        0
    }
}

impl Samples for std::sync::Arc<dyn Samples> {
    fn open(&self, memory: u64) -> Result<ReadBox<'_>> {
        (**self).open(memory)
    }

    fn chunk(&self) -> Option<[usize; 3]> {
        (**self).chunk()
    }

    fn least_memory(&self) -> u64 {
        (**self).least_memory()
    }
}

/// A report of the samples that fail one test, such as being missing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BadSamples {
    /// The first of them, with z slowest.
    pub sample: [usize; 3],
    /// Its value.
    pub value: f64,
    /// How many there are.
    pub count: u64,
}

/// Where a grid's tiles are: in one array, or in a temporary file with each tile's extent.
pub(crate) enum TileStorage {
    Memory(Vec<f64>),
    Disk(Box<Spill>, Vec<Extent>),
}

/// A loaded variable, with its min-max octree. The octree's leaves are the tiles.
pub struct Grid {
    /// The number of samples on each axis.
    pub(crate) shape: [usize; 3],
    /// The number of tiles on each axis.
    pub(crate) tile_counts: [usize; 3],
    /// The samples that a tile has room for on each axis.
    pub(crate) tile_shape: [usize; 3],
    pub(crate) storage: TileStorage,
    pub(crate) minmax: MinMax,
    /// Samples that are NaN, or too large for an `f32`.
    pub missing: Option<BadSamples>,
    /// Samples that are zero or negative.
    pub not_positive: Option<BadSamples>,
}

/// The number of tiles on each axis, and a tile's shape in samples.
fn tiling(shape: [usize; 3]) -> ([usize; 3], [usize; 3]) {
    (shape.map(|n| (n - 1).div_ceil(TILE)), shape.map(|n| n.min(TILE + 1)))
}

fn product(counts: [usize; 3]) -> u64 {
    counts.iter().fold(1u64, |all, n| all.saturating_mul(*n as u64))
}

impl Grid {
    /// The most bytes in a tile.
    pub const TILE_BYTES: u64 = 8 * (TILE as u64 + 1).pow(3);

    /// The bytes of a grid's samples when they are in memory.
    pub fn sample_bytes(shape: [usize; 3]) -> u64 {
        let (tile_counts, tile_shape) = tiling(shape);
        product(tile_counts).saturating_mul(8 * product(tile_shape))
    }

    /// The bytes that always stay in memory: the min-max octree, and where each tile is.
    pub fn index_bytes(shape: [usize; 3]) -> u64 {
        Self::tile_count(shape).saturating_mul(48)
    }

    /// The number of tiles, which are the units of progress that [`Self::load`] reports.
    pub fn tile_count(shape: [usize; 3]) -> u64 {
        product(tiling(shape).0)
    }

    /// Reads all samples once, in slabs, using about `scratch` bytes. The tiles stay in memory if
    /// `resident`, and go to the temporary folder otherwise.
    pub fn load(
        samples: &dyn Samples,
        shape: [usize; 3],
        resident: bool,
        scratch: u64,
        job: &Job,
        progress: &ProgressCounter,
    ) -> Result<Self> {
        let (tile_counts, tile_shape) = tiling(shape);
        let (count, size) = (product(tile_counts) as usize, product(tile_shape) as usize);
        let mut storage = match resident {
            true => TileStorage::Memory(vec![0.0; count * size]),
            false => TileStorage::Disk(Box::new(job.spill(0)), vec![Extent::default(); count]),
        };
        // A reader may hold a slab several times over while it converts it.
        let at_once = ((scratch / 8).min(16 << 20) / Self::TILE_BYTES).max(1) as usize;
        let step = [tile_counts[0].min(at_once), (at_once / tile_counts[0]).max(1), 1];
        let mut read = samples.open(scratch / 2)?;
        let (mut slab, mut values) = (Vec::new(), vec![0.0; size]);
        let (mut bounds, mut flaws) = (Buffer::zeroed(count * size_of::<ValueRange>())?, [None; 2]);
        let leaves: &mut [ValueRange] = bytemuck::cast_slice_mut(&mut bounds);
        for at in positions([0; 3], [0, 1, 2].map(|a| tile_counts[a].div_ceil(step[a]))) {
            let low = [0, 1, 2].map(|a| at[a] * step[a]);
            let high = [0, 1, 2].map(|a| (low[a] + step[a]).min(tile_counts[a]));
            let ranges = [0, 1, 2].map(|a| low[a] * TILE..(high[a] * TILE + 1).min(shape[a]));
            read(&ranges, &mut slab)?;
            for at in positions(low, high) {
                let index = offset(tile_counts, at);
                let tile = TileInSlab {
                    slab: &slab,
                    ranges: &ranges,
                    start: at.map(|i| i * TILE),
                    shape,
                    tile_shape,
                };
                leaves[index] = tile.copy(&mut values, &mut flaws);
                match &mut storage {
                    TileStorage::Memory(all) => {
                        all[index * size..][..size].copy_from_slice(&values)
                    }
                    TileStorage::Disk(spill, extents) => {
                        extents[index] = spill_tile(spill, &values)?
                    }
                }
                progress.add(1)?;
            }
        }
        let [missing, not_positive] = flaws;
        Ok(Self {
            shape,
            tile_counts,
            tile_shape,
            storage,
            minmax: MinMax::new(SampleType::F64, TILE, tile_counts, bounds, job.threads)?,
            missing,
            not_positive,
        })
    }

    /// The least and greatest sample.
    pub fn bounds(&self) -> [f64; 2] {
        self.minmax.bounds(self.minmax.height(), [0; 3])
    }
}

/// Writes a tile, as `f32` if that loses nothing. Its length tells which.
fn spill_tile(spill: &Spill, values: &[f64]) -> Result<Extent> {
    let narrow: Vec<f32> = values.iter().map(|value| *value as f32).collect();
    let exact = narrow.iter().zip(values).fold(true, |all, (a, b)| all & (f64::from(*a) == *b));
    let bytes: &[u8] =
        if exact { bytemuck::cast_slice(&narrow) } else { bytemuck::cast_slice(values) };
    Ok(Extent { offset: spill.push(bytes)?, length: bytes.len() as u32 })
}

/// One tile within a slab.
struct TileInSlab<'a> {
    slab: &'a [f64],
    ranges: &'a [Range<usize>; 3],
    start: [usize; 3],
    shape: [usize; 3],
    tile_shape: [usize; 3],
}

impl TileInSlab<'_> {
    /// Copies the tile to `out` and returns its range of values. Adds its missing samples to
    /// `flaws[0]`, and those that are not positive to `flaws[1]`.
    fn copy(&self, out: &mut [f64], flaws: &mut [Option<BadSamples>; 2]) -> ValueRange {
        let size = [0, 1, 2].map(|a| self.tile_shape[a].min(self.shape[a] - self.start[a]));
        let slab_shape = [0, 1, 2].map(|a| self.ranges[a].len());
        let usable = |value: f64| value.abs() <= f64::from(f32::MAX);
        let ([mut least, mut greatest], mut all_usable) = (EMPTY, true);
        for at in positions([0; 3], [1, size[1], size[2]]) {
            let from =
                offset(slab_shape, [0, 1, 2].map(|a| self.start[a] + at[a] - self.ranges[a].start));
            let row = &self.slab[from..from + size[0]];
            out[offset(self.tile_shape, at)..][..size[0]].copy_from_slice(row);
            for &value in row {
                least = if value < least { value } else { least };
                greatest = if value > greatest { value } else { greatest };
                all_usable &= usable(value);
            }
        }
        if !all_usable || least <= 0.0 {
            // A shared border sample counts in the later tile.
            let own =
                [0, 1, 2].map(|a| size[a] - usize::from(self.start[a] + size[a] < self.shape[a]));
            for at in positions([0; 3], own) {
                let value = out[offset(self.tile_shape, at)];
                if !usable(value) || value <= 0.0 {
                    let sample = [0, 1, 2].map(|a| self.start[a] + at[a]);
                    let flaw = flaws[usize::from(usable(value))].get_or_insert(BadSamples {
                        sample,
                        value,
                        count: 0,
                    });
                    flaw.count += 1;
                    if offset(self.shape, sample) < offset(self.shape, flaw.sample) {
                        (flaw.sample, flaw.value) = (sample, value);
                    }
                }
            }
        }
        [least, greatest]
    }
}
