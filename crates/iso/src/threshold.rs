//! Which samples are inside a surface.

use octweave_volume::{Sample, Scaling};

/// What a surface encloses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Threshold {
    /// The samples whose value is at least this.
    Value(f64),
    /// The samples whose value is at most this, as in a signed distance field.
    Below(f64),
    /// The samples whose value is exactly this. The surface passes halfway to the others.
    Label(Label),
}

/// A label of up to 64 bits, with or without a sign.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Label {
    id: i128,
    /// The same number, if an `f64` holds it exactly.
    float: Option<f64>,
}

/// Whether samples are compared as integers, because an `f64` would merge neighbouring ones.
#[inline(always)]
fn is_wide<T: Sample>(scaling: Scaling) -> bool {
    !T::IS_FLOAT && size_of::<T>() == 8 && scaling == Scaling::NONE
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
    /// The threshold of a label.
    pub fn label(id: i128) -> Self {
        Self::Label(Label { id, float: Some(id as f64).filter(|float| *float as i128 == id) })
    }

    /// The value, or the nearest `f64` to the label.
    pub fn number(self) -> f64 {
        match self {
            Self::Value(level) | Self::Below(level) => level,
            Self::Label(label) => label.id as f64,
        }
    }

    /// The label, if it is one.
    pub fn id(self) -> Option<i128> {
        if let Self::Label(label) = self { Some(label.id) } else { None }
    }

    /// The field whose zeros are the surface, at a stored sample. It is not negative inside, NaN
    /// where there is no data, and small enough that differences do not overflow.
    #[inline(always)]
    pub(crate) fn field<T: Sample>(self, sample: T, scaling: Scaling) -> f64 {
        const MOST: f64 = f64::MAX / 8.0;
        let value = scaling.value(sample.to_f64());
        let half = |is_inside: bool| if is_inside { 0.5 } else { -0.5 };
        match self {
            Self::Value(level) => (value - level).clamp(-MOST, MOST),
            Self::Below(level) => (level - value).clamp(-MOST, MOST),
            Self::Label(label) if is_wide::<T>(scaling) => half(sample.rank() == label.id),
            Self::Label(_) if value.is_nan() => value,
            Self::Label(label) => half(Some(value) == label.float),
        }
    }

    /// The same threshold as a range of stored samples. It is empty if `low > high`.
    pub(crate) fn inside_range<T: Sample>(self, scaling: Scaling) -> InsideRange<T> {
        let empty = InsideRange { low: T::HIGHEST, high: T::LOWEST };
        let (least, most) = match self {
            Self::Value(level) => (level, f64::INFINITY),
            Self::Below(level) => (f64::NEG_INFINITY, level),
            Self::Label(Label { id, .. }) if is_wide::<T>(scaling) => {
                let fits = (T::LOWEST.rank()..=T::HIGHEST.rank()).contains(&id);
                return if fits {
                    InsideRange { low: T::from_rank(id), high: T::from_rank(id) }
                } else {
                    empty
                };
            }
            Self::Label(Label { float: Some(label), .. }) => (label, label),
            Self::Label(_) => return empty,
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
            false => empty,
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
