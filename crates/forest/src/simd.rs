//! The instruction set of the forest's inner loops.

use fearless_simd::Level;

/// The best that the processor has, short of AVX-512. These loops count bits and follow indices,
/// and with AVX-512 the compiler turns them into gathers and scatters that are slower.
pub fn level() -> Level {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = Level::new().as_avx2() {
        return Level::Avx2(avx2);
    }
    Level::new()
}
