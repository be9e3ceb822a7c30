//! The depth buffer. Each sample is one word that is greater for a nearer hit, so an atomic maximum
//! keeps the nearest, and threads and slabs may come in any order. Zero is no hit.
//!
//! ```text
//! bits   63..32        31      30..20   19..10         9..0
//!        !depth (f32)  front   sheet    normal right   normal down
//! ```

use std::sync::atomic::{AtomicU64, Ordering};

use octweave_base::vector::{Vector, scale, unit};
use octweave_base::{Error, Result};

/// The samples along a pixel's side.
pub(super) const SUPERSAMPLING: usize = 2;

/// The scale of a normal's right and down components, which have ten bits each.
const STEPS: f64 = 511.0;

/// Where a ray meets a surface, in camera coordinates.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub depth: f64,
    /// It points outside, has any length, and may be zero.
    pub normal: Vector,
    /// Whether the surface is seen from inside.
    pub is_back: bool,
    pub sheet: usize,
}

pub(super) struct DepthBuffer {
    pub size: [usize; 2],
    samples: Vec<AtomicU64>,
}

impl DepthBuffer {
    /// A buffer with no memory yet: see [`Self::allocate`].
    pub fn new(size: [usize; 2]) -> Self {
        Self { size, samples: Vec::new() }
    }

    pub fn is_unallocated(&self) -> bool {
        self.samples.is_empty()
    }

    pub fn has_hits(&self) -> bool {
        self.samples.iter().any(|word| word.load(Ordering::Relaxed) != 0)
    }

    /// Allocates the samples, unless that is done.
    pub fn allocate(&mut self) -> Result<()> {
        let count = self.size[0] * self.size[1];
        let refuse = |_| Error::limit("there is no memory for a picture of this size");
        self.samples.try_reserve_exact(count - self.samples.len()).map_err(refuse)?;
        self.samples.resize_with(count, AtomicU64::default);
        Ok(())
    }

    #[inline(always)]
    fn word(&self, [x, y]: [usize; 2]) -> u64 {
        self.samples.get(y * self.size[0] + x).map_or(0, |word| word.load(Ordering::Relaxed))
    }

    /// The depth of the nearest hit, or infinity.
    #[inline(always)]
    pub fn depth(&self, at: [usize; 2]) -> f64 {
        match self.word(at) {
            0 => f64::INFINITY,
            word => f32::from_bits(!(word >> 32) as u32).into(),
        }
    }

    /// Keeps a hit if it is the nearest.
    #[inline(always)]
    pub fn record(&self, [x, y]: [usize; 2], hit: Hit) {
        let facing =
            scale(unit(hit.normal).unwrap_or_default(), if hit.is_back { -STEPS } else { STEPS });
        let [right, down] = [facing[0], facing[1]].map(|part| (part + STEPS + 0.5) as u64);
        let nearness = u64::from(!(hit.depth as f32).abs().to_bits());
        let look =
            u64::from(!hit.is_back) << 31 | (hit.sheet as u64 % 2048) << 20 | right << 10 | down;
        self.samples[y * self.size[0] + x].fetch_max(nearness << 32 | look, Ordering::Relaxed);
    }

    /// The nearest hit, with a unit normal that faces the camera.
    #[inline(always)]
    pub fn hit(&self, at: [usize; 2]) -> Option<Hit> {
        let word = self.word(at);
        let [right, down] = [word >> 10, word].map(|bits| (bits & 1023) as f64 / STEPS - 1.0);
        (word != 0).then(|| Hit {
            depth: self.depth(at),
            normal: [right, down, -(1.0 - right * right - down * down).max(0.0).sqrt()],
            is_back: word >> 31 & 1 == 0,
            sheet: (word >> 20 & 2047) as usize,
        })
    }
}
