//! Reads the bricks of a stored index that a threshold needs.

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use octweave_base::pages::{Buffer, zeroed};
use octweave_base::parallel::for_each_of;
use octweave_base::{Context, Error, ErrorKind, Job, Resources, Result};
use octweave_store::{Rows, VolumeStore};
use octweave_volume::{
    Description, MinMax, PlaneReader, PlaneSource, Sample, offset, positions, with_sample,
};

use super::bricks::{ARRAY_BYTES, BRICK, BRICKS_PER_TASK, BrickGrid};
use super::codec::{Codec, SampleLayout};
use super::header::Header;
use crate::Threshold;
use crate::threshold::{InsideRange, Side};

/// An open stored index.
pub struct StoredIndex {
    pub(super) store: VolumeStore,
    /// The volume.
    pub description: Description,
    /// The least and greatest stored sample, unless all are NaN.
    pub range: Option<[f64; 2]>,
    /// The cells along a leaf's edge.
    pub leaf: usize,
    bricks: BrickGrid,
    /// How many times a brick has been read.
    fetched: AtomicU64,
}

/// One thread's scratch space.
#[derive(Default)]
struct ReadBuffers {
    codec: Codec,
    payload: Vec<u8>,
    samples: Vec<u8>,
}

impl ReadBuffers {
    /// Reads a database row and decompresses it to `bytes` bytes.
    fn fetch(
        &mut self,
        store: &VolumeStore,
        rows: Rows,
        id: usize,
        bytes: usize,
        layout: SampleLayout,
    ) -> Result<&[u8]> {
        store.read(rows, id, &mut self.payload)?;
        self.samples.resize(bytes, 0);
        let unpacked = self.codec.unpack(&self.payload, layout, &mut self.samples);
        unpacked.map(|()| &self.samples[..]).map_err(|error| store.with_file(rows, id, error))
    }
}

/// Fills an array that is stored in rows of [`ARRAY_BYTES`].
fn read_array(
    store: &VolumeStore,
    rows: Rows,
    layout: SampleLayout,
    array: &mut [u8],
    threads: usize,
) -> Result<()> {
    let parts = array.chunks_mut(ARRAY_BYTES).enumerate();
    for_each_of(threads, parts, ReadBuffers::default, |scratch, (id, part)| {
        part.copy_from_slice(scratch.fetch(store, rows, id, part.len(), layout)?);
        Ok(())
    })
    .map(drop)
}

/// Fails if `bytes` more would exceed the memory budget.
fn validate_memory(bytes: u64, job: &Job) -> Result<()> {
    let least =
        (job.reserve + job.threads as u64 * StoredIndex::THREAD_BYTES).saturating_add(bytes);
    if least > job.memory { Err(job.too_small(least)) } else { Ok(()) }
}

impl StoredIndex {
    /// An upper bound on one thread's memory for packing or unpacking bricks.
    pub const THREAD_BYTES: u64 = ((BRICKS_PER_TASK + 4) * 8 * BRICK.pow(3)) as u64;

    /// Opens a database if it holds a volume, and reads its description.
    pub fn open(path: &Path, job: &Job) -> Result<Option<Self>> {
        VolumeStore::open(path)?.map(|store| Self::describe(store, job).in_file(path)).transpose()
    }

    fn describe(store: VolumeStore, job: &Job) -> Result<Self> {
        let damaged = |error: Error| error.with_kind(ErrorKind::Damaged).at("the header");
        let header: Header = serde_json::from_slice(&store.description)
            .map_err(|error| damaged(Error::damaged(error.to_string())))?;
        let mut description = header.unplaced().map_err(damaged)?;
        let bricks = BrickGrid::new(&description, header.brick);
        // Each brick has a row with a checksum.
        if bricks.counts.iter().product::<usize>() as u64 > store.bytes / 8 {
            return Err(damaged(Error::damaged("it claims more bricks than the file holds")));
        }
        validate_memory(8 * header.coordinates() as u64, job)?;
        let mut coordinates = zeroed(header.coordinates())?;
        let bytes = bytemuck::cast_slice_mut(&mut coordinates);
        read_array(&store, Rows::Grid, SampleLayout { size: 8, row: 3 }, bytes, job.threads)?;
        description.placement = header.placement(coordinates);
        description.check().map_err(damaged)?;
        Ok(Self {
            store,
            description,
            range: header.range(),
            leaf: header.leaf,
            bricks,
            fetched: 0.into(),
        })
    }

    /// The file's size.
    pub fn bytes(&self) -> u64 {
        self.store.bytes
    }

    /// How many times a brick has been read, and how many there are.
    pub fn bricks(&self) -> [u64; 2] {
        [self.fetched.load(Ordering::Relaxed), self.bricks.counts.iter().product::<usize>() as u64]
    }

    /// Reads the leaves and builds the levels above them.
    pub fn tree(&self, job: &Job) -> Result<MinMax> {
        let (kind, shape) =
            (self.description.kind, self.bricks.samples.map(|n| n.div_ceil(self.leaf)));
        validate_memory(MinMax::bytes_for(kind, shape) + self.description.placement.bytes(), job)?;
        let mut leaves = Buffer::zeroed(shape.iter().product::<usize>() * 2 * kind.size())?;
        read_array(
            &self.store,
            Rows::Leaves,
            SampleLayout { size: kind.size(), row: 2 },
            &mut leaves,
            job.threads,
        )?;
        MinMax::new(kind, self.leaf, shape, leaves, job.threads)
    }

