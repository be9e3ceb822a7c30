//! A slice's values, one for each pixel, and their colours.

use std::collections::BTreeSet;

use octweave_base::pages::zeroed;
use octweave_base::{Job, Result};

use crate::{ColourScale, PlotArea, Rgb, SlicePlane};

/// For each pixel that shows a sample: the sample's indices, and the pixel's number.
pub(super) type PixelSamples = Vec<([u32; 3], u32)>;

/// A value for each pixel of a frame, row by row from the top. NaN is blank.
pub struct Slice {
    pub(super) plane: SlicePlane,
    pub(super) frame: PlotArea,
    pub(super) values: Vec<f64>,
    /// Each pixel's [mark](super::ElementMarks), such as how much of it an edge covers, up to 255.
    pub(super) edges: Vec<u8>,
}

/// The memory for each pixel, in the slice and while it is drawn.
const PIXEL_BYTES: u64 = 24;

/// The least memory that must be left for caches and planes of samples.
const LEAST_ROOM: u64 = 8 << 20;

impl Slice {
    /// A blank slice for a page of this size. The pixels' memory is added to the reserve of `job`.
    pub fn new(plane: SlicePlane, frame: PlotArea, page: [u32; 2], job: &mut Job) -> Result<Self> {
        job.reserve += PIXEL_BYTES * u64::from(page[0]) * u64::from(page[1]);
        if job.reserve + LEAST_ROOM > job.memory {
            return Err(job.too_small(job.reserve + LEAST_ROOM));
        }
        let pixels = frame.size[0] as usize * frame.size[1] as usize;
        let (mut values, edges) = (zeroed(pixels)?, zeroed(pixels)?);
        values.fill(f64::NAN);
        Ok(Self { plane, frame, values, edges })
    }

    /// Whether it shows nothing.
    pub fn is_blank(&self) -> bool {
        self.values.iter().all(|value| value.is_nan())
    }

    /// Blanks the pixels with this value.
    pub fn hide(&mut self, hidden: f64) {
        self.values
            .iter_mut()
            .filter(|value| **value == hidden)
            .for_each(|value| *value = f64::NAN);
    }

    /// The least and the greatest finite value.
    pub fn range(&self) -> Option<[f64; 2]> {
        let finite = self.values.iter().filter(|value| value.is_finite());
        finite.map(|x| [*x; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    /// The distinct values in ascending order, if all are whole numbers.
    pub fn categories(&self) -> Option<Vec<i64>> {
        let mut all = BTreeSet::new();
        for run in self.values.chunk_by(|a, b| a == b).filter(|run| !run[0].is_nan()) {
            all.insert(Some(run[0] as i64).filter(|whole| *whole as f64 == run[0])?);
        }
        Some(all.into_iter().collect())
    }

    /// The pixels' values in single precision, and their marks.
    pub fn into_arrays(self) -> (Vec<f32>, Vec<u8>) {
        (self.values.iter().map(|value| *value as f32).collect(), self.edges)
    }

    /// The pixels' colours. Edges are dark, or light on dark colours.
    pub fn paint(self, scale: &ColourScale) -> Vec<Rgb> {
        let mut last = (f64::NAN, [0; 3]);
        let pixel = |(value, edge): (f64, u8)| {
            if last.0 != value {
                last = (value, scale.colour(value));
            }
            let [r, g, b] = last.1.map(f32::from);
            let is_dark = 0.3 * r + 0.59 * g + 0.11 * b < 75.0;
            let (ink, strength) = if is_dark { (255.0, 0.38) } else { (0.0, 0.5) };
            [r, g, b].map(|c| (c + (ink - c) * strength * f32::from(edge) / 255.0).round() as u8)
        };
        self.values.into_iter().zip(self.edges).map(pixel).collect()
    }
}
