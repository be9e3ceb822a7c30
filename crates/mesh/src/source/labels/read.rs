//! Streams an image into bricks, a layer of them at a time, on all threads.

use std::ops::Range;
use std::sync::Mutex;

use fearless_simd::{Level, dispatch};
use octweave_base::pages::Buffer;
use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::{Error, Job, Result, Spill, message, option};
use octweave_volume::{Sample, Scaling, offset, positions, with_sample};

use super::cube::{BrickPyramid, SIDE, VOXELS, VoxelWindow, sum};
use super::image::{Image, ImageBrick, keep};
use super::packed::Packer;
use super::settings::Labels;

/// What a thread takes, with room to spare.
pub(super) const THREAD_BYTES: u64 = 1 << 20;

/// A task is up to this many bricks in a row.
const TASK_BRICKS: usize = 32;

/// A voxel's position and value, kept for an error message.
type VoxelValue = ([usize; 3], f64);

/// Fills the image's bricks. Returns whether a label is too large for 32 bits with a sign.
pub(super) fn read(labels: &Labels, image: &mut Image, taken: u64, job: &Job) -> Result<bool> {
    let description = &labels.description;
    let [columns, rows, planes] = description.reorder(labels.part.clone());
    let room = job.memory.saturating_sub(job.reserve + taken);
    let threads = job.threads.min((room / 8 / THREAD_BYTES).max(1) as usize);
    // Where a layer of bricks would not fit, the image is read several times, in strips of rows.
    let row_bytes = columns.len() * description.kind.size();
    let strip = ((room / 2) as usize / (row_bytes * SIDE * SIDE)).max(1) * SIDE;
    let progress = job.progress("read", labels.shape().iter().map(|n| *n as u64).product());
    let mut reader =
        BrickReader { labels, image, threads, idle: Vec::new(), extremes: Mutex::default() };
    for top in rows.clone().step_by(strip) {
        let part = [columns.clone(), top..rows.end.min(top + strip), planes.clone()];
        let plane = row_bytes * part[1].len();
        let (mut layer, mut filled) = (Buffer::zeroed(plane * SIDE.min(planes.len()))?, 0);
        let taken = taken + layer.len() as u64 + threads as u64 * THREAD_BYTES;
        let mut next = planes.start;
        labels.voxels.scan(description.reorder(part.clone()), taken, job, &mut |mut bytes| {
            while !bytes.is_empty() {
                let these = next..planes.end.min(next + SIDE);
                let wanted = these.len() * plane;
                let head;
                (head, bytes) = bytes.split_at(bytes.len().min(wanted - filled));
                if head.len() < wanted {
                    layer[filled..][..head.len()].copy_from_slice(head);
                }
                filled += head.len();
                if filled == wanted {
                    let whole = if head.len() < wanted { &layer[..wanted] } else { head };
                    (next, filled) = (these.end, 0);
                    reader.add(whole, &[part[0].clone(), part[1].clone(), these])?;
                    progress.add((wanted / description.kind.size()) as u64)?;
                }
            }
            Ok(())
        })?;
    }
    match reader.extremes.into_inner().unpoisoned() {
        [Some(negative), Some(large)] => Err(Error::input(format!(
            "{}, and {}: no type of 32 bits holds both",
            named(negative),
            named(large)
        ))),
        [_, large] => Ok(large.is_some()),
    }
}

fn named(([i, j, k], value): VoxelValue) -> String {
    let shown = if f64::from(value as f32) == value && value.fract() != 0.0 {
        (value as f32).to_string()
    } else {
        octweave_base::text::rounded(value, 17)
    };
    format!("the voxel {i},{j},{k} is {shown}")
}

/// Turns slabs of samples into the image's bricks.
struct BrickReader<'a> {
    labels: &'a Labels<'a>,
    image: &'a mut Image,
    threads: usize,
    idle: Vec<BrickBuffers>,
    /// A voxel with a negative label, and one with a label of 2^31 or more.
    extremes: Mutex<[Option<VoxelValue>; 2]>,
}

/// One thread's buffers, and the bricks that it has finished.
struct BrickBuffers {
    packer: Packer,
    greys: BrickPyramid<f64>,
    bytes: Vec<u8>,
    /// For each byte along a task's rows, the bits in which any row differs from the first.
    changes: Vec<u8>,
    /// Finished bricks, each with its first voxel in the whole image.
    done: Vec<([usize; 3], ImageBrick)>,
}

