//! Which samples are inside a surface.

use octweave_volume::{Sample, Scaling};

/// What a surface encloses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Threshold {
    /// The samples whose value is at least this.
    Value(f64),
    /// The samples whose value is exactly this. The surface passes halfway to the others.
    Label(f64),
}

/// The stored samples that are inside: those from `low` to `high`, inclusive. Comparing them in
/// their own type gives the same answers as comparing their scaled values in `f64`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InsideRange<T> {
    pub low: T,
    pub high: T,
}

/// Which side of the surface the samples under a node of the min-max octree are on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Inside,
    Outside,
    /// All are NaN.
    Missing,
    /// There may be some on each side: the node is active.
    Both,
}

impl Threshold {
    /// The value or the label.
    pub fn number(self) -> f64 {
        let (Self::Value(number) | Self::Label(number)) = self;
        number
    }

    /// The field whose zeros are the surface, at a sample of this value. It is not negative inside,
    /// NaN where there is no data, and small enough that differences do not overflow.
    #[inline(always)]
    pub(crate) fn field(self, value: f64) -> f64 {
        const MOST: f64 = f64::MAX / 8.0;
        match self {
            Self::Value(level) => (value - level).clamp(-MOST, MOST),
            Self::Label(_) if value.is_nan() => value,
            Self::Label(label) if value == label => 0.5,
            Self::Label(_) => -0.5,
        }
    }

    /// The same threshold as a range of stored samples. It is empty if `low > high`.
    pub(crate) fn inside_range<T: Sample>(self, scaling: Scaling) -> InsideRange<T> {
        let (least, most) = match self {
            Self::Value(level) => (level, f64::INFINITY),
            Self::Label(label) => (label, label),
        };
        // Rounding keeps the order of values, so each end can be found by bisection.
        let first = |is_past: &dyn Fn(f64) -> bool| {
            let (mut low, mut high) = (T::LOWEST.rank(), T::HIGHEST.rank() + 1);
            while low < high {
                let middle = (low + high) >> 1;
                match is_past(scaling.value(T::from_rank(middle).to_f64())) {
                    true => high = middle,
                    false => low = middle + 1,
                }
            }
            low
        };
        let (start, end) = match scaling.slope > 0.0 {
            true => (first(&|value| value >= least), first(&|value| value > most)),
            false => (first(&|value| value <= most), first(&|value| value < least)),
        };
        match start < end {
            true => InsideRange { low: T::from_rank(start), high: T::from_rank(end - 1) },
            false => InsideRange { low: T::HIGHEST, high: T::LOWEST },
        }
    }
}

impl<T: Sample> InsideRange<T> {
    #[inline(always)]
    pub fn holds(self, sample: T) -> bool {
        (self.low <= sample) & (sample <= self.high)
    }

    /// Classifies a node by its least and greatest sample.
    #[inline(always)]
    pub fn side(self, [least, greatest]: [T; 2]) -> Side {
        if least > greatest {
            Side::Missing
        } else if greatest < self.low || least > self.high {
            Side::Outside
        } else if self.holds(least) && self.holds(greatest) {
            Side::Inside
        } else {
            Side::Both
        }
    }
}
