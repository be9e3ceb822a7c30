//! A `map` for small arrays in inner loops.

/// A `map` that is always inlined. The standard one often stays a call, and a function that is not
/// inlined is compiled without the SIMD instruction set that was chosen at run time.
pub trait Lanes<T, const N: usize> {
    /// Applies `f` to each item.
    fn lanes<U: Copy + Default>(self, f: impl FnMut(T) -> U) -> [U; N];
}

impl<T: Copy, const N: usize> Lanes<T, N> for [T; N] {
    #[inline(always)]
    fn lanes<U: Copy + Default>(self, mut f: impl FnMut(T) -> U) -> [U; N] {
        let mut out = [U::default(); N];
        for lane in 0..N {
            out[lane] = f(self[lane]);
        }
        out
    }
}