    /// Fills `out` with a box of the samples, in memory order. Given a tree and thresholds, it
    /// leaves out the bricks that are more than a step from any active leaf.
    pub(crate) fn fill(
        &self,
        part: &[Range<usize>; 3],
        wanted: Option<(&MinMax, &[Threshold])>,
        out: &mut [u8],
        job: &Job,
    ) -> Result<()> {
        let (bricks, size) = (&self.bricks, self.description.kind.size());
        let is_wanted = self.brick_filter(wanted);
        let low = [0, 1, 2].map(|a| part[a].start / bricks.size[a]);
        let high = [0, 1, 2].map(|a| part[a].end.div_ceil(bricks.size[a]));
        // A task is a row of bricks. In each of their planes it owns one strip of `out`.
        let width = part[0].len() * size;
        let mut tasks: Vec<_> =
            positions(low, [low[0] + 1, high[1], high[2]]).map(|at| (at, Vec::new())).collect();
        for (plane, mut rest) in part[2].clone().zip(out.chunks_mut(width * part[1].len())) {
            let layer = (plane / bricks.size[2] - low[2]) * (high[1] - low[1]);
            for (at, strips) in &mut tasks[layer..][..high[1] - low[1]] {
                let rows = overlap(&bricks.span(offset(bricks.counts, *at))[1], &part[1]);
                strips.extend(rest.split_off_mut(..rows.len() * width));
            }
        }
        let progress = job.progress("read", tasks.len() as u64);
        let task = |scratch: &mut ReadBuffers, (at, mut strips): ([usize; 3], Vec<&mut [u8]>)| {
            for id in (0..high[0] - low[0]).map(|n| offset(bricks.counts, at) + n) {
                let span = bricks.span(id);
                if !is_wanted(&span) {
                    continue;
                }
                let (shape, layout) =
                    (span.each_ref().map(Range::len), SampleLayout { size, row: span[0].len() });
                let samples = scratch.fetch(
                    &self.store,
                    Rows::Bricks,
                    id,
                    shape.iter().product::<usize>() * size,
                    layout,
                )?;
                let [columns, rows, planes] = [0, 1, 2].map(|a| overlap(&span[a], &part[a]));
                for (k, strip) in planes.zip(&mut strips) {
                    for (j, row) in rows.clone().zip(strip.chunks_mut(width)) {
                        let from = offset(
                            shape,
                            [columns.start - span[0].start, j - span[1].start, k - span[2].start],
                        );
                        row[(columns.start - part[0].start) * size..][..columns.len() * size]
                            .copy_from_slice(&samples[from * size..][..columns.len() * size]);
                    }
                }
                self.fetched.fetch_add(1, Ordering::Relaxed);
            }
            progress.add(1)
        };
        self.store
            .holding(|| for_each_of(job.threads, tasks.into_iter(), ReadBuffers::default, task))
            .map(drop)
    }

    /// A test of whether these thresholds need a brick. Without any, every brick passes.
    fn brick_filter<'a>(&self, wanted: Option<(&'a MinMax, &[Threshold])>) -> BrickFilter<'a> {
        let Some((tree, thresholds)) = wanted else { return Box::new(|_| true) };
        with_sample!(self.description.kind, T => {
            let inside_ranges: Vec<_> = thresholds.iter().map(|one| one.inside_range::<T>(self.description.scaling)).collect();
            Box::new(move |span| {
                // The leaves whose samples, and those a step beyond, reach into the brick.
                let leaves = span.each_ref().map(|span| span.start.saturating_sub(2) / tree.leaf()..span.end / tree.leaf() + 1);
                inside_ranges.iter().any(|inside_range| has_active(tree, *inside_range, &leaves, tree.height(), [0; 3]))
            })
        })
    }
}

/// Takes a brick's columns, rows and planes.
type BrickFilter<'a> = Box<dyn Fn(&[Range<usize>; 3]) -> bool + Sync + 'a>;

fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// Whether any of these leaves under a node is active.
fn has_active<T: Sample>(
    tree: &MinMax,
    inside_range: InsideRange<T>,
    leaves: &[Range<usize>; 3],
    height: usize,
    node: [usize; 3],
) -> bool {
    let is_active = inside_range.side(tree.bounds(height, node)) == Side::Both;
    let Some(below) = height.checked_sub(1).filter(|_| is_active) else { return is_active };
    let low = [0, 1, 2].map(|a| (leaves[a].start >> below).max(2 * node[a]));
    let high = [0, 1, 2]
        .map(|a| leaves[a].end.div_ceil(1 << below).min(2 * node[a] + 2).min(tree.shape(below)[a]));
    positions(low, high).any(|child| has_active(tree, inside_range, leaves, below, child))
}

impl PlaneSource for StoredIndex {
    fn open(&self) -> Result<Box<dyn PlaneReader + '_>> {
        let planes = Buffer::zeroed(self.least_memory() as usize)?;
        Ok(Box::new(StoredPlanes {
            stored: self,
            planes,
            next: 0,
            job: Job::new(&Resources::new().threads(1))?,
        }))
    }

    fn least_memory(&self) -> u64 {
        (self.description.plane_bytes() * self.bricks.size[2].min(self.bricks.samples[2])) as u64
    }
}

/// Reads a stored index plane by plane, keeping one layer of bricks in memory.
struct StoredPlanes<'a> {
    stored: &'a StoredIndex,
    planes: Buffer,
    next: usize,
    job: Job,
}

impl PlaneReader for StoredPlanes<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        let (BrickGrid { samples, size, .. }, bytes) =
            (self.stored.bricks, self.stored.description.plane_bytes());
        for plane in planes.chunks_mut(bytes) {
            if self.next.is_multiple_of(size[2]) {
                let part =
                    [0..samples[0], 0..samples[1], self.next..samples[2].min(self.next + size[2])];
                self.stored.fill(&part, None, &mut self.planes, &self.job)?;
            }
            plane.copy_from_slice(&self.planes[self.next % size[2] * bytes..][..bytes]);
            self.next += 1;
        }
        Ok(())
    }
}
