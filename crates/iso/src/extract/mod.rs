//! Extraction: count first, then write in place, so that the result is the same on any number of
//! threads.

mod caps;
mod cases;
mod emit;
mod field;
mod layer;
mod loops;
mod settle;
mod signs;
mod vertices;
mod work;

use std::ops::Range;

use fearless_simd::Level;
use octweave_base::parallel::for_each_of;
use octweave_base::vector::{length, sub};
use octweave_base::{Job, ProgressCounter, Result, message, option};
use octweave_surface::{Piece, Points, Surface};
use octweave_volume::{Description, Placement, positions, steps};

use self::caps::Caps;
use self::cases::{BETWEEN, Cases};
use self::layer::{Layer, Scanner};
use self::settle::Sums;
use self::vertices::{MARGIN, Room};
use self::work::Work;
use crate::{Slab, Threshold};

/// What to extract.
#[derive(Clone, Debug)]
pub struct Request {
    /// One for each sheet.
    pub thresholds: Vec<Threshold>,
    /// Whether to cap the surface at the volume's border.
    pub close: bool,
    /// Whether vertices get normals.
    pub normals: bool,
    /// The instruction set.
    pub level: Level,
}

impl Request {
    /// Open surfaces with normals, on the best instruction set.
    pub fn new(thresholds: Vec<Threshold>) -> Self {
        Self { thresholds, close: false, normals: true, level: Level::new() }
    }
}

/// What the definition of a sheet fixes, whatever the triangles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Crossings {
    /// The cells without NaN that have corners on both sides.
    pub active_cells: u64,
    /// Their crossed edges.
    pub edge_vertices: u64,
}

/// An extraction under way. It takes the volume's slabs in order.
pub struct Extraction<'a> {
    description: &'a Description,
    request: &'a Request,
    job: &'a Job,
    progress: ProgressCounter,
    is_mirrored: bool,
    /// The memory that it may use: a third each for cells, the piece in hand and those done.
    room: u64,
    resident: u64,
    surface: Surface,
    sheets: Vec<(Crossings, Sums)>,
}

impl<'a> Extraction<'a> {
    /// The least memory for one thread on planes of this shape, if the surface is small.
    pub fn least_memory(description: &Description) -> u64 {
        let [width, height, _] = description.stored_shape().map(|n| n as u64);
        3 * (width.div_ceil(64) * (height + 1) * Scanner::WORD_BYTES + (1 << 20))
    }

