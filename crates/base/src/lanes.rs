//! Helpers for SIMD loops: a `map` for small arrays, and an aligned stack.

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

/// Aligns the stack frame of the function that calls it. Otherwise the compiler spills vectors at any
/// address, and one that straddles two pages stalls the loop.
#[inline(always)]
pub fn align_stack() {
    #[repr(align(32))]
    struct Aligned(#[allow(dead_code)] u8);
    std::hint::black_box(&mut Aligned(0));
}
