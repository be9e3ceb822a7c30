//! Where a ray first meets the zeros of a cell's trilinear field.

use octweave_base::vector::Vector;

/// The coefficients of the field along a ray, constant term first.
pub(super) struct Cubic([f64; 4]);

impl Cubic {
    /// The field along `start + s * step` in the unit cube, from its values at the corners, x
    /// fastest. Returns `None` if a corner is NaN.
    #[inline(always)]
    pub fn new(mut corners: [f64; 8], start: Vector, step: Vector) -> Option<Self> {
        let size = corners.iter().map(|corner| corner.abs()).sum::<f64>();
        if size.is_nan() {
            return None;
        }
        let factor = 1.0 / size.max(f64::MIN_POSITIVE);
        for corner in &mut corners {
            // A corner on the threshold is inside, and rounding must not say otherwise.
            *corner = if *corner == 0.0 { 1e-7 } else { *corner * factor };
        }
        let line = |n: usize| blend([corners[n]], [corners[n + 1]], start[0], step[0]);
        let parabola = |n: usize| blend::<2, 3>(line(n), line(n + 2), start[1], step[1]);
        Some(Self(blend(parabola(0), parabola(4), start[2], step[2])))
    }

    #[inline(always)]
    fn at(&self, s: f64) -> f64 {
        let [d, c, b, a] = self.0;
        (a * s + b) * (s * s) + (c * s + d)
    }

    #[inline(always)]
    pub fn is_inside(&self, s: f64) -> bool {
        self.at(s) >= 0.0
    }

    /// The first `s` from 0 to 1 at which the sign changes.
    #[inline(always)]
    pub fn root(&self) -> Option<f64> {
        // Between turning points there is one root at most. These forms hold as `a` goes to zero.
        let [_, c, b, a] = self.0;
        let q = -(b + (b * b - 3.0 * a * c).sqrt().copysign(b));
        let within = |s: f64| if s > 0.0 && s < 1.0 { s } else { 1.0 };
        let (one, other, side) = (within(q / (3.0 * a)), within(c / q), self.is_inside(0.0));
        let ends = [one.min(other), one.max(other), 1.0];
        let (mut low, mut width) = (0.0, ends.into_iter().find(|s| self.is_inside(*s) != side)?);
        for _ in 0..4 {
            width *= 0.5;
            low += width * f64::from(u8::from(self.is_inside(low + width) == side));
        }
        let (before, after) = (self.at(low), self.at(low + width));
        Some(low + width * within(before / (before - after)))
    }
}

/// The polynomial `low + (high - low) * (start + s * step)` in `s`. `M` is `N + 1`.
#[inline(always)]
fn blend<const N: usize, const M: usize>(
    low: [f64; N],
    high: [f64; N],
    start: f64,
    step: f64,
) -> [f64; M] {
    let mut sum = [0.0; M];
    for power in 0..N {
        let rise = high[power] - low[power];
        sum[power] += low[power] + rise * start;
        sum[power + 1] = rise * step;
    }
    sum
}