impl BrickReader<'_> {
    /// Takes the samples of a box that is one brick deep. The box is in memory order.
    fn add(&mut self, bytes: &[u8], part: &[Range<usize>; 3]) -> Result<()> {
        let (labels, size) = (self.labels, part.each_ref().map(Range::len));
        let (description, idle) = (&labels.description, Mutex::new(std::mem::take(&mut self.idle)));
        let worker = || {
            let fresh = || BrickBuffers {
                packer: Packer::new(description.z_fastest),
                greys: BrickPyramid::new(description.z_fastest),
                bytes: Vec::new(),
                changes: Vec::new(),
                done: Vec::new(),
            };
            Ok(idle.lock().unpoisoned().pop().unwrap_or_else(fresh))
        };
        let (across, down) = (size[0].div_ceil(TASK_BRICKS * SIDE), size[1].div_ceil(SIDE));
        let (spill, extremes) = (&self.image.spill, &self.extremes);
        self.idle = parallel::for_each(self.threads, across * down, worker, |worker, task| {
            let [x, y] = [task % across * TASK_BRICKS * SIDE, task / across * SIDE];
            let window = VoxelWindow {
                size: [(size[0] - x).min(TASK_BRICKS * SIDE), (size[1] - y).min(SIDE), size[2]],
                start: y * size[0] + x,
                ..VoxelWindow::compact(size)
            };
            let first = [part[0].start + x, part[1].start + y, part[2].start];
            let task = BrickRow { labels, spill, extremes, window, first };
            with_sample!(description.kind, T => task.run::<T>(bytemuck::cast_slice(bytes), worker))
        })?;
        for (first, brick) in self.idle.iter_mut().flat_map(|worker| worker.done.drain(..)) {
            let at = [0, 1, 2].map(|axis| (first[axis] - labels.part[axis].start) / SIDE);
            self.image.bricks[offset(self.image.grid, at)] = brick;
        }
        Ok(())
    }
}

/// A run of bricks along the fastest axis, which one thread packs.
#[derive(Clone, Copy)]
struct BrickRow<'a> {
    labels: &'a Labels<'a>,
    spill: &'a Spill,
    extremes: &'a Mutex<[Option<VoxelValue>; 2]>,
    window: VoxelWindow,
    /// Its first voxel in the whole image, in memory order.
    first: [usize; 3],
}

/// A value's bits as a label, if it is a whole number that fits.
#[inline(always)]
fn label(value: f64) -> (u32, bool) {
    // Adding this leaves the nearest whole number in the low bits.
    const SHIFT: f64 = (3u64 << 51) as f64;
    let fits = (value >= f64::from(i32::MIN)) & (value <= f64::from(u32::MAX));
    ((value + SHIFT).to_bits() as u32, fits & (value + SHIFT - SHIFT == value))
}

