//! Arithmetic in the plane, and what the steps share.

use octweave_base::parallel::for_each_of;
use octweave_base::{Job, Result};
use octweave_geometry::{Bounds, Objects, Scene};

pub type Spot = [f64; 2];

/// No object, site, face or edge.
pub const NONE: u32 = u32::MAX;

#[inline(always)]
pub fn sub(a: Spot, b: Spot) -> Spot {
    [a[0] - b[0], a[1] - b[1]]
}

/// `from` plus a multiple of a direction.
#[inline(always)]
pub fn step(from: Spot, direction: Spot, times: f64) -> Spot {
    [from[0] + direction[0] * times, from[1] + direction[1] * times]
}

#[inline(always)]
pub fn mix(a: Spot, b: Spot, share: f64) -> Spot {
    step(a, sub(b, a), share)
}

#[inline(always)]
pub fn dot(a: Spot, b: Spot) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

#[inline(always)]
pub fn cross(a: Spot, b: Spot) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// A quarter turn anticlockwise.
#[inline(always)]
pub fn left(a: Spot) -> Spot {
    [-a[1], a[0]]
}

#[inline(always)]
pub fn distance(a: Spot, b: Spot) -> f64 {
    dot(sub(a, b), sub(a, b)).sqrt()
}

#[inline(always)]
pub fn unit(a: Spot) -> Spot {
    let length = dot(a, a).sqrt();
    [a[0] / length, a[1] / length]
}

/// The square of the distance from a point to a segment, and the segment's closest point.
#[inline(always)]
pub fn reach([a, b]: [Spot; 2], point: Spot) -> (f64, Spot) {
    let (line, offset) = (sub(b, a), sub(point, a));
    match (dot(offset, line), dot(line, line)) {
        (along, _) if along <= 0.0 => (dot(offset, offset), a),
        (along, whole) if along >= whole => (dot(sub(point, b), sub(point, b)), b),
        (along, whole) => (cross(line, offset).powi(2) / whole, step(a, line, along / whole)),
    }
}

/// A point as the key of a map.
#[inline(always)]
pub fn key(point: Spot) -> [u64; 2] {
    // Round numbers end in zeros, which a multiplying hash does not spread.
    point.map(|x| (x + 0.0).to_bits()).map(|bits| bits ^ bits >> 32)
}

pub fn bounds_of(points: impl IntoIterator<Item = Spot>) -> Bounds<2> {
    points.into_iter().fold(Bounds::EMPTY, |all, point| all.union(&Bounds::at(point)))
}

/// A few times the rounding error of a coordinate in a box.
pub fn rounding<const D: usize>(bounds: &Bounds<D>) -> f64 {
    bounds.min.iter().chain(&bounds.max).fold(0.0, |most, x| x.abs().max(most)) * 4.0 * f64::EPSILON
}

/// A tree of boxes in which each segment is an object.
pub fn index(segments: impl Iterator<Item = [Spot; 2]>) -> Result<Scene<2>> {
    let mut objects = Objects::default();
    for segment in segments {
        objects.begin();
        objects.add_line(&segment)?;
    }
    Scene::new(objects, 1)
}

/// What `task` appends for each of `0..count`, in that order, from all threads.
pub fn gather<T: Send>(
    job: &Job,
    step: &'static str,
    count: usize,
    task: impl Fn(usize, &mut Vec<T>) -> Result<()> + Sync,
) -> Result<Vec<T>> {
    const BATCH: usize = 256;
    let progress = job.progress(step, count as u64);
    let mut batches: Vec<Vec<T>> = (0..count.div_ceil(BATCH)).map(|_| Vec::new()).collect();
    let run = |(): &mut (), (batch, found): (usize, &mut Vec<T>)| {
        let mut items = batch * BATCH..count.min((batch + 1) * BATCH);
        progress.add(items.len() as u64)?;
        items.try_for_each(|item| task(item, found))
    };
    for_each_of(job.threads, batches.iter_mut().enumerate(), || (), run)?;
    let mut all = Vec::with_capacity(batches.iter().map(Vec::len).sum());
    batches.into_iter().for_each(|batch| all.extend(batch));
    Ok(all)
}
