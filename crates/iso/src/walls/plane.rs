//! One plane of voxels as numbers of labels, with a bit wherever a voxel differs from the one before it.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, i8x64};
use octweave_base::Result;

use super::palette::{Known, Palette};

/// Runs are filled so many numbers at a time, past their ends.
const FILL: usize = 16;

/// A plane with a border of label 0. The voxel (i, j) is in column i + 1 of row j + 1, and so is the corner of
/// least coordinates of that voxel. The bits have no border on the left.
pub(super) struct Plane {
    pub size: [usize; 2],
    /// The words of bits in a row, and the numbers.
    pub words: usize,
    pub stride: usize,
    pub numbers: Vec<u32>,
    /// Whether a row has any label but 0.
    pub is_filled: Vec<bool>,
    /// Along x, y and z.
    pub changes: [Vec<u64>; 3],
    /// The vertex at each corner that has one.
    pub vertices: Vec<u32>,
}

/// A bit for each of the first 64 places, or as many as `b` has, at which two rows differ.
#[inline(always)]
fn differences<S: Simd, T: Copy + PartialEq>(simd: S, a: &[T], b: &[T]) -> u64 {
    let Some((a, b)) = a.first_chunk::<64>().zip(b.first_chunk::<64>()) else {
        return a.iter().zip(b).enumerate().map(|(n, (a, b))| u64::from(a != b) << n).sum();
    };
    let mut bytes = [0; 64];
    for n in 0..64 {
        bytes[n] = -i8::from(a[n] != b[n]);
    }
    i8x64::from_slice(simd, &bytes).simd_lt(0).to_bitmask()
}

impl Plane {
    /// The memory for a voxel.
    pub const BYTES: u64 = 9;

    pub fn new(size: [usize; 2]) -> Self {
        let (words, rows) = ((size[0] + 1).div_ceil(64), size[1] + 2);
        let (stride, changes) = (64 * words + 2 * FILL, [(); 3].map(|()| vec![0; words * rows]));
        let (numbers, vertices) = (vec![0; stride * rows], vec![0; stride * rows]);
        Self { size, words, stride, numbers, is_filled: vec![false; rows], changes, vertices }
    }

    /// Turns a row's runs of equal samples into numbers, and adds `weight` to the count of each voxel's label.
    #[inline(always)]
    fn read_row<S: Simd, T: Copy + PartialEq + Into<u64>>(
        &mut self,
        simd: S,
        (row, samples): (usize, &[T]),
        (palette, known, weight): (&Palette, &mut Known, u64),
    ) -> Result<()> {
        let (numbers, width) =
            (&mut self.numbers[row * self.stride + 1..][..self.stride - 1], samples.len());
        let (mut start, mut any) = (0, 0);
        for word in (0..width).step_by(64) {
            // A bit at the last sample of each run. The last word overlaps the one before it.
            let from = word.min(width.saturating_sub(65));
            let mut ends = differences(simd, &samples[from..], &samples[from + 1..])
                .checked_shr((word - from) as u32)
                .unwrap_or(0);
            ends |= if width - word <= 64 { 1 << (width - 1 - word) } else { 0 };
            while ends != 0 {
                let end = word + ends.trailing_zeros() as usize + 1;
                let number = palette.number(samples[start].into(), known)?;
                known.voxels[number as usize] += weight * (end - start) as u64;
                any |= number;
                while start < end && (any != 0 || self.is_filled[row]) {
                    numbers[start..][..FILL].fill(number);
                    start += FILL;
                }
                (start, ends) = (end, ends & (ends - 1));
            }
        }
        numbers[width..][..FILL].fill(0);
        self.is_filled[row] = any != 0;
        Ok(())
    }

    /// Reads a plane of samples, of which only the bits count.
    #[inline(always)]
    pub fn read<S: Simd, T: bytemuck::Pod + PartialEq + Into<u64>>(
        &mut self,
        simd: S,
        bytes: &[u8],
        (palette, known, weight): (&Palette, &mut Known, u64),
    ) -> Result<()> {
        for row in (1..).zip(bytemuck::cast_slice::<u8, T>(bytes).chunks(self.size[0])) {
            self.read_row(simd, row, (palette, known, weight))?;
        }
        Ok(())
    }

    /// Makes it a plane beyond the image.
    pub fn clear(&mut self) {
        for (row, is_filled) in self.numbers.chunks_mut(self.stride).zip(&mut self.is_filled) {
            if std::mem::take(is_filled) {
                row.fill(0);
            }
        }
    }

    /// Finds the changes, given the plane before this one.
    #[inline(always)]
    pub fn compare<S: Simd>(&mut self, simd: S, below: &Self) {
        for row in 1..self.size[1] + 2 {
            let first = row * self.stride + 1;
            let before = [
                (&self.numbers[first - 1..], false),
                (&self.numbers[first - self.stride..], self.is_filled[row - 1]),
                (&below.numbers[first..], below.is_filled[row]),
            ];
            for (changes, (before, is_filled)) in self.changes.iter_mut().zip(before) {
                let changes = &mut changes[row * self.words..][..self.words];
                if !is_filled && !self.is_filled[row] {
                    changes.fill(0);
                    continue;
                }
                for (word, bits) in changes.iter_mut().enumerate() {
                    *bits =
                        differences(simd, &self.numbers[first + 64 * word..], &before[64 * word..]);
                }
            }
        }
    }
}
