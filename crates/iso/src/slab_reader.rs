//! Brings a volume, or a box of it, into memory a slab at a time.

use std::ops::Range;

use octweave_base::pages::Buffer;
use octweave_base::{Job, Result, memory_option, message};
use octweave_volume::{Description, Leaves, MinMax, PlaneReader, PlaneSource};

use crate::{Index, Slab, StoredIndex, Threshold};

/// Where a volume's samples are.
#[derive(Clone, Copy)]
pub enum Samples<'a> {
    /// All in memory, aligned for their type.
    Memory(&'a [u8]),
    /// In a file that is read from start to end.
    Stream(&'a dyn PlaneSource),
    /// In a stored index.
    StoredIndex(&'a StoredIndex),
}

/// The most to read at once. More gains nothing, and costs fresh memory.
const MOST_BYTES: u64 = 192 << 20;

/// The planes that a slab shares with the one before.
pub(crate) const OVERLAP: usize = 3;

/// Reads a volume, or a box of it, in slabs that fit the memory budget.
pub struct SlabReader<'a> {
    /// The box, as a volume of its own.
    pub description: Description,
    pub(crate) whole: &'a Description,
    pub(crate) samples: Samples<'a>,
    /// The whole volume's min-max octree.
    tree: Option<&'a MinMax>,
    /// The box's index ranges, in memory order.
    pub(crate) part: [Range<usize>; 3],
    /// The number of planes to read at once: a power of two, so that slabs end where stored bricks
    /// do.
    step: usize,
    /// The bytes in use even between slabs: by the program, the index and the grid.
    pub held: u64,
    /// The bytes of the budget that are left to the caller during a sweep.
    pub room: u64,
}

impl<'a> SlabReader<'a> {
    /// Divides the memory budget, leaving at least `least` bytes to the caller. `part` selects a
    /// box by its index ranges.
    pub fn new(
        whole: &'a Description,
        samples: Samples<'a>,
        tree: Option<&'a MinMax>,
        part: Option<[Range<usize>; 3]>,
        least: impl FnOnce(&Description) -> u64,
        job: &Job,
    ) -> Result<Self> {
        let mut description = whole.clone();
        let mut held = job.reserve + whole.placement.bytes() + tree.map_or(0, MinMax::bytes);
        if let Some(part) = &part {
            description.shape = part.each_ref().map(Range::len);
            description.placement = whole.placement.cropped(whole.shape, part);
            held += description.placement.bytes();
        }
        let part = whole.reorder(part.unwrap_or(whole.shape.map(|size| 0..size)));
        held += match samples {
            Samples::Memory(_) => 0,
            Samples::Stream(source) => source.least_memory() + whole.plane_bytes() as u64,
            Samples::StoredIndex(_) => job.threads as u64 * StoredIndex::THREAD_BYTES,
        };
        let mut slab_reader =
            Self { description, whole, samples, tree, part, step: 0, held, room: 0 };
        let plane = if slab_reader.resident().is_some() {
            0
        } else {
            slab_reader.description.plane_bytes() as u64
        };
        let least = held + least(&slab_reader.description) + (OVERLAP as u64 + 1) * plane;
        let spare = job.memory.checked_sub(least).ok_or_else(|| {
            job.too_small(0).with_hint(message![
                "reading the volume takes ",
                memory_option(least),
                ", and a large surface more"
            ])
        })?;
        let depth = slab_reader.part[2].end.next_power_of_two();
        let planes = (spare / 2).min(MOST_BYTES.max(32 * plane)) / plane.max(1);
        slab_reader.step = depth.min(1 << planes.max(1).ilog2());
        slab_reader.room = job.memory - held - slab_reader.capacity() as u64 * plane;
        Ok(slab_reader)
    }

    /// The number of planes in the buffer.
    pub(crate) fn capacity(&self) -> usize {
        (self.step + OVERLAP).min(self.part[2].len())
    }

    /// The samples, if they need no copy.
    fn resident(&self) -> Option<&'a [u8]> {
        match self.samples {
            Samples::Memory(bytes) if self.description.shape == self.whole.shape => Some(bytes),
            _ => None,
        }
    }

    /// The whole volume's min-max octree, shifted to the box.
    pub(crate) fn index_of_box(&self) -> Option<Index<'a>> {
        self.tree
            .map(|tree| Index { tree, shift: self.part.each_ref().map(|part| part.start as isize) })
    }

    /// Visits slabs that cover each layer of cells once, in order. Of a stored index, only the
    /// bricks that these thresholds need are read.
    pub fn sweep(
        &self,
        thresholds: &[Threshold],
        job: &Job,
        mut visit: impl FnMut(&Slab) -> Result<()>,
    ) -> Result<()> {
        let (description, depth) = (&self.description, self.part[2].len());
        let (index, mut done) = (self.index_of_box(), 0);
        self.read(Some(thresholds), job, |planes, bytes| {
            let layers =
                done..if planes.end == depth { depth - 1 } else { planes.end.saturating_sub(2) };
            done = layers.end;
            if layers.is_empty() {
                Ok(())
            } else {
                visit(&Slab { description, layers, planes, bytes, index })
            }
        })
    }

    /// Visits every plane once, in order. Each call gets a run of planes and the number of its
    /// first.
    pub fn scan(&self, job: &Job, mut visit: impl FnMut(usize, &[u8]) -> Result<()>) -> Result<()> {
        let mut done = 0;
        self.read(None, job, |planes, bytes| {
            let first = std::mem::replace(&mut done, planes.end);
            visit(first, &bytes[(first - planes.start) * self.description.plane_bytes()..])
        })
    }

    /// Visits runs of planes, each of which starts with the last three of the one before.
    pub(crate) fn overlapping(
        &self,
        job: &Job,
        visit: impl FnMut(Range<usize>, &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.read(None, job, visit)
    }

    /// The number of planes in each call of [`Self::scan`] but the last, unless one call has them
    /// all.
    pub(crate) fn step(&self) -> Option<usize> {
        (self.resident().is_none() && self.step < self.part[2].end).then_some(self.step)
    }

    /// Builds the box's min-max octree, and also returns the range of its stored samples. The
    /// caller must have included [`Self::tree_bytes`] in `least`.
    pub fn index(&self, leaf: usize, job: &Job) -> Result<(MinMax, Option<[f64; 2]>)> {
        let mut leaves = Leaves::new(self.description.kind, self.description.stored_shape(), leaf)?;
        let progress = job.progress("index", self.description.bytes());
        self.scan(job, |first, planes| leaves.add(first, planes, job.threads, &progress))?;
        leaves.finish(job.threads)
    }

    /// The memory of a min-max octree with this leaf size.
    pub fn tree_bytes(description: &Description, leaf: usize) -> u64 {
        MinMax::bytes_for(description.kind, description.shape.map(|n| n.div_ceil(leaf)))
    }

    /// Visits runs of the box's planes. Each starts with the last [`OVERLAP`] planes of the one
    /// before.
    fn read(
        &self,
        thresholds: Option<&[Threshold]>,
        job: &Job,
        mut visit: impl FnMut(Range<usize>, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let [columns, rows, all] = self.part.clone();
        if let Some(bytes) = self.resident() {
            return visit(all, bytes);
        }
        let plane = self.description.plane_bytes();
        let (mut buffer, mut here) = (Buffer::zeroed(self.capacity() * plane)?, 0..0);
        let mut stream = match self.samples {
            Samples::Stream(source) => Some(self.open_stream(source, job)?),
            _ => None,
        };
        while here.end < all.len() {
            let kept = here.len().min(OVERLAP);
            buffer.copy_within((here.len() - kept) * plane..here.len() * plane, 0);
            let start = all.start + here.end;
            let next = start..all.end.min((start + 1).next_multiple_of(self.step));
            let out = &mut buffer[kept * plane..][..next.len() * plane];
            match (self.samples, &mut stream) {
                (_, Some((planes, room))) => self.read_stream(&mut **planes, room, out, job)?,
                (Samples::StoredIndex(stored), _) => {
                    let wanted = self.tree.zip(thresholds);
                    stored.fill(
                        &[columns.clone(), rows.clone(), next.clone()],
                        wanted,
                        out,
                        job,
                    )?;
                }
                (Samples::Memory(bytes), _) => {
                    let planes = bytes.chunks(self.whole.plane_bytes()).skip(start);
                    planes.zip(out.chunks_mut(plane)).for_each(|(from, to)| self.crop(from, to));
                }
                (Samples::Stream(_), None) => unreachable!("the stream was opened"),
            }
            here = here.end - kept..here.end + next.len();
            visit(here.clone(), &buffer[..here.len() * plane])?;
        }
        Ok(())
    }

    /// Opens a stream at the box's first plane. Also returns a buffer for one uncropped plane.
    fn open_stream(
        &self,
        source: &'a dyn PlaneSource,
        job: &Job,
    ) -> Result<(Box<dyn PlaneReader + 'a>, Buffer)> {
        let (mut planes, mut room) = (source.open()?, Buffer::zeroed(self.whole.plane_bytes())?);
        let (count, at_once) = (self.part[2].start, (16 << 20) / room.len() + 1);
        let progress = job.progress("skip", count as u64);
        for done in (0..count).step_by(at_once) {
            planes.skip(at_once.min(count - done), &mut room)?;
            progress.add(at_once as u64)?;
        }
        Ok((planes, room))
    }

    /// Fills `out` with the stream's next planes, cropped to the box.
    pub(crate) fn read_stream(
        &self,
        planes: &mut dyn PlaneReader,
        room: &mut [u8],
        out: &mut [u8],
        job: &Job,
    ) -> Result<()> {
        let plane = self.description.plane_bytes();
        let progress = job.progress("read", out.len() as u64);
        let at_once = if plane == room.len() { (16 << 20) / plane + 1 } else { 1 };
        for part in out.chunks_mut(at_once * plane) {
            if plane == room.len() {
                planes.read(part)?;
            } else {
                planes.read(room)?;
                self.crop(room, part);
            }
            progress.add(part.len() as u64)?;
        }
        Ok(())
    }

    /// Copies the box's part of a plane.
    fn crop(&self, plane: &[u8], out: &mut [u8]) {
        let ([columns, rows, _], size) = (&self.part, self.whole.kind.size());
        let all = plane.chunks(self.whole.stored_shape()[0] * size).skip(rows.start);
        for (from, to) in all.zip(out.chunks_mut(columns.len() * size)) {
            to.copy_from_slice(&from[columns.start * size..columns.end * size]);
        }
    }
}
