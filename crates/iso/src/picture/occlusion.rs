//! Screen-space ambient occlusion: the share of the sky that a hit sees, from the nearby hits above its tangent
//! plane. It varies slowly, so it is found at every second pixel of every second row.

use octweave_base::parallel::for_each_of;
use octweave_base::{Job, Result};

use super::depth_buffer::{DepthBuffer, SUPERSAMPLING};

/// The samples between those points.
const STEP: usize = 2 * SUPERSAMPLING;

/// The number of nearby points that are tested.
const TAPS: usize = 16;

/// The depth of a point that has no hit.
const FAR: f32 = 1e9;

pub(super) struct Occlusion {
    /// The points in a row, and those of the margin around them all.
    width: usize,
    margin: usize,
    depths: Vec<f32>,
    visible: Vec<f32>,
}

impl Occlusion {
    pub fn new(buffer: &DepthBuffer, job: &Job) -> Result<Self> {
        let (shortest, [columns, rows]) = (
            buffer.size[0].min(buffer.size[1]) as f32,
            buffer.size.map(|size| size.div_ceil(STEP)),
        );
        let (reach, far) = (0.03 * shortest / STEP as f32, 0.08 * shortest);
        let (margin, width) = (reach as usize + 2, columns + 2 * (reach as usize + 2));
        let mut depths = vec![FAR; width * (rows + 2 * margin)];
        for (y, row) in depths.chunks_mut(width).skip(margin).take(rows).enumerate() {
            (0..columns).for_each(|x| {
                row[margin + x] = (buffer.depth([STEP * x, STEP * y]) as f32).min(FAR)
            });
        }
        // They lie on a spiral.
        let taps: [[isize; 2]; TAPS] = std::array::from_fn(|n| {
            let ((sin, cos), share) =
                ((2.399_963 * n as f32).sin_cos(), (n + 1) as f32 / TAPS as f32);
            [cos, sin].map(|part| (part * (1.0 + reach * share.powf(1.5))).round() as isize)
        });
        let [right, down] = [0, 1].map(|axis| taps.map(|tap| (tap[axis] * STEP as isize) as f32));
        let (offsets, mut visible) =
            (taps.map(|[x, y]| y * width as isize + x), vec![1.0; depths.len()]);
        for_each_of(
            job.threads,
            visible.chunks_mut(width).skip(margin).take(rows).enumerate(),
            || (),
            |(), (y, row)| {
                for (x, hit) in
                    (0..columns).filter_map(|x| Some((x, buffer.hit([STEP * x, STEP * y])?)))
                {
                    let (place, normal) =
                        ((margin + y) * width + margin + x, hit.normal.map(|part| part as f32));
                    let (others, mut covers) = (
                        offsets.map(|offset| depths[place.wrapping_add_signed(offset)]),
                        [0.0; TAPS],
                    );
                    for n in 0..TAPS {
                        let away = others[n] - depths[place];
                        let square = right[n] * right[n] + down[n] * down[n] + away * away;
                        let rise = (right[n] * normal[0] + down[n] * normal[1] + away * normal[2])
                            / square.sqrt()
                            - 0.15;
                        covers[n] = rise.max(0.0) / (1.0 + square * (1.0 / (far * far)));
                    }
                    row[margin + x] =
                        (1.0 - 1.9 / TAPS as f32 * covers.iter().sum::<f32>()).max(0.1);
                }
                Ok(())
            },
        )?;
        Ok(Self { width, margin, depths, visible })
    }

    /// The share for a hit, from those of the four points around it that are at about its depth.
    #[inline(always)]
    pub fn at(&self, [x, y]: [usize; 2], depth: f64) -> f64 {
        let (first, [u, v]) = (
            (self.margin + y / STEP) * self.width + self.margin + x / STEP,
            [x, y].map(|n| (n % STEP) as f32 / STEP as f32),
        );
        let (places, shares) = (
            [0, 1, self.width, self.width + 1],
            [(1.0 - u) * (1.0 - v), u * (1.0 - v), (1.0 - u) * v, u * v],
        );
        let (mut sum, mut weights) = (0.0, 0.0);
        for n in 0..4 {
            let weight = (shares[n] + 0.01)
                / (4.0 * STEP as f32 + (self.depths[first + places[n]] - depth as f32).abs());
            (sum, weights) = (sum + weight * self.visible[first + places[n]], weights + weight);
        }
        (sum / weights).into()
    }
}
