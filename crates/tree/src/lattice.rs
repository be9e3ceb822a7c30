//! The points of a cell that can be nodes, and their order.
//!
//! On each axis a point lies at the cell's lower end, in its middle, or at its upper end. It is
//! named by two sets of axes: `middle`, those on which it is in the middle, and `side`, those on
//! which it is at the upper end. A leaf owns points with a `side` only on the domain's upper faces,
//! where they sort as if they lay just inside: in binary the three positions are 0.000, 0.100 and
//! 0.111.
//!
//! A point's *rank* is its position in that order, from 0 to 26. A set of points is a `u32` with a
//! bit for each rank.

/// The position in Z-order among a cell's 27 points.
pub(crate) const fn rank(side: usize, middle: usize) -> u32 {
    // Z-order compares the first binary digit of all axes, then the second.
    let key = (middle | side) << 3 | side;
    let (mut rank, mut other) = (0, 0);
    while other < key {
        rank += (other & 7 & !(other >> 3) == 0) as u32;
        other += 1;
    }
    rank
}

/// `BEFORE[side][middle]`: the mask of all ranks below that point's.
pub(crate) static BEFORE: [[u32; 8]; 8] = {
    let mut table = [[0; 8]; 8];
    let mut at = 0;
    while at < 64 {
        table[at / 8][at % 8] = (1 << rank(at / 8, at % 8)) - 1;
        at += 1;
    }
    table
};

/// `RANKS[side][middles]`: the mask of the ranks of some points on one side.
pub(crate) static RANKS: [[u32; 256]; 8] = {
    let mut table = [[0; 256]; 8];
    let mut at = 0;
    while at < 8 * 256 {
        let (side, middles): (usize, usize) = (at / 256, at % 256);
        if middles > 0 {
            let lowest = middles.trailing_zeros() as usize;
            table[side][middles] =
                table[side][middles & (middles - 1)] | (BEFORE[side][lowest] + 1);
        }
        at += 1;
    }
    table
};

/// `POINT[rank]`: the point's coordinates, in half cells.
pub(crate) static POINT: [[u8; 3]; 32] = {
    let mut table = [[0; 3]; 32];
    let mut at = 0;
    while at < 64 * 3 {
        let (side, middle, axis) = (at / 24, at / 3 % 8, at % 3);
        if side & middle == 0 {
            table[rank(side, middle) as usize][axis] =
                (2 * (side >> axis & 1) + (middle >> axis & 1)) as u8;
        }
        at += 1;
    }
    table
};

/// The offset in a 3×3×3 table, x fastest, of one step along each of `axes`.
#[inline(always)]
pub(crate) const fn step(axes: usize) -> usize {
    (axes & 1) + 3 * (axes >> 1 & 1) + 9 * (axes >> 2 & 1)
}
