//! Indices into three-dimensional arrays in which x varies fastest.

/// The flat index of `at` in an array of this shape, x fastest.
#[inline(always)]
pub fn offset(shape: [usize; 3], at: [usize; 3]) -> usize {
    at[0] + shape[0] * (at[1] + shape[1] * at[2])
}

/// Every position from `low` up to but not including `high`, x fastest.
pub fn positions(low: [usize; 3], high: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (low[2]..high[2]).flat_map(move |z| {
        (low[1]..high[1]).flat_map(move |y| (low[0]..high[0]).map(move |x| [x, y, z]))
    })
}
