//! Makes pieces of a surface from layers, on any thread, and adds them to the surface in order.

use octweave_base::{Job, ProgressCounter, Result};
use octweave_surface::{Piece, Points, Surface};
use octweave_volume::Description;

use super::caps::Caps;
use super::cases::{BETWEEN, CaseTable};
use super::context::SlabContext;
use super::emit::{Deferred, emit};
use super::field::{self, SlabField};
use super::fixup::{NormalSums, fix_up};
use super::layer::{Layer, LayerScanner};
use super::options::{CrossingCounts, ExtractOptions};
use super::vertices::VertexSlices;
use crate::Slab;

/// What stays the same throughout an extraction.
pub(super) struct PieceMaker<'a> {
    pub description: &'a Description,
    pub request: &'a ExtractOptions,
    pub job: &'a Job,
    pub progress: ProgressCounter,
    pub is_mirrored: bool,
    pub is_double: bool,
}

/// A piece that waits for [`fix_up`].
pub(super) struct Unfinished {
    piece: Piece,
    deferred: Vec<Deferred>,
    crossings: CrossingCounts,
}

/// The surface so far.
pub(super) struct Output {
    pub surface: Surface,
    /// For each sheet: its counts, and the normal sums carried over to its next piece.
    pub sheets: Vec<(CrossingCounts, NormalSums)>,
    /// The bytes of further pieces that may stay in memory.
    pub room: u64,
}

impl PieceMaker<'_> {
    pub fn field<'a>(&self, slab: &Slab<'a>, sheet: usize) -> Box<dyn SlabField + 'a> {
        field::of(slab, self.request.thresholds[sheet], self.request.level)
    }

    pub fn context<'a>(&'a self, slab: &Slab<'a>, field: &'a dyn SlabField) -> SlabContext<'a> {
        SlabContext {
            description: self.description,
            bytes: slab.bytes,
            field,
            cases: CaseTable::get(self.description.z_fastest, self.is_mirrored),
            level: self.request.level,
            shape: self.description.stored_shape(),
            first: slab.planes.start,
            is_mirrored: self.is_mirrored,
            close: self.request.close,
        }
    }

    /// The most memory that a layer can take.
    pub fn layer_bytes(&self) -> u64 {
        let [width, height, _] = self.description.stored_shape().map(|n| n as u64);
        let caps = u64::from(self.request.close) * 2 * (width + height) * Caps::SQUARE_BYTES;
        width * height * Layer::SAMPLE_BYTES + caps + size_of::<Layer>() as u64
    }

    /// The most that one thread's first pass takes, with the layer in hand.
    pub fn scanner_bytes(&self) -> u64 {
        LayerScanner::bytes(self.description) + self.layer_bytes()
    }

    /// The memory of a piece with so many vertices and triangles.
    pub fn bytes(&self, [vertices, triangles]: [usize; 2]) -> u64 {
        let arrays = 1 + usize::from(self.is_double) + usize::from(self.request.normals);
        12 * (vertices * arrays + triangles) as u64
    }

    /// The second pass, over one layer or more.
    pub fn emit(
        &self,
        context: &SlabContext,
        layers: &[Layer],
        sheet: usize,
        threads: usize,
    ) -> Result<Unfinished> {
        let (mut counts, mut crossings) = ([layers[0].in_plane(0), 0], CrossingCounts::default());
        for layer in layers {
            counts = [0, 1].map(|n| counts[n] + layer.counts()[n]);
            crossings.active_cells += layer.active_cells as u64;
            crossings.edge_vertices += layer.on_edges(0) as u64 + u64::from(layer.lanes[BETWEEN]);
        }
        let (mut piece, top) = (
            Piece::zeroed(sheet, counts, self.is_double, self.request.normals)?,
            &layers[layers.len() - 1],
        );
        match top.plane + 2 == context.shape[2] {
            true => crossings.edge_vertices += top.on_edges(1) as u64,
            false => piece.own -= top.in_plane(1),
        }
        let (threads, tick) = (threads_for(&piece, threads), || self.progress.add(1));
        let (normals, triangles) = (&mut piece.normals[..], &mut piece.triangles[..]);
        let deferred = match &mut piece.points {
            Points::Single(points) => {
                emit(context, layers, VertexSlices { points, normals }, triangles, threads, &tick)
            }
            Points::Double(points) => {
                emit(context, layers, VertexSlices { points, normals }, triangles, threads, &tick)
            }
        }?;
        Ok(Unfinished { piece, deferred, crossings })
    }
}

/// A thread is not worth starting for a few vertices.
fn threads_for(piece: &Piece, threads: usize) -> usize {
    threads.min(1 + piece.points.count() / 4096)
}

impl Output {
    /// Finishes the next piece of its sheet, and adds it.
    pub fn keep(&mut self, next: Unfinished, threads: usize) -> Result<()> {
        let Unfinished { mut piece, mut deferred, crossings } = next;
        let ((all, seam), threads) = (&mut self.sheets[piece.sheet], threads_for(&piece, threads));
        all.active_cells += crossings.active_cells;
        all.edge_vertices += crossings.edge_vertices;
        fix_up(&mut piece, &mut deferred, seam, threads)?;
        let is_resident = piece.bytes() <= self.room;
        self.room -= u64::from(is_resident) * piece.bytes();
        self.surface.push(piece, is_resident)
    }
}
