//! Shares an image's planes among threads, and gathers their pieces.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use fearless_simd::Level;
use octweave_base::parallel::{Unpoisoned, for_each_of};
use octweave_base::{Job, Result};
use octweave_surface::{Piece, Surface, Walls};
use octweave_volume::Description;

use super::lattice::Lattice;
use super::net::{Net, Shared};
use super::palette::Palette;
use super::plane::Plane;
use super::{Selection, links, smooth};
use crate::SlabReader;
use crate::extract::needs_doubles;

/// A task reads two planes more than its own, so it should have this many.
const PLANES: usize = 12;

/// The size at which a piece ends, if the budget allows.
const PIECE_BYTES: u64 = 32 << 20;

/// Which walls to extract.
#[derive(Clone, Debug, Default)]
pub struct WallOptions {
    /// The labels.
    pub selection: Selection,
    /// How many times to smooth them.
    pub smooth: u32,
}

/// The memory of one thread's two planes.
fn thread_bytes(description: &Description) -> u64 {
    let [width, height, _] = description.stored_shape();
    2 * Plane::BYTES * (width as u64 + 96) * (height as u64 + 2)
}

/// What extraction needs beside the samples.
pub fn least_memory_for_walls(description: &Description) -> u64 {
    2 * thread_bytes(description) + (8 << 20)
}

/// Extracts the walls. What does not fit in the budget goes to the temporary folder, but smoothing needs it all.
pub fn extract_walls(slabs: &SlabReader, options: &WallOptions, job: &Job) -> Result<Walls> {
    let (description, is_smoothed) = (&slabs.description, options.smooth > 0);
    let (world, shape, is_double) =
        (Lattice::new(description)?, description.stored_shape(), needs_doubles(description));
    let mut job = job.clone();
    job.threads = job.threads.min((slabs.room / 4 / thread_bytes(description)).max(1) as usize);
    // Of the rest, the labels get a quarter, finished pieces an eighth, and those that are being made the remainder.
    let (job, room) = (&job, (slabs.room - job.threads as u64 * thread_bytes(description)) / 8);
    let indices = Lattice::of_indices(shape);
    let shared = Shared {
        description,
        palette: Palette::new(description, &options.selection, 2 * room, job),
        lattice: if is_smoothed { &indices } else { &world },
        links: links::table(),
        level: Level::new(),
        is_double: is_double && !is_smoothed,
        is_mirrored: description.placement.is_mirrored(description.shape) != description.z_fastest,
        piece_bytes: [PIECE_BYTES.min(room / job.threads as u64), 5 * room],
        large: Mutex::new(()),
        job,
        progress: job.progress("walls", shape[2] as u64 + 1),
    };
    let mut surface = Surface::new(vec![0.0], shared.is_double, false, job);
    surface.units = description.units.clone();
    let (idle, held) = (Mutex::new(Vec::new()), AtomicU64::new(0));
    let mut done = 0;
    slabs.overlapping(job, |planes, bytes| {
        let (start, end) =
            (done, if planes.end == shape[2] { shape[2] + 1 } else { planes.end - 1 });
        let count = job.threads * ((end - start) / PLANES / job.threads).clamp(1, 4);
        let mut pieces = Vec::from_iter((0..count.min(end - start)).map(|_| Vec::new()));
        let (count, size) = (pieces.len(), description.plane_bytes());
        let samples = |plane: usize| {
            (plane < shape[2]).then(|| &bytes[(plane - planes.start) * size..][..size])
        };
        let net = || idle.lock().unpoisoned().pop().unwrap_or_else(|| Net::new(description));
        let used =
            for_each_of(job.threads, pieces.iter_mut().enumerate(), net, |net, (task, pieces)| {
                let [first, last] =
                    [task, task + 1].map(|task| start + (end - start) * task / count);
                net.extract(first..last, &samples, &shared, &mut |mut piece: Piece| {
                    piece.shrink();
                    let is_resident =
                        held.fetch_add(piece.bytes(), Ordering::Relaxed) + piece.bytes() <= room;
                    pieces.push(surface.hold(piece, is_resident)?);
                    Ok(())
                })
            })?;
        idle.lock().unpoisoned().extend(used);
        done = end;
        pieces.into_iter().flatten().try_for_each(|piece| surface.push_held(piece))
    })?;
    surface.labels = shared.palette.finish();
    let mut voxels = vec![0; surface.labels.len()];
    for net in idle.into_inner().unpoisoned() {
        voxels.iter_mut().zip(net.known.voxels).for_each(|(all, own)| *all += own);
    }
    let mut walls = Walls::new(surface, voxels);
    if is_smoothed {
        let mut job = job.clone();
        job.reserve = slabs.held;
        let lattice =
            smooth::Grid { shape, world: &world, is_double, is_mirrored: shared.is_mirrored };
        walls.change(smooth::BYTES, &job, |piece, voxels| {
            smooth::smooth(piece, voxels, &lattice, options.smooth, &job)
        })?;
    }
    Ok(walls)
}
