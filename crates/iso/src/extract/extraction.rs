//! Drives an extraction: runs both passes over each slab, in pieces that fit the memory budget.

use std::ops::Range;

use octweave_base::parallel::for_each_of;
use octweave_base::{Job, Result, message, option};
use octweave_surface::Surface;
use octweave_volume::Description;

use super::context::SlabContext;
use super::layer::{Layer, LayerScanner};
use super::options::{CrossingCounts, ExtractOptions};
use super::pieces::{Output, PieceMaker};
use super::precision::needs_doubles;
use super::runs::shrinking_runs;
use crate::Slab;

/// An extraction under way. It takes the volume's slabs in order.
pub struct Extraction<'a> {
    pub(super) maker: PieceMaker<'a>,
    /// The bytes that it may use: a third each for the cell lists, the piece being written, and the
    /// finished pieces that stay in memory.
    pub(super) budget: u64,
    pub(super) output: Output,
}

impl<'a> Extraction<'a> {
    /// The least memory for one thread on planes of this shape, if the surface is small.
    pub fn least_memory(description: &Description) -> u64 {
        3 * LayerScanner::bytes(description)
    }

    /// Starts on a volume with at least two samples on each axis, within `budget` bytes.
    pub fn new(
        description: &'a Description,
        request: &'a ExtractOptions,
        budget: u64,
        job: &'a Job,
    ) -> Self {
        let values = request.thresholds.iter().map(|threshold| threshold.number()).collect();
        let mut surface = Surface::new(values, needs_doubles(description), request.normals, job);
        surface.units.clone_from(&description.units);
        let layers = (description.stored_shape()[2] - 1) * request.thresholds.len();
        Self {
            maker: PieceMaker {
                description,
                request,
                job,
                progress: job.progress("extract", 2 * layers as u64),
                is_mirrored: description.placement.is_mirrored(description.shape),
                is_double: surface.is_double,
            },
            budget,
            output: Output {
                surface,
                sheets: vec![Default::default(); request.thresholds.len()],
                room: budget / 3,
            },
        }
    }

    /// Extracts every sheet from the slab's layers.
    pub fn add(&mut self, slab: &Slab) -> Result<()> {
        for sheet in 0..self.maker.request.thresholds.len() {
            let (field, threads) = (self.maker.field(slab, sheet), self.maker.job.threads);
            let context = self.maker.context(slab, &*field);
            let mut left = slab.layers.clone();
            while !left.is_empty() {
                let layers = self.scan(&context, &mut left)?;
                let mut rest = &layers[..];
                while !rest.is_empty() {
                    let next = rest.split_off(..self.fitting(rest)?).unwrap_or_default();
                    self.output.keep(self.maker.emit(&context, next, sheet, threads)?, threads)?;
                }
            }
        }
        Ok(())
    }

    /// The surface, and each sheet's counts.
    pub fn finish(self) -> (Surface, Vec<CrossingCounts>) {
        (self.output.surface, self.output.sheets.into_iter().map(|sheet| sheet.0).collect())
    }

    /// Fails if a piece of `bytes` exceeds its third of the budget.
    fn validate_piece(&self, bytes: u64) -> Result<()> {
        if bytes <= self.budget / 3 {
            return Ok(());
        }
        // A later layer may be fuller, and the samples get half of what is added to the budget.
        let advice = (self.maker.job.memory + 2 * (6 * bytes - self.budget)).div_ceil(1 << 20);
        Err(self.maker.job.too_small(0).with_hint(message![
            "one layer of the surface does not fit; try ",
            option("memory").word(format!("{advice}MiB"))
        ]))
    }

    /// The first pass. Takes layers from the front of `left` for as long as a layer of the greatest
    /// possible size would still fit.
    fn scan(&self, context: &SlabContext, left: &mut Range<usize>) -> Result<Vec<Layer>> {
        let (largest_layer, scanner) = (self.maker.layer_bytes(), self.maker.scanner_bytes());
        // The piece's third is free for the threads' scratch space.
        let threads = self.maker.job.threads.min((self.budget / 3 / scanner) as usize).max(1);
        let (mut layers, mut free) = (Vec::new(), self.budget / 3);
        while left.start < left.end && (layers.is_empty() || free >= largest_layer) {
            let wave =
                left.start..left.end.min(left.start + (free / largest_layer).max(1) as usize);
            let mut tasks: Vec<_> =
                shrinking_runs(wave.clone(), threads).map(|run| (run, Vec::new())).collect();
            for_each_of(
                threads,
                tasks.iter_mut(),
                || LayerScanner::new(context),
                |scanner, (run, found)| {
                    run.try_for_each(|plane| {
                        found.push(scanner.scan(plane));
                        self.maker.progress.add(1)
                    })
                },
            )?;
            for layer in tasks.into_iter().flat_map(|(_, found)| found) {
                free = free.saturating_sub(layer.bytes());
                layers.push(layer);
            }
            left.start = wave.end;
        }
        Ok(layers)
    }

    /// How many of the layers fit in one piece.
    fn fitting(&self, layers: &[Layer]) -> Result<usize> {
        // The allocator may keep the memory of the last piece, unless that was large enough to be
        // mapped on its own. So small pieces leave room for it.
        let most = self.budget / 3 - (self.budget / 6).min(64 << 20);
        let (mut counts, mut taken) = ([layers[0].in_plane(0), 0], 0);
        for more in layers.iter().map(Layer::counts) {
            let grown = [counts[0] + more[0], counts[1] + more[1]];
            if taken > 0 && self.maker.bytes(grown) > most {
                break;
            }
            (counts, taken) = (grown, taken + 1);
        }
        self.validate_piece(self.maker.bytes(counts)).map(|()| taken)
    }
}
