//! Moves values between nodes, which keep x, y and z together, and lanes, which keep eight patches
//! together.

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x4, f32x8};

/// The patches in a batch. It is the same for all instruction sets, which therefore give the same bits.
pub(crate) const LANES: usize = 8;

/// A node's x, y and z, and one more number.
pub(crate) type Node = [f32; 4];

/// The nodes in a cache line.
pub(crate) const NODES_PER_LINE: usize = 4;

/// One number for each lane, aligned so that it never straddles two cache lines.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(32))]
pub(crate) struct PerLane(pub [f32; LANES]);

impl PerLane {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f32x8<S> {
        f32x8::load_array_ref(simd, &self.0)
    }
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn transpose_avx2(
        avx2: Avx2,
        rows: [std::arch::x86_64::__m256; 4],
    ) -> [std::arch::x86_64::__m256; 4] {
        use std::arch::x86_64::{_mm256_shuffle_ps, _mm256_unpackhi_ps, _mm256_unpacklo_ps};
        let [a, b, c, d] = rows;
        let low = [_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)];
        let high = [_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)];
        [
            _mm256_shuffle_ps::<0x44>(low[0], low[1]),
            _mm256_shuffle_ps::<0xee>(low[0], low[1]),
            _mm256_shuffle_ps::<0x44>(high[0], high[1]),
            _mm256_shuffle_ps::<0xee>(high[0], high[1]),
        ]
    }
);

#[inline(always)]
fn transpose_half<S: Simd>([a, b, c, d]: [f32x4<S>; 4]) -> [f32x4<S>; 4] {
    let (low, high) = ([a.zip_low(c), b.zip_low(d)], [a.zip_high(c), b.zip_high(d)]);
    [
        low[0].zip_low(low[1]),
        low[0].zip_high(low[1]),
        high[0].zip_low(high[1]),
        high[0].zip_high(high[1]),
    ]
}

/// Transposes the 4 × 4 matrix in the lower halves of four vectors, and that in their upper halves.
#[inline(always)]
fn transpose<S: Simd>(simd: S, [a, b, c, d]: [f32x8<S>; 4]) -> [f32x8<S>; 4] {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2() {
        let [a, b, c, d] = transpose_avx2(avx2, [a.into(), b.into(), c.into(), d.into()]);
        return [a.simd_into(simd), b.simd_into(simd), c.simd_into(simd), d.simd_into(simd)];
    }
    let [a, b, c, d] =
        [simd.split_f32x8(a), simd.split_f32x8(b), simd.split_f32x8(c), simd.split_f32x8(d)];
    let (low, high) = (transpose_half([a.0, b.0, c.0, d.0]), transpose_half([a.1, b.1, c.1, d.1]));
    [
        low[0].combine(high[0]),
        low[1].combine(high[1]),
        low[2].combine(high[2]),
        low[3].combine(high[3]),
    ]
}

/// The x, y and z of one node in each lane.
#[inline(always)]
pub(crate) fn gather<S: Simd>(simd: S, nodes: &[Node], numbers: &[u16; LANES]) -> [f32x8<S>; 3] {
    let mut rows = [f32x8::splat(simd, 0.0); 4];
    for lane in 0..4 {
        let low = f32x4::load_array_ref(simd, &nodes[usize::from(numbers[lane])]);
        rows[lane] =
            low.combine(f32x4::load_array_ref(simd, &nodes[usize::from(numbers[lane + 4])]));
    }
    let [x, y, z, _] = transpose(simd, rows);
    [x, y, z]
}

/// Adds to the x, y and z of one node in each lane.
#[inline(always)]
pub(crate) fn scatter<S: Simd>(
    simd: S,
    [x, y, z]: [f32x8<S>; 3],
    numbers: &[u16; LANES],
    nodes: &mut [Node],
) {
    let rows = transpose(simd, [x, y, z, f32x8::splat(simd, 0.0)]);
    for lane in 0..LANES {
        let (halves, node) = (rows[lane % 4].split(), &mut nodes[usize::from(numbers[lane])]);
        let half = if lane < 4 { halves.0 } else { halves.1 };
        (f32x4::load_array_ref(simd, node) + half).store_array(node);
    }
}
