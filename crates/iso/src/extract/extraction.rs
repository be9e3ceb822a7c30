//! Drives an extraction: runs both passes over each slab, in pieces that fit the memory budget.

use std::ops::Range;

use fearless_simd::Level;
use octweave_base::parallel::for_each_of;
use octweave_base::{Job, ProgressCounter, Result, message, option};
use octweave_surface::{Piece, Points, Surface};
use octweave_volume::Description;

use super::caps::Caps;
use super::cases::{BETWEEN, CaseTable};
use super::context::SlabContext;
use super::fixup::{NormalSums, fix_up};
use super::layer::{Layer, LayerScanner};
use super::precision::needs_doubles;
use super::runs::shrinking_runs;
use super::vertices::VertexSlices;
use super::{emit, field};
use crate::{Slab, Threshold};

/// What to extract.
#[derive(Clone, Debug)]
pub struct ExtractOptions {
    /// One for each sheet.
    pub thresholds: Vec<Threshold>,
    /// Whether to cap the surface at the volume's border.
    pub close: bool,
    /// Whether vertices get normals.
    pub normals: bool,
    /// The SIMD instruction set.
    pub level: Level,
}

impl ExtractOptions {
    /// Open surfaces with normals, on the best instruction set.
    pub fn new(thresholds: Vec<Threshold>) -> Self {
        Self { thresholds, close: false, normals: true, level: Level::new() }
    }
}

/// A sheet's counts that depend only on the samples, and not on how cells are triangulated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CrossingCounts {
    /// The cells without NaN that have corners on both sides.
    pub active_cells: u64,
    /// Their crossed edges.
    pub edge_vertices: u64,
}

/// An extraction under way. It takes the volume's slabs in order.
pub struct Extraction<'a> {
    description: &'a Description,
    request: &'a ExtractOptions,
    job: &'a Job,
    progress: ProgressCounter,
    is_mirrored: bool,
    /// The bytes that it may use: a third each for the cell lists, the piece being written, and the
    /// finished pieces that stay in memory.
    budget: u64,
    /// The bytes of the finished pieces in memory.
    resident: u64,
    surface: Surface,
    /// For each sheet: its counts, and the normal sums carried over to its next piece.
    sheets: Vec<(CrossingCounts, NormalSums)>,
}

