//! Chooses the samples that need a ray.
//!
//! Every pixel gets its first sample, and the other three only at an edge. Where cells are large, even the first
//! is cast only in every second row and column, and those between are interpolated where the surface is smooth.

use octweave_base::parallel::for_each;
use octweave_base::{Job, Result};

use super::Picture;
use super::depth_buffer::SUPERSAMPLING;

/// The rows of samples in a task. They are cast column by column, so that successive rays share cells.
const ROWS: usize = 16;

/// The other three corners of the least square, in halves of a square's side.
const HALVES: [[usize; 2]; 3] = [[1, 0], [0, 1], [1, 1]];

/// Casts the ray of one sample.
pub(super) type Cast<'a> = &'a (dyn Fn([usize; 2]) + Sync);

impl Picture {
    /// Visits every so many samples, on all threads.
    pub(super) fn each_sample(&self, step: usize, job: &Job, visit: Cast) -> Result<()> {
        let [width, height] = self.depth_buffer.size;
        let progress = job.progress("casting rays", height.div_ceil(ROWS) as u64);
        let task = |(): &mut (), task: usize| {
            let rows = (task * ROWS..height.min(task * ROWS + ROWS)).step_by(step);
            (0..width).step_by(step).for_each(|x| rows.clone().for_each(|y| visit([x, y])));
            progress.add(1)
        };
        for_each(job.threads, height.div_ceil(ROWS), || Ok(()), task).map(drop)
    }

    /// Gives the pixels within each smooth square of the first rays their hits, and casts those of the others.
    pub(super) fn interpolate(&self, job: &Job, cast: Cast) -> Result<()> {
        let (buffer, side) = (&self.depth_buffer, self.first_step);
        if side == SUPERSAMPLING {
            return Ok(());
        }
        self.each_sample(side, job, &|corner @ [x, y]| {
            let [right, below, both] = HALVES.map(|[i, j]| [x + i * side / 2, y + j * side / 2]);
            let is_within = |at: &[usize; 2]| at[0] < buffer.size[0] && at[1] < buffer.size[1];
            if !is_within(&both) || !buffer.is_smooth(corner, side) {
                return [right, below, both].into_iter().filter(is_within).for_each(cast);
            }
            buffer.blend(right, [corner, [x + side, y]]);
            buffer.blend(below, [corner, [x, y + side]]);
            buffer.blend(both, [corner, [x + side, y], [x, y + side], [x + side, y + side]]);
        })
    }

    /// Casts the rays that shading will read. That takes the whole volume at once.
    pub(super) fn cast_adaptively(&self, job: &Job, cast: Cast) -> Result<()> {
        self.each_sample(self.first_step, job, cast)?;
        self.interpolate(job, cast)?;
        self.each_sample(SUPERSAMPLING, job, &|corner @ [x, y]| {
            if !self.depth_buffer.is_smooth(corner, SUPERSAMPLING) {
                HALVES.into_iter().for_each(|[i, j]| cast([x + i, y + j]));
            }
        })
    }
}
