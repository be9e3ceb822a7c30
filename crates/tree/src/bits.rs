//! Bit patterns of a family (2×2×2 cells in a byte) and a brick (4×4×4 cells in a word).
//!
//! Both are in Z-order. Bit `8 * c + g` of a brick is child `g` of child `c`, so each of its bytes
//! is a family. A set of axes is three bits: 1 for x, 2 for y, 4 for z.

/// `SIDE[s]`: the children that lie on the upper side of every axis in `s`.
pub const SIDE: [u8; 8] = [0xff, 0xaa, 0xcc, 0x88, 0xf0, 0xa0, 0xc0, 0x80];

/// A one in each byte.
pub const ONES: u64 = 0x0101_0101_0101_0101;

/// The bits of a brick whose coordinate on each axis is 0.
const PLANE: [u64; 3] = [0x0055_0055_0055_0055, 0x0000_3333_0000_3333, 0x0000_0000_0f0f_0f0f];

/// The left shifts that move plane 0 of the x axis to planes 0 to 3. Double them for y, and again
/// for z.
const OFFSET: [u32; 4] = [0, 1, 8, 9];

/// The cells of a brick whose coordinate on `axis` is `at`.
#[inline(always)]
pub const fn plane(axis: usize, at: usize) -> u64 {
    raise(PLANE[axis], axis, at)
}

/// Plane `at` of a brick, moved to plane 0.
#[inline(always)]
pub const fn lower(bits: u64, axis: usize, at: usize) -> u64 {
    (bits >> (OFFSET[at] << axis)) & PLANE[axis]
}

/// Plane 0 moved to plane `at`.
#[inline(always)]
pub const fn raise(plane: u64, axis: usize, at: usize) -> u64 {
    plane << (OFFSET[at] << axis)
}

/// The bit of the cell at `x`, `y`, `z` in a brick.
#[inline(always)]
pub const fn position(x: usize, y: usize, z: usize) -> u32 {
    OFFSET[x] + (OFFSET[y] << 1) + (OFFSET[z] << 2)
}

/// The coordinates of a brick's bit.
#[inline(always)]
pub const fn coordinates(bit: u32) -> [usize; 3] {
    let bit = bit as usize;
    [(bit & 1) | (bit >> 2 & 2), (bit >> 1 & 1) | (bit >> 3 & 2), (bit >> 2 & 1) | (bit >> 4 & 2)]
}

/// Moves bit `c` to the lowest bit of byte `c`:
///
/// ```text
/// bits      ..  1  0  1
/// bytes     .. 01 00 01
/// ```
#[inline(always)]
pub const fn spread(family: u8) -> u64 {
    // Copy to every byte, keep bit c of byte c, then carry whatever is left up to bit 7.
    let picked = (family as u64).wrapping_mul(ONES) & 0x8040_2010_0804_0201;
    ((picked + 0x7f * ONES) >> 7) & ONES
}

/// Sets byte `c` to 0xff for each set bit `c`.
#[inline(always)]
pub const fn fill(family: u8) -> u64 {
    spread(family) * 0xff
}

/// Sets bit `c` for each byte `c` that is not zero:
///
/// ```text
/// bytes     .. 3a 00 80
/// bits      ..  1  0  1
/// ```
#[inline(always)]
pub const fn occupied(bits: u64) -> u8 {
    let tops = (((bits & (0x7f * ONES)) + 0x7f * ONES) | bits) & (0x80 * ONES);
    (tops.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u8
}

/// Byte `child` of a brick.
#[inline(always)]
pub const fn family(bits: u64, child: usize) -> u8 {
    (bits >> (8 * child)) as u8
}

/// The indices of the set bits, in ascending order.
#[inline(always)]
pub fn each(bits: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut bits = bits.into();
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

/// Child indices in descending order, so that a stack pops them in Z-order.
#[inline(always)]
pub fn descending(children: u8) -> impl Iterator<Item = usize> {
    each(children.reverse_bits()).map(|child| 7 - child)
}

/// Every subset of a set of axes, the empty one first.
#[inline(always)]
pub fn subsets(axes: usize) -> impl Iterator<Item = usize> {
    const SUBSETS: [u8; 8] = [0x01, 0x03, 0x05, 0x0f, 0x11, 0x33, 0x55, 0xff];
    each(SUBSETS[axes & 7]).map(|subset| subset & 7)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tricks_match_their_definitions() {
        for byte in 0..=255u8 {
            let spread_out = each(byte).map(|c| 1u64 << (8 * c)).sum();
            assert_eq!(spread(byte), spread_out);
            assert!((0..8).all(|bit| occupied(spread_out << bit) == byte));
            assert_eq!(occupied(fill(byte)), byte);
        }
        for bit in 0..64 {
            let at = coordinates(bit);
            assert_eq!(position(at[0], at[1], at[2]), bit);
            for (axis, place) in (0..3).flat_map(|axis| (0..4).map(move |place| (axis, place))) {
                assert_eq!(plane(axis, place) >> bit & 1 == 1, at[axis] == place);
            }
        }
        for axes in 0..8 {
            assert!(subsets(axes).eq((0..8).filter(|s| s & axes == *s)));
            assert!(each(SIDE[axes]).eq((0..8).filter(|c| c & axes == axes)));
        }
    }
}
