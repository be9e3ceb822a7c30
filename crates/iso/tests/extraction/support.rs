//! Seeded volumes, and the ways to extract from them.

use fastrand::Rng;
use octweave_base::pages::Buffer;
use octweave_base::{Job, Resources, Result};
use octweave_iso::{CrossingCounts, ExtractOptions, Extraction, Samples, SlabReader, Threshold};
use octweave_surface::Piece;
use octweave_volume::{
    Description, MinMax, PlaneReader, PlaneSource, Sample, SampleType, Scaling, f16, offset,
    positions, with_sample,
};

use crate::oracle::Field;

pub const KINDS: [SampleType; 11] = {
    use SampleType::*;
    [U8, I8, U16, I16, U32, I32, U64, I64, F16, F32, F64]
};

#[derive(Clone)]
pub struct Case {
    pub description: Description,
    /// The stored samples, x fastest.
    pub stored: Vec<f64>,
    pub threshold: Threshold,
}

pub fn job(threads: usize) -> Job {
    Job::new(&Resources::new().threads(threads)).unwrap()
}

impl Case {
    pub fn of(shape: [usize; 3], value: f64, field: impl Fn([f64; 3]) -> f64) -> Self {
        let stored = positions([0; 3], shape).map(|at| field(at.map(|n| n as f64))).collect();
        Self {
            description: Description::new(shape, SampleType::F64),
            stored,
            threshold: Threshold::Value(value),
        }
    }

    /// Noise or blobs of small numbers, often with ties, NaN, and rows that end at a word's border.
    pub fn random(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut shape = [0; 3].map(|_| rng.usize(2..14));
        shape[rng.usize(..3)] = rng.choice([2, 3, 9, 17, 33, 63, 64, 65, 66, 128, 129]).unwrap();
        let kind = KINDS[seed as usize % KINDS.len()];
        let (noise, waves) =
            (rng.choice([0.0, 0.5, 9.0]).unwrap(), [0; 3].map(|_| rng.f64() * 0.7));
        let gaps = if kind.is_float() { rng.choice([0.0, 0.002, 0.1]).unwrap() } else { 0.0 };
        let (masked, is_whole) = (gaps > 0.0 && rng.bool(), !kind.is_float() || rng.bool());
        let sample = |at: [usize; 3]| {
            let wave: f64 = (0..3).map(|a| (at[a] as f64 * waves[a] + a as f64).sin()).sum();
            let value = (2.0 + wave + noise * (rng.f64() - 0.5)).clamp(0.0, 4.0);
            match rng.f64() < gaps || masked && at[0] + at[1] < 12 {
                true => f64::NAN,
                false if is_whole => value.round(),
                false => (value * 64.0).round() / 64.0,
            }
        };
        let stored = positions([0; 3], shape).map(sample).collect();
        let (slope, intercept) =
            rng.choice([(1.0, 0.0), (1.0, 0.0), (-2.0, 5.0), (0.25, -1.0)]).unwrap();
        let scaling = Scaling { slope, intercept };
        let threshold = match rng.u8(..5) {
            0 => Threshold::label(scaling.value(2.0) as i128),
            1 => Threshold::Below(scaling.value(rng.choice([2.0, 2.5]).unwrap())),
            _ => Threshold::Value(scaling.value(rng.choice([1.0, 2.0, 2.0, 2.5, 3.25]).unwrap())),
        };
        Self {
            description: Description { scaling, ..Description::new(shape, kind) },
            stored,
            threshold,
        }
    }

    pub fn field(&self) -> Field {
        let field = |stored: &f64| match (self.threshold, self.description.scaling.value(*stored)) {
            (_, value) if value.is_nan() => value,
            (Threshold::Value(level), value) => value - level,
            (Threshold::Below(level), value) => level - value,
            (label, value) => f64::from(u8::from(value == label.number())) - 0.5,
        };
        Field { shape: self.description.shape, values: self.stored.iter().map(field).collect() }
    }

    /// The samples in their own type and memory order.
    pub fn bytes(&self) -> Buffer {
        let description = &self.description;
        let mut bytes = Buffer::zeroed(description.bytes() as usize).unwrap();
        with_sample!(description.kind, T => {
            let all: &mut [T] = bytemuck::cast_slice_mut(&mut bytes);
            for (at, sample) in positions([0; 3], description.stored_shape()).zip(all) {
                let value = self.stored[offset(description.shape, description.reorder(at))];
                *sample = T::from_rank(match description.kind {
                    SampleType::F16 => f16::from_f64(value).rank(),
                    SampleType::F32 => (value as f32).rank(),
                    SampleType::F64 => value.rank(),
                    _ => value as i128,
                });
            }
        });
        bytes
    }

    pub fn request(&self, close: bool) -> ExtractOptions {
        ExtractOptions { close, ..ExtractOptions::new(vec![self.threshold]) }
    }

    /// From memory, on one thread, with no index.
    pub fn extract(&self, close: bool) -> (Piece, CrossingCounts) {
        self.extract_from(Samples::Memory(&self.bytes()), None, &self.request(close), &job(1))
    }

    pub fn extract_from(
        &self,
        samples: Samples,
        tree: Option<&MinMax>,
        request: &ExtractOptions,
        job: &Job,
    ) -> (Piece, CrossingCounts) {
        let slab_reader =
            SlabReader::new(&self.description, samples, tree, None, |_| 0, job).unwrap();
        sweep(&slab_reader, request, 1 << 30, job).unwrap()
    }
}

pub fn sweep(
    slab_reader: &SlabReader,
    request: &ExtractOptions,
    room: u64,
    job: &Job,
) -> Result<(Piece, CrossingCounts)> {
    let mut extraction = Extraction::new(&slab_reader.description, request, room, job);
    slab_reader.sweep(&request.thresholds, job, |slab| extraction.add(slab))?;
    let (mut surface, crossings) = extraction.finish();
    Ok((surface.take(0, 1)?, crossings[0]))
}

/// Samples that can only be read in order.
pub struct Tape(pub Buffer);

struct Head<'a>(&'a [u8]);

impl PlaneSource for Tape {
    fn open(&self) -> Result<Box<dyn PlaneReader + '_>> {
        Ok(Box::new(Head(&self.0)))
    }
}

impl PlaneReader for Head<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        Ok(std::io::Read::read_exact(&mut self.0, planes)?)
    }
}

/// The triangles by their points, each starting at its least, in order.
pub fn oriented(piece: &Piece) -> Vec<[[u64; 3]; 3]> {
    let by_points = |triangle: &[u32; 3]| {
        let mut points = triangle.map(|vertex| piece.points.get(vertex as usize).map(f64::to_bits));
        let least = (0..3).min_by_key(|n| points[*n]).unwrap();
        points.rotate_left(least);
        points
    };
    let mut all: Vec<_> = piece.triangles.iter().map(by_points).collect();
    all.sort();
    all
}
