//! The even grid of points at which the ground's motion is mapped.

use octweave_base::text::{grouped, rounded};
use octweave_base::{Error, Result, message, option};

use crate::body::Body;

/// The most points in a map.
const MAX_POINTS: f64 = 1e8;

/// A grid in x and y. Its points are multiples of its step, numbered with x fastest.
#[derive(Clone, Copy, Debug)]
pub struct MapGrid {
    /// The distance between points.
    pub step: f64,
    /// The points along x and along y.
    pub shape: [usize; 2],
    /// The first point, in steps.
    first: [f64; 2],
}

impl MapGrid {
    /// A grid over the whole body. The default step is a round number that costs the run little: it gives
    /// a point for every 50 elements, within 200 to 1,000 a side, and none finer than the elements.
    pub(super) fn new(body: &Body, step: Option<f64>) -> Result<Self> {
        let [min, max] = body.bounds();
        let [width, height] = [0, 1].map(|axis| max[axis] - min[axis]);
        let step = step.unwrap_or_else(|| {
            let levels = &body.store.header().tally.levels;
            let finest =
                body.longest_edge(levels.iter().rposition(|count| *count > 0).unwrap_or(0) as i32);
            let (cheap, side) = (
                (50.0 * width * height / body.store.counts().elements as f64).sqrt(),
                width.max(height),
            );
            let least = cheap
                .clamp(side / 1000.0, side / 200.0)
                .max(finest)
                .min(width.min(height) / 4.0)
                .max(side / 1e4);
            let unit = libm::pow(10.0, libm::log10(least).floor());
            [1.0, 2.0, 2.5, 5.0]
                .map(|digit| digit * unit)
                .into_iter()
                .find(|step| *step >= least)
                .unwrap_or(10.0 * unit)
        });
        let first = [0, 1].map(|axis| (min[axis] / step).ceil());
        let [columns, rows] = [0, 1].map(|axis| (max[axis] / step).floor() - first[axis] + 1.0);
        if !(1.0..=MAX_POINTS).contains(&(columns * rows)) {
            let [step, width, height] = [step, width, height].map(|x| rounded(x, 6));
            let most = grouped(MAX_POINTS as u64);
            return Err(Error::argument(message![
                option("map_step").literal(step),
                format!(" must give from 1 to {most} points over the mesh's {width} × {height} m")
            ]));
        }
        Ok(Self { step, shape: [columns as usize, rows as usize], first })
    }

    /// The number of points.
    pub fn count(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    /// The x of a column, or the y of a row.
    pub fn coordinate(&self, axis: usize, index: usize) -> f64 {
        (self.first[axis] + index as f64) * self.step
    }

    /// A point's x and y.
    pub fn point(&self, number: usize) -> [f64; 2] {
        [self.coordinate(0, number % self.shape[0]), self.coordinate(1, number / self.shape[0])]
    }
}