impl<'a> Extraction<'a> {
    /// The least memory for one thread on planes of this shape, if the surface is small.
    pub fn least_memory(description: &Description) -> u64 {
        let [width, height, _] = description.stored_shape().map(|n| n as u64);
        3 * (width.div_ceil(64) * (height + 1) * LayerScanner::WORD_BYTES + (1 << 20))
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
            description,
            request,
            job,
            progress: job.progress("extract", 2 * layers as u64),
            is_mirrored: description.placement.is_mirrored(description.shape),
            budget,
            resident: 0,
            surface,
            sheets: vec![Default::default(); request.thresholds.len()],
        }
    }

    /// Extracts every sheet from the slab's layers.
    pub fn add(&mut self, slab: &Slab) -> Result<()> {
        for (sheet, threshold) in self.request.thresholds.iter().enumerate() {
            let context = SlabContext {
                description: self.description,
                bytes: slab.bytes,
                field: &*field::of(slab, *threshold, self.request.level),
                cases: CaseTable::get(self.description.z_fastest, self.is_mirrored),
                level: self.request.level,
                shape: self.description.stored_shape(),
                first: slab.planes.start,
                is_mirrored: self.is_mirrored,
                close: self.request.close,
            };
            let mut left = slab.layers.clone();
            while !left.is_empty() {
                let layers = self.scan(&context, &mut left)?;
                let mut rest = &layers[..];
                while !rest.is_empty() {
                    rest = &rest[self.write(&context, rest, sheet)?..];
                }
            }
        }
        Ok(())
    }

    /// The surface, and each sheet's counts.
    pub fn finish(self) -> (Surface, Vec<CrossingCounts>) {
        (self.surface, self.sheets.into_iter().map(|sheet| sheet.0).collect())
    }

    /// Fails if a piece of `bytes` exceeds its third of the budget.
    fn validate_piece(&self, bytes: u64) -> Result<()> {
        if bytes <= self.budget / 3 {
            return Ok(());
        }
        // A later layer may be fuller, and the samples get half of what is added to the budget.
        let advice = (self.job.memory + 2 * (6 * bytes - self.budget)).div_ceil(1 << 20);
        Err(self.job.too_small(0).with_hint(message![
            "one layer of the surface does not fit; try ",
            option("memory").word(format!("{advice}MiB"))
        ]))
    }

    /// The first pass. Takes layers from the front of `left` for as long as a layer of the greatest
    /// possible size would still fit.
    fn scan(&self, context: &SlabContext, left: &mut Range<usize>) -> Result<Vec<Layer>> {
        let [width, height, _] = context.shape.map(|n| n as u64);
        let caps = u64::from(context.close) * 2 * (width + height) * Caps::SQUARE_BYTES;
        let largest_layer = width * height * Layer::SAMPLE_BYTES + caps + size_of::<Layer>() as u64;
        let scanner = Self::least_memory(self.description) / 3 + largest_layer;
        // The piece's third is free for the threads' scratch space.
        let threads = self.job.threads.min((self.budget / 3 / scanner) as usize).max(1);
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
                        self.progress.add(1)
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

    /// The second pass. Makes a piece of as many of the layers as fit, and returns how many did.
    fn write(&mut self, context: &SlabContext, layers: &[Layer], sheet: usize) -> Result<usize> {
        let Surface { is_double, has_normals, .. } = self.surface;
        let bytes = |[vertices, triangles]: [usize; 2]| {
            12 * (vertices * (1 + usize::from(is_double) + usize::from(has_normals)) + triangles)
                as u64
        };
        // The allocator may keep the memory of the last piece, unless that was large enough to be
        // mapped on its own. So small pieces leave room for it.
        let most = self.budget / 3 - (self.budget / 6).min(64 << 20);
        let (mut counts, mut taken) = ([layers[0].in_plane(0), 0], 0);
        for more in layers.iter().map(Layer::counts) {
            let grown = [counts[0] + more[0], counts[1] + more[1]];
            if taken > 0 && bytes(grown) > most {
                break;
            }
            (counts, taken) = (grown, taken + 1);
        }
        self.validate_piece(bytes(counts))?;
        let (layers, top) = (&layers[..taken], &layers[taken - 1]);
        let mut piece = Piece::zeroed(sheet, counts, is_double, has_normals)?;
        let (crossings, seam) = &mut self.sheets[sheet];
        match top.plane + 2 == context.shape[2] {
            true => crossings.edge_vertices += top.on_edges(1) as u64,
            false => piece.own -= top.in_plane(1),
        }
        for layer in layers {
            crossings.active_cells += layer.active_cells as u64;
            crossings.edge_vertices += layer.on_edges(0) as u64 + u64::from(layer.lanes[BETWEEN]);
        }
        // A thread is not worth starting for a few vertices.
        let (threads, tick) = (self.job.threads.min(1 + counts[0] / 4096), || self.progress.add(1));
        let (normals, triangles) = (&mut piece.normals[..], &mut piece.triangles[..]);
        let mut all_deferred = match &mut piece.points {
            Points::Single(points) => emit::emit(
                context,
                layers,
                VertexSlices { points, normals },
                triangles,
                threads,
                &tick,
            ),
            Points::Double(points) => emit::emit(
                context,
                layers,
                VertexSlices { points, normals },
                triangles,
                threads,
                &tick,
            ),
        }?;
        fix_up(&mut piece, &mut all_deferred, seam, threads)?;
        let is_resident = self.resident + piece.bytes() <= self.budget / 3;
        self.resident += u64::from(is_resident) * piece.bytes();
        self.surface.push(piece, is_resident).map(|()| taken)
    }
}
