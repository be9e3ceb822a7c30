//! The depth buffer. Each sample is one word that is greater for a nearer hit, so an atomic maximum
//! keeps the nearest, and threads and slabs may come in any order. Zero is no hit.
//!
//! ```text
//! bits   63..42     41      40..18   17..9          8..0
//!        nearness   front   sheet    normal right   normal down
//! ```

use std::sync::atomic::{AtomicU64, Ordering};

use octweave_base::Result;
use octweave_base::pages::zeroed;
use octweave_base::vector::{Vector, add, scale, unit};

/// The samples along a pixel's side.
pub(super) const SUPERSAMPLING: usize = 2;

/// The scale of a normal's right and down components, which have nine bits each.
const STEPS: f64 = 255.0;

/// The nearness at a depth of 0.
const NEAREST: u64 = (1 << 22) - 1;

/// Later sheets share their numbers, and so their colours, with earlier ones.
const SHEETS: u64 = 1 << 23;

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
    /// The depth for one step of nearness.
    pub quantum: f64,
    samples: Vec<AtomicU64>,
}

impl DepthBuffer {
    /// A buffer for depths up to `far`, with no memory yet: see [`Self::allocate`].
    pub fn new(size: [usize; 2], far: f64) -> Self {
        Self { size, quantum: far / (NEAREST - 2) as f64, samples: Vec::new() }
    }

    pub fn is_unallocated(&self) -> bool {
        self.samples.is_empty()
    }

    pub fn has_hits(&self) -> bool {
        self.samples.iter().any(|word| word.load(Ordering::Relaxed) != 0)
    }

    /// Allocates the samples, unless that is done.
    pub fn allocate(&mut self) -> Result<()> {
        if self.is_unallocated() {
            self.samples = zeroed(self.size[0] * self.size[1])?;
        }
        Ok(())
    }

    /// Returns the hits so far, and leaves none.
    pub fn take(&mut self) -> Self {
        Self { samples: std::mem::take(&mut self.samples), ..*self }
    }

    #[inline(always)]
    fn word(&self, [x, y]: [usize; 2]) -> u64 {
        let word = self.samples.get(y * self.size[0] + x).filter(|_| x < self.size[0]);
        word.map_or(0, |word| word.load(Ordering::Relaxed))
    }

    /// The depth of the nearest hit, or infinity.
    #[inline(always)]
    pub fn depth(&self, at: [usize; 2]) -> f64 {
        match self.word(at) {
            0 => f64::INFINITY,
            word => f64::from((NEAREST - (word >> 42)) as i32) * self.quantum,
        }
    }

    #[inline(always)]
    fn encode(&self, hit: Hit) -> u64 {
        let facing =
            scale(unit(hit.normal).unwrap_or_default(), if hit.is_back { -STEPS } else { STEPS });
        let [right, down] = [facing[0], facing[1]].map(|part| (part + STEPS + 0.5) as u64);
        let nearness =
            NEAREST - u64::from((hit.depth / self.quantum + 0.5) as u32).min(NEAREST - 1);
        nearness << 42
            | u64::from(!hit.is_back) << 41
            | (hit.sheet as u64 % SHEETS) << 18
            | right << 9
            | down
    }

    /// Keeps a hit if it is the nearest.
    #[inline(always)]
    pub fn record(&self, [x, y]: [usize; 2], hit: Hit) {
        self.samples[y * self.size[0] + x].fetch_max(self.encode(hit), Ordering::Relaxed);
    }

    /// The nearest hit, with a unit normal that faces the camera.
    #[inline(always)]
    pub fn hit(&self, at: [usize; 2]) -> Option<Hit> {
        let word = self.word(at);
        let [right, down] =
            [word >> 9, word].map(|bits| f64::from(bits as i32 & 511) * (1.0 / STEPS) - 1.0);
        (word != 0).then(|| Hit {
            depth: self.depth(at),
            normal: [right, down, -(1.0 - right * right - down * down).max(0.0).sqrt()],
            is_back: word >> 41 & 1 == 0,
            sheet: ((word >> 18) % SHEETS) as usize,
        })
    }

    /// Whether the four corners of a square see nothing, or one piece of surface that is nearly flat.
    #[inline(always)]
    pub fn is_smooth(&self, [x, y]: [usize; 2], side: usize) -> bool {
        let words =
            [[x, y], [x + side, y], [x, y + side], [x + side, y + side]].map(|at| self.word(at));
        if words.contains(&0) {
            return words == [0; 4];
        }
        let field = |shift: u32, mask: u64| words.map(|word| (word >> shift & mask) as i32);
        let spread = |[a, b, c, d]: [i32; 4]| a.max(b).max(c.max(d)) - a.min(b).min(c.min(d));
        let (nearness @ [a, b, c, d], slack) = (field(42, NEAREST), side as f64 / self.quantum);
        spread(field(18, 2 * SHEETS - 1)) == 0
            && spread(field(9, 511)).max(spread(field(0, 511))) <= MAX_TURN
            && f64::from(spread(nearness)) < 8.0 * slack
            && f64::from((a + d - b - c).abs()) < slack
    }

    /// Sets a sample to the mean of the hits at some others, which are alike.
    #[inline(always)]
    pub fn blend<const N: usize>(&self, [x, y]: [usize; 2], others: [[usize; 2]; N]) {
        let sum =
            |a: Hit, b: Hit| Hit { depth: a.depth + b.depth, normal: add(a.normal, b.normal), ..a };
        let mean = others.into_iter().filter_map(|at| self.hit(at)).reduce(sum).map(|sum| Hit {
            depth: sum.depth / N as f64,
            normal: scale(sum.normal, if sum.is_back { -1.0 } else { 1.0 }),
            ..sum
        });
        self.samples[y * self.size[0] + x]
            .store(mean.map_or(0, |hit| self.encode(hit)), Ordering::Relaxed);
    }
}

/// How far the normals of a smooth square may differ, in [`STEPS`].
const MAX_TURN: i32 = 100;