impl BrickRow<'_> {
    fn run<T: Sample>(self, samples: &[T], worker: &mut BrickBuffers) -> Result<()> {
        let (window, level) = (self.window, Level::new());
        let top: &[u8] = bytemuck::cast_slice(window.row(samples, 0, 0));
        worker.changes.clear();
        worker.changes.resize(top.len(), 0);
        dispatch!(level, _ => compare_rows(window, samples, &mut worker.changes));
        for x in (0..window.size[0]).step_by(SIDE) {
            let mut task = self;
            task.window.size[0] = (window.size[0] - x).min(SIDE);
            task.window.start += x;
            task.first[0] += x;
            let bytes = x * size_of::<T>()..(x + task.window.size[0]) * size_of::<T>();
            let row = &top[bytes.clone()];
            let is_flat = row[size_of::<T>()..] == row[..row.len() - size_of::<T>()]
                && worker.changes[bytes].iter().all(|bits| *bits == 0);
            let brick = match is_flat.then(|| task.flat(samples[task.window.start])).flatten() {
                Some(brick) => brick,
                None => dispatch!(level, _ => task.varied(samples, worker))?,
            };
            worker.done.push((self.labels.description.reorder(task.first), brick));
        }
        Ok(())
    }

    /// The brick whose samples are all this one, unless it needs a closer look.
    fn flat<T: Sample>(self, sample: T) -> Option<ImageBrick> {
        let value = self.labels.description.scaling.value(sample.to_f64());
        let is_whole = self.window.size == [SIDE; 3];
        let Some(threshold) = self.labels.settings.threshold else {
            let (label, is_valid) = label(value);
            let is_plain = is_valid && label >> 31 == 0 && (is_whole || label == 0);
            return is_plain.then(|| ImageBrick::uniform(label));
        };
        let mut brick = ImageBrick::uniform((value >= threshold).into());
        brick.node.sum = sample.to_f64() * VOXELS as f64;
        is_whole.then_some(brick)
    }

    #[inline(always)]
    fn varied<T: Sample>(self, samples: &[T], worker: &mut BrickBuffers) -> Result<ImageBrick> {
        let (scaling, settings) = (self.labels.description.scaling, self.labels.settings);
        let (voxels, mut all_valid) = (worker.packer.voxels(), true);
        if let Some(threshold) = settings.threshold {
            self.window.fill(samples, voxels, |x| (scaling.value(x.to_f64()) >= threshold).into());
        } else if !T::IS_FLOAT && size_of::<T>() <= 4 && scaling == Scaling::NONE {
            self.window.fill(samples, voxels, |x| x.rank() as u32);
        } else {
            self.window.fill(samples, voxels, |x| {
                let (label, is_valid) = label(scaling.value(x.to_f64()));
                all_valid &= is_valid;
                label
            });
        }
        let mut brick = ImageBrick::default();
        brick.set_labels(&mut worker.packer, self.spill)?;
        if !all_valid || worker.packer.has_high_bit() {
            self.inspect(samples, all_valid)?;
        }
        if settings.threshold.is_some() {
            self.window.fill(samples, &mut worker.greys.heights[0], T::to_f64);
            worker.greys.raise(sum);
            brick.node.sum = worker.greys.heights[super::cube::HEIGHT][0];
            if settings.keep_background || brick.node.is_mixed || brick.node.corner != 0 {
                worker.bytes.clear();
                for [_, y, z] in positions([0; 3], [1, self.window.size[1], self.window.size[2]]) {
                    worker
                        .bytes
                        .extend_from_slice(bytemuck::cast_slice(self.window.row(samples, y, z)));
                }
                brick.greys = keep(&worker.bytes, self.spill)?;
            }
        }
        Ok(brick)
    }

    /// Refuses a value that is no label, and notes those that settle the labels' type.
    #[inline(never)]
    fn inspect<T: Sample>(self, samples: &[T], all_valid: bool) -> Result<()> {
        let description = &self.labels.description;
        let find = |is_odd: &dyn Fn(f64) -> bool| {
            let value = |[x, y, z]: [usize; 3]| {
                description.scaling.value(self.window.row(samples, y, z)[x].to_f64())
            };
            let at = positions([0; 3], self.window.size).find(|at| is_odd(value(*at)))?;
            Some((
                description.reorder([0, 1, 2].map(|axis| self.first[axis] + at[axis])),
                value(at),
            ))
        };
        if !all_valid && let Some(bad) = find(&|value| !label(value).1) {
            let rule = "a label is a whole number of up to 32 bits";
            return Err(Error::input(format!("{}, and {rule}", named(bad))).with_hint(message![
                "number larger labels afresh from 1; ",
                option("threshold").literal("V"),
                " makes labels from a grey image"
            ]));
        }
        let scaled = [T::LOWEST, T::HIGHEST].map(|end| description.scaling.value(end.to_f64()));
        let tests: [fn(f64) -> bool; 2] = [|x| x < 0.0, |x| x > f64::from(i32::MAX)];
        for (side, is_odd) in tests.into_iter().enumerate() {
            if scaled.into_iter().any(is_odd) && self.extremes.lock().unpoisoned()[side].is_none() {
                let found = find(&is_odd);
                let known = &mut self.extremes.lock().unpoisoned()[side];
                *known = known.or(found);
            }
        }
        Ok(())
    }
}

/// Marks the bits in which any row differs from the first. It goes through memory in order.
#[inline(always)]
fn compare_rows<T: Sample>(window: VoxelWindow, samples: &[T], changes: &mut [u8]) {
    let top: &[u8] = bytemuck::cast_slice(window.row(samples, 0, 0));
    for z in 0..window.size[2] {
        for y in 0..window.size[1] {
            let row: &[u8] = bytemuck::cast_slice(window.row(samples, y, z));
            for (change, (a, b)) in changes.iter_mut().zip(row.iter().zip(top)) {
                *change |= a ^ b;
            }
        }
    }
}
