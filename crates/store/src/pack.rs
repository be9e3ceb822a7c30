//! Bit packing: a group of eight signed numbers takes one byte for each bit of the largest.
//!
//! Byte `b` holds bit `b` of all eight. Getting there is a transpose of 8×32 bits, which takes the
//! same few vector operations for any width.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, i32x8, u8x32, u32x8, u64x4};

/// A group takes at most this many bytes, and reading or writing one touches as many.
pub(crate) const GROUP_BYTES: usize = 32;

/// Transposes the 8×8 bits of each lane, by swapping ever larger squares across the diagonal.
#[inline(always)]
fn transpose_bits<S: Simd>(mut x: u64x4<S>) -> u64x4<S> {
    for (shift, mask) in
        [(7, 0x00aa_00aa_00aa_00aa), (14, 0x0000_cccc_0000_cccc), (28, 0x0000_0000_f0f0_f0f0u64)]
    {
        let swapped = (x ^ (x >> shift)) & mask;
        x = x ^ swapped ^ (swapped << shift);
    }
    x
}

/// Transposes bytes that lie in rows of `COLUMNS`.
#[inline(always)]
fn transpose_bytes<S: Simd, const COLUMNS: usize>(simd: S, bytes: u8x32<S>) -> u8x32<S> {
    let from = const {
        let (mut from, mut at) = ([0; GROUP_BYTES], 0);
        while at < GROUP_BYTES {
            from[at] =
                (at % (GROUP_BYTES / COLUMNS) * COLUMNS + at / (GROUP_BYTES / COLUMNS)) as u8;
            at += 1;
        }
        from
    };
    bytes.swizzle_dyn(u8x32::load_array(simd, from))
}

/// Writes [`GROUP_BYTES`] bytes to `out`, and returns the group's width: how many must be kept.
#[inline(always)]
pub(crate) fn pack<S: Simd>(simd: S, numbers: u32x8<S>, out: &mut [u8]) -> u8 {
    // Zigzag: 0, -1, 1, -2 become 0, 1, 2, 3.
    let small = (numbers << 1) ^ (numbers.bitcast::<i32x8<S>>() >> 31).bitcast::<u32x8<S>>();
    let planes =
        transpose_bits(transpose_bytes::<S, 4>(simd, small.to_bytes()).bitcast()).to_bytes();
    planes.store_slice(&mut out[..GROUP_BYTES]);
    (32 - (!planes.simd_eq(0).to_bitmask() as u32).leading_zeros()) as u8
}

/// Reads a group of `width` bytes, at most 32.
#[inline(always)]
pub(crate) fn unpack<S: Simd>(simd: S, bytes: &[u8], width: u8) -> u32x8<S> {
    let planes =
        transpose_bits(u8x32::from_slice(simd, &bytes[..GROUP_BYTES]).bitcast()).to_bytes();
    let small = transpose_bytes::<S, 8>(simd, planes).bitcast::<u32x8<S>>()
        & ((1u64 << (width & 63)) - 1) as u32;
    (small >> 1) ^ (u32x8::splat(simd, 0) - (small & 1))
}
