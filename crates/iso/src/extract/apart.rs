//! Extraction from a file that threads can read apart.
//!
//! Each thread reads a thin slab, and takes it through both passes while it is still in that thread's cache. Only
//! the last step waits for the slab before.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use octweave_base::Result;
use octweave_base::parallel::Unpoisoned;

use super::extraction::Extraction;
use super::layer::LayerScanner;
use super::pieces::{PieceMaker, Unfinished};
use crate::{Slab, SlabReader};

impl PieceMaker<'_> {
    /// One piece for each sheet, made on this thread, unless they take more than `room` bytes.
    fn pieces_within(&self, slab: &Slab, mut room: u64) -> Result<Option<Vec<Unfinished>>> {
        let mut pieces = Vec::new();
        for sheet in 0..self.request.thresholds.len() {
            let field = self.field(slab, sheet);
            let context = self.context(slab, &*field);
            let (mut scanner, mut layers, mut cells) = (LayerScanner::new(&context), Vec::new(), 0);
            for plane in slab.layers.clone() {
                let layer = scanner.scan(plane);
                cells += layer.bytes();
                let below = if layers.is_empty() { self.bytes([layer.in_plane(0), 0]) } else { 0 };
                match room.checked_sub(below + self.bytes(layer.counts())) {
                    Some(left) if cells <= left => room = left,
                    _ => return Ok(None),
                }
                layers.push(layer);
            }
            self.progress.add(layers.len() as u64)?;
            pieces.push(self.emit(&context, &layers, sheet, 1)?);
        }
        Ok(Some(pieces))
    }
}

impl Extraction<'_> {
    /// Extracts every sheet from all of a volume's slabs, and shows each to `see`, maybe more than once.
    /// Returns the share of the time that did not go to reading.
    pub fn add_all(&mut self, slabs: &SlabReader, see: &(dyn Fn(&Slab) + Sync)) -> Result<f64> {
        let (job, thresholds) = (self.maker.job, &self.maker.request.thresholds);
        let (started, working) = (Instant::now(), Mutex::new(0.0));
        let timed = |slab: &Slab, work: &mut dyn FnMut() -> Result<()>| {
            let started = Instant::now();
            see(slab);
            work().map(|()| *working.lock().unpoisoned() += started.elapsed().as_secs_f64())
        };
        let scratch = self.maker.scanner_bytes();
        let Some(thin) = slabs.thin().filter(|_| self.budget / 3 >= 8 * scratch) else {
            slabs.sweep(thresholds, job, |slab| timed(slab, &mut || self.add(slab)))?;
            return Ok(working.into_inner().unpoisoned() / started.elapsed().as_secs_f64());
        };
        // A third of the budget holds what the threads have not yet handed in, and a sixth may hold more slabs.
        let most = ((thin.set_aside + self.budget / 6) / thin.bytes).min(self.budget / 6 / scratch);
        let (threads, stop) = (job.threads.min(most as usize), AtomicBool::new(false));
        let (room, maker) = (self.budget / 3 / threads as u64 - scratch, &self.maker);
        let shared = Mutex::new((&mut self.output, 0));
        thin.sweep((job, threads), (0, &stop), |slab, turn| {
            let mut made = None;
            timed(slab, &mut || maker.pieces_within(slab, room).map(|pieces| made = pieces))?;
            turn.take(|| {
                let Some(pieces) = made.filter(|_| !stop.load(Ordering::Relaxed)) else {
                    stop.store(true, Ordering::Relaxed);
                    return Ok(());
                };
                let (output, done) = &mut *shared.lock().unpoisoned();
                *done += 1;
                let mut pieces = pieces.into_iter();
                timed(slab, &mut || pieces.try_for_each(|piece| output.keep(piece, job.threads)))
            })
        })?;
        *working.lock().unpoisoned() /= threads as f64;
        if stop.swap(false, Ordering::Relaxed) {
            // A slab was too full for a thread's share. All threads now work on one at a time.
            let done = shared.into_inner().unpoisoned().1;
            let own = Mutex::new(self);
            thin.sweep((job, 1), (done, &stop), |slab, turn| {
                turn.take(|| timed(slab, &mut || own.lock().unpoisoned().add(slab)))
            })?;
        }
        Ok(working.into_inner().unpoisoned() / started.elapsed().as_secs_f64())
    }
}
