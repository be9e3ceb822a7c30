//! A slice of a velocity model, which is trilinear between its samples.

use octweave_base::{Job, Result};
use octweave_volume::{Axis, AxisPosition, Samples, offset, positions};

use super::Slice;

/// A read takes about this many samples at most.
const READ_SAMPLES: usize = 1 << 18;

/// The most memory for the reader's compressed chunks.
const CACHE: u64 = 256 << 20;

impl Slice {
    /// Shows one variable of a model, from the one or two layers of samples beside the plane.
    pub fn cut_model(&mut self, axes: &[Axis; 3], samples: &dyn Samples, job: &Job) -> Result<()> {
        let Self { plane, frame, .. } = *self;
        let ([right, up], [width, height]) = (plane.axes(), frame.size.map(|n| n as usize));
        let locate = |axis: usize, x: f64| {
            let [first, last] = axes[axis].ends();
            (first..=last).contains(&x).then(|| axes[axis].locate(x))
        };
        let within = |count: usize, place: &dyn Fn(usize) -> Option<AxisPosition>| {
            Vec::from_iter((0..count).filter_map(|n| Some((n, place(n)?))))
        };
        let columns = within(width, &|column| locate(right, frame.centre(column, 0)[0]));
        let rows = within(height, &|row| locate(up, frame.centre(0, row)[1]));
        let (Some(depth), Some((_, first)), Some((_, last))) =
            (locate(plane.normal, plane.at), columns.first(), columns.last())
        else {
            return Ok(());
        };
        let least = job.reserve + 2 * samples.least_memory();
        let spare = job.memory.checked_sub(least).ok_or_else(|| job.too_small(least))?;
        let mut read = samples.open((spare / 2).min(CACHE) + samples.least_memory())?;
        let mut part = [0, 1, 2].map(|_| depth.sample..depth.above() + 1);
        part[right] = first.sample..last.above() + 1;
        let strip = (READ_SAMPLES / (2 * part[right].len())).max(1);
        let (mut values, progress) = (Vec::new(), job.progress("slice", rows.len() as u64));
        for band in rows.chunk_by(|a, b| a.1.sample / strip == b.1.sample / strip) {
            part[up] = band[band.len() - 1].1.sample..band[0].1.above() + 1;
            read(&part, &mut values)?;
            let shape = part.each_ref().map(|range| range.len());
            for ((row, y), (column, x)) in
                band.iter().flat_map(|y| columns.iter().map(move |x| (y, x)))
            {
                let mut places = [depth; 3];
                (places[right], places[up]) = (*x, *y);
                // A sample with no weight must not count, since it may be NaN.
                let corners =
                    positions([0; 3], places.map(|place| 1 + place.above() - place.sample));
                let term = |corner: [usize; 3]| {
                    let at = [0, 1, 2].map(|a| places[a].sample + corner[a] - part[a].start);
                    let weight = |a: usize| [1.0 - places[a].share, places[a].share][corner[a]];
                    values[offset(shape, at)] * weight(0) * weight(1) * weight(2)
                };
                // Single precision, as in a mesh, hides the rounding within a constant layer.
                self.values[row * width + column] = (corners.map(term).sum::<f64>() as f32).into();
            }
            progress.add(band.len() as u64)?;
        }
        Ok(())
    }
}
