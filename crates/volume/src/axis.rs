//! Positions along an axis of unevenly spaced samples.

use octweave_base::{Error, Result};

/// A position between two samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct AxisPosition {
    /// The sample at or below the position.
    pub sample: usize,
    /// How far the position lies towards the next sample, from 0 to 1.
    pub share: f64,
}

impl AxisPosition {
    /// The place of a sample itself.
    #[inline(always)]
    pub fn at(sample: usize) -> Self {
        Self { sample, share: 0.0 }
    }

    /// The sample at or above the position.
    #[inline(always)]
    pub fn above(self) -> usize {
        self.sample + usize::from(self.share > 0.0)
    }
}

/// The rising coordinates of at least two samples.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis(Vec<f64>);

impl Axis {
    /// Checks the coordinates.
    pub fn new(coordinates: Vec<f64>) -> Result<Self> {
        if coordinates.len() < 2 {
            return Err(Error::input("an axis needs at least two samples"));
        }
        if coordinates.iter().any(|x| !x.is_finite()) {
            return Err(Error::input("a coordinate is missing or not finite"));
        }
        match coordinates.is_sorted_by(|a, b| a < b) {
            true => Ok(Self(coordinates)),
            false => Err(Error::input("the coordinates repeat or turn back")),
        }
    }

    /// The coordinates.
    pub fn coordinates(&self) -> &[f64] {
        &self.0
    }

    /// The first and last coordinates.
    pub fn ends(&self) -> [f64; 2] {
        [self.0[0], self.0[self.0.len() - 1]]
    }

    /// Finds `x`, or the nearer end if it lies outside. The share is below 1, so that a sample's
    /// own position gives its value exactly.
    pub fn locate(&self, x: f64) -> AxisPosition {
        match self.0.partition_point(|coordinate| *coordinate <= x) {
            0 => AxisPosition::at(0),
            above if above == self.0.len() => AxisPosition::at(above - 1),
            above => {
                let (low, high) = (self.0[above - 1], self.0[above]);
                let share = (x - low) / (high - low);
                if share < 1.0 {
                    AxisPosition { sample: above - 1, share }
                } else {
                    AxisPosition::at(above)
                }
            }
        }
    }
}

/// A direct-mapped cache of one value for each tree cell along one axis, by level and index. A walk
/// in Z-order keeps coming back to the same few.
pub struct AxisCache<T>(Box<[(u64, T); SLOTS]>);

const SLOTS: usize = 512;

impl<T: Copy + Default> Default for AxisCache<T> {
    fn default() -> Self {
        Self(Box::new([(u64::MAX, T::default()); SLOTS]))
    }
}

impl<T> AxisCache<T> {
    /// The cached value for a cell. On a miss, `find` computes it.
    #[inline(always)]
    pub fn get(&mut self, level: i32, index: u32, find: impl FnOnce() -> T) -> &T {
        #[cold]
        #[inline(never)]
        fn miss<T>(slot: &mut (u64, T), key: u64, find: impl FnOnce() -> T) {
            *slot = (key, find());
        }
        let key = u64::from(level as u32) << 32 | u64::from(index);
        let slot = &mut self.0[(level as usize % 4) * (SLOTS / 4) + index as usize % (SLOTS / 4)];
        if slot.0 != key {
            miss(slot, key, find);
        }
        &slot.1
    }
}
