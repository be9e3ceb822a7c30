//! A Gaussian filter on an image as it streams by, one axis after another.

use std::collections::VecDeque;
use std::ops::Range;

use fearless_simd::{Level, dispatch};
use octweave_base::{Job, Result, parallel};
use octweave_volume::{Description, Sample, SampleType, Scaling, with_sample};

use super::settings::Voxels;

/// The filter is cut off this many sigmas from its centre.
const REACH: f64 = 4.0;

/// The samples that a thread takes at a time, about.
const TASK: usize = 1 << 16;

/// The smoothed image. Beyond its sides the image is taken to be mirrored.
pub struct Smoothed<'a> {
    voxels: Box<dyn Voxels + 'a>,
    description: Description,
    /// From the radius before the centre to the radius after it.
    weights: Vec<f32>,
}

/// The index that stands for one which may lie beyond either end.
fn mirrored(index: isize, count: usize) -> usize {
    let folded = index.rem_euclid(2 * count as isize) as usize;
    folded.min(2 * count - 1 - folded)
}

impl<'a> Smoothed<'a> {
    /// `sigma` is in voxels. Returns the smoothed image's description too.
    pub fn new(
        voxels: Box<dyn Voxels + 'a>,
        description: Description,
        sigma: f64,
    ) -> (Self, Description) {
        let radius = (REACH * sigma).round() as i32;
        let weights = Vec::from_iter(
            (-radius..=radius).map(|n| libm::exp(-(f64::from(n) / sigma).powi(2) / 2.0)),
        );
        let weights =
            weights.iter().map(|weight| (weight / weights.iter().sum::<f64>()) as f32).collect();
        let smoothed =
            Description { kind: SampleType::F32, scaling: Scaling::NONE, ..description.clone() };
        (Self { voxels, description, weights }, smoothed)
    }

    fn radius(&self) -> usize {
        self.weights.len() / 2
    }

    /// The indices that the filter reads along an axis of the memory, for one that it writes.
    fn sources(&self, axis: usize, index: usize) -> impl Iterator<Item = usize> {
        let (count, first) =
            (self.description.stored_shape()[axis], index as isize - self.radius() as isize);
        (first..).take(self.weights.len()).map(move |index| mirrored(index, count))
    }

    /// Fills `out` with the weighted sum of some rows. It sums their differences from the middle one, so that
    /// an even region keeps its value exactly.
    fn blend(&self, rows: &[&[f32]], out: &mut [f32]) {
        dispatch!(Level::new(), _ => {
            let middle = &rows[self.radius()][..out.len()];
            out.fill(0.0);
            for (weight, row) in self.weights.iter().zip(rows) {
                out.iter_mut().zip(row.iter().zip(middle)).for_each(|(sum, (x, own))| *sum += weight * (x - own));
            }
            out.iter_mut().zip(middle).for_each(|(sum, own)| *sum += own);
        });
    }

    /// Smooths a plane of the box `read` along its rows and columns, and keeps the box `part` of it.
    fn smooth_plane(
        &self,
        bytes: &[u8],
        [read, part]: [&[Range<usize>; 3]; 2],
        threads: usize,
    ) -> Result<Vec<f32>> {
        let (Description { kind, scaling, .. }, width) = (&self.description, part[0].len());
        let (rows, reach) = (TASK.div_ceil(width), part[0].start as isize - self.radius() as isize);
        let count = self.description.stored_shape()[0];
        let columns = Vec::from_iter(
            (reach..).take(width + 2 * self.radius()).map(|x| mirrored(x, count) - read[0].start),
        );
        let (mut along_rows, row_bytes) =
            (vec![0.0; width * read[1].len()], read[0].len() * kind.size());
        let bands = along_rows.chunks_mut(rows * width).zip(bytes.chunks(rows * row_bytes));
        parallel::for_each_of(threads, bands, Vec::new, |padded: &mut Vec<f32>, (out, bytes)| {
            for (out, bytes) in out.chunks_mut(width).zip(bytes.chunks(row_bytes)) {
                padded.clear();
                with_sample!(*kind, T => {
                    let samples: &[T] = bytemuck::cast_slice(bytes);
                    padded.extend(columns.iter().map(|x| scaling.value(samples[*x].to_f64()) as f32));
                });
                self.blend(&Vec::from_iter(padded.windows(width)), out);
            }
            Ok(())
        })?;
        let mut plane = vec![0.0; width * part[1].len()];
        parallel::for_each_of(
            threads,
            plane.chunks_mut(rows * width).enumerate(),
            || (),
            |(), (band, out)| {
                for (y, out) in (part[1].start + band * rows..).zip(out.chunks_mut(width)) {
                    self.blend(
                        &Vec::from_iter(
                            self.sources(1, y).map(|y| &along_rows[(y - read[1].start) * width..]),
                        ),
                        out,
                    );
                }
                Ok(())
            },
        )?;
        Ok(plane)
    }
}

impl Voxels for Smoothed<'_> {
    fn scan(
        &self,
        part: [Range<usize>; 3],
        taken: u64,
        job: &Job,
        visit: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let (Self { description, weights, .. }, radius) = (self, self.radius());
        let (part, shape) = (description.reorder(part), description.stored_shape());
        let read = [0, 1, 2].map(|axis| {
            part[axis].start.saturating_sub(radius)..shape[axis].min(part[axis].end + radius)
        });
        let samples = read[0].len() * read[1].len();
        let taken = taken + (4 * samples * (weights.len() + 2)) as u64;
        // The last planes that were read, the number of the next, and that of the next to hand over.
        let (mut planes, mut next, mut done) = (VecDeque::new(), read[2].start, part[2].start);
        self.voxels.scan(description.reorder(read.clone()), taken, job, &mut |bytes| {
            for bytes in bytes.chunks(samples * description.kind.size()) {
                planes.drain(..planes.len().saturating_sub(weights.len() - 1));
                planes.push_back(self.smooth_plane(bytes, [&read, &part], job.threads)?);
                next += 1;
                while done < part[2].end && next >= read[2].end.min(done + radius + 1) {
                    let mut out = vec![0.0; planes[0].len()];
                    let around = Vec::from_iter(
                        self.sources(2, done).map(|z| &planes[planes.len() + z - next]),
                    );
                    parallel::for_each_of(
                        job.threads,
                        out.chunks_mut(TASK).enumerate(),
                        || (),
                        |(), (task, out)| {
                            self.blend(
                                &Vec::from_iter(around.iter().map(|plane| &plane[task * TASK..])),
                                out,
                            );
                            Ok(())
                        },
                    )?;
                    visit(bytemuck::cast_slice(&out))?;
                    done += 1;
                }
            }
            Ok(())
        })
    }
}