    /// Starts on a volume with at least two samples on each axis.
    pub fn new(
        description: &'a Description,
        request: &'a Request,
        room: u64,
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
            room,
            resident: 0,
            surface,
            sheets: vec![Default::default(); request.thresholds.len()],
        }
    }

    /// Extracts every sheet from the slab's layers.
    pub fn add(&mut self, slab: &Slab) -> Result<()> {
        for (sheet, threshold) in self.request.thresholds.iter().enumerate() {
            let work = Work {
                description: self.description,
                bytes: slab.bytes,
                field: &*field::of(slab, *threshold, self.request.level),
                cases: Cases::get(self.description.z_fastest, self.is_mirrored),
                level: self.request.level,
                shape: self.description.stored_shape(),
                first: slab.planes.start,
                is_mirrored: self.is_mirrored,
                close: self.request.close,
            };
            let mut left = slab.layers.clone();
            while !left.is_empty() {
                let layers = self.scan(&work, &mut left)?;
                let mut rest = &layers[..];
                while !rest.is_empty() {
                    rest = &rest[self.write(&work, rest, sheet)?..];
                }
            }
        }
        Ok(())
    }

    /// The surface, and each sheet's counts.
    pub fn finish(self) -> (Surface, Vec<Crossings>) {
        (self.surface, self.sheets.into_iter().map(|sheet| sheet.0).collect())
    }

    /// The refusal when a third of the room is less than `bytes`.
    fn validate(&self, bytes: u64) -> Result<()> {
        if bytes <= self.room / 3 {
            return Ok(());
        }
        // A later layer may be fuller, and the samples get half of what is added to the budget.
        let advice = (self.job.memory + 2 * (6 * bytes - self.room)).div_ceil(1 << 20);
        Err(self.job.too_small(0).with_hint(message![
            "one layer of the surface does not fit; try ",
            option("memory").word(format!("{advice}MiB"))
        ]))
    }

    /// Takes layers from the front of `left` for as long as the fullest possible would still fit.
    fn scan(&self, work: &Work, left: &mut Range<usize>) -> Result<Vec<Layer>> {
        let [width, height, _] = work.shape.map(|n| n as u64);
        let caps = u64::from(work.close) * 2 * (width + height) * Caps::SQUARE_BYTES;
        let fullest = width * height * Layer::SAMPLE_BYTES + caps + size_of::<Layer>() as u64;
        let scanner = Self::least_memory(self.description) / 3 + fullest;
        // The piece's third is free for the threads' scratch space.
        let threads = self.job.threads.min((self.room / 3 / scanner) as usize).max(1);
        let (mut layers, mut free) = (Vec::new(), self.room / 3);
        while left.start < left.end && (layers.is_empty() || free >= fullest) {
            let wave = left.start..left.end.min(left.start + (free / fullest).max(1) as usize);
            let mut tasks: Vec<_> =
                shares(wave.clone(), threads).map(|run| (run, Vec::new())).collect();
            for_each_of(
                threads,
                tasks.iter_mut(),
                || Scanner::new(work),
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

    /// Makes a piece of as many of the layers as fit, and returns how many did.
    fn write(&mut self, work: &Work, layers: &[Layer], sheet: usize) -> Result<usize> {
        let Surface { is_double, has_normals, .. } = self.surface;
        let bytes = |[vertices, triangles]: [usize; 2]| {
            12 * (vertices * (1 + usize::from(is_double) + usize::from(has_normals)) + triangles)
                as u64
        };
        let (mut counts, mut taken) = ([layers[0].in_plane(0), 0], 0);
        for more in layers.iter().map(Layer::counts) {
            let grown = [counts[0] + more[0], counts[1] + more[1]];
            if taken > 0 && bytes(grown) > self.room / 3 {
                break;
            }
            (counts, taken) = (grown, taken + 1);
        }
        self.validate(bytes(counts))?;
        let (layers, top) = (&layers[..taken], &layers[taken - 1]);
        let mut piece = Piece::zeroed(sheet, counts, is_double, has_normals)?;
        let (crossings, seam) = &mut self.sheets[sheet];
        match top.plane + 2 == work.shape[2] {
            true => crossings.edge_vertices += top.on_edges(1) as u64,
            false => piece.own -= top.in_plane(1),
        }
        for layer in layers {
            crossings.active_cells += layer.active_cells as u64;
            crossings.edge_vertices += layer.on_edges(0) as u64 + u64::from(layer.lanes[BETWEEN]);
        }
        // A thread is not worth starting for a few vertices.
        let (threads, alive) =
            (self.job.threads.min(1 + counts[0] / 4096), || self.progress.add(1));
        let (normals, triangles) = (&mut piece.normals[..], &mut piece.triangles[..]);
        let mut remainders = match &mut piece.points {
            Points::Single(points) => {
                emit::emit(work, layers, Room { points, normals }, triangles, threads, &alive)
            }
            Points::Double(points) => {
                emit::emit(work, layers, Room { points, normals }, triangles, threads, &alive)
            }
        }?;
        settle::settle(&mut piece, &mut remainders, seam, threads)?;
        let is_resident = self.resident + piece.bytes() <= self.room / 3;
        self.resident += u64::from(is_resident) * piece.bytes();
        self.surface.push(piece, is_resident).map(|()| taken)
    }
}

/// Cuts a range into runs that get shorter, so that threads seldom start anew and end together.
fn shares(mut all: Range<usize>, threads: usize) -> impl Iterator<Item = Range<usize>> {
    let least = (all.len() / threads).clamp(1, 4);
    std::iter::from_fn(move || {
        let start = all.start;
        all.start = all.end.min(start + (all.len() / (2 * threads - 1)).max(least));
        (start < all.start).then_some(start..all.start)
    })
}

/// Whether two vertices near one sample could round to the same `f32`.
fn needs_doubles(description: &Description) -> bool {
    let (placement, shape) = (&description.placement, description.shape);
    let reach =
        |points: [[f64; 3]; 2]| points.as_flattened().iter().fold(0.0, |most, x| x.abs().max(most));
    let is_lost = |edge: f64, reach: f64| {
        let step = (reach * f64::from(f32::EPSILON)).max(f32::MIN_POSITIVE.into());
        2.0 * step > edge * MARGIN || reach > f32::MAX.into()
    };
    let shortest = |axis: usize| match placement {
        Placement::Regular(map) => length(steps(map)[axis]),
        Placement::Rectilinear(map, axes) => {
            let gaps = axes[axis].windows(2).map(|pair| (pair[1] - pair[0]).abs());
            length(steps(map)[axis]) * gaps.fold(f64::INFINITY, f64::min)
        }
        Placement::Curvilinear(_) => f64::INFINITY,
    };
    let has_lost_edge = |at: [usize; 3]| {
        (0..3).filter(|axis| at[*axis] + 1 < shape[*axis]).any(|axis| {
            let ends = [placement.point(shape, at), placement.between(shape, at, axis, 1.0)];
            ends[0] != ends[1] && is_lost(length(sub(ends[1], ends[0])), reach(ends))
        })
    };
    match placement {
        Placement::Curvilinear(_) => positions([0; 3], shape).any(has_lost_edge),
        _ => (0..3).any(|axis| is_lost(shortest(axis), reach(placement.bounds(shape)))),
    }
}
