//! Classifies a plane's samples, with one bit each: which are inside, and which are NaN.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, i8x16, i8x64};
use octweave_base::pages::prefetch;
use octweave_volume::Sample;

use crate::Index;
use crate::threshold::{InsideRange, Side};

/// The bit masks of one plane. Each row starts at a new word, and a copy of the last row follows
/// it.
#[derive(Clone)]
pub(super) struct Signs {
    pub inside: Vec<u64>,
    /// The NaN samples. Valid only if `has_missing`.
    pub missing: Vec<u64>,
    pub has_missing: bool,
    width: usize,
    height: usize,
    /// The words in a row.
    pub words: usize,
}

/// What the min-max octree tells of the planes in one layer of its leaves, so that only the samples
/// of active leaves need be read.
pub(super) struct LeafMask {
    /// The layer of leaves that it was prepared for.
    layer: Option<usize>,
    /// The signs of the samples in inactive leaves.
    known: Signs,
    /// The samples of active leaves, marked only in the first row of each leaf.
    active: Vec<u64>,
    /// The active samples in strips 16 wide: the rows, the first column, and the mask of active
    /// columns.
    runs: Vec<(Range<usize>, usize, u64)>,
}

/// The lowest `count` bits, or all.
#[inline(always)]
pub(super) fn low_bits(count: usize) -> u64 {
    if count >= 64 { u64::MAX } else { (1 << count) - 1 }
}

/// One bit for each of the first `N` samples, or as many as there are: whether it passes the test.
/// `N` is 16 or 64.
#[inline(always)]
fn test<S: Simd, T: Sample, const N: usize>(simd: S, samples: &[T], is: impl Fn(T) -> bool) -> u64 {
    let Some(samples) = samples.first_chunk::<N>() else {
        return samples.iter().enumerate().map(|(n, sample)| u64::from(is(*sample)) << n).sum();
    };
    let mut bytes = [0; N];
    for n in 0..N {
        bytes[n] = -i8::from(is(samples[n]));
    }
    match N {
        16 => i8x16::from_slice(simd, &bytes).simd_lt(0).to_bitmask(),
        _ => i8x64::from_slice(simd, &bytes).simd_lt(0).to_bitmask(),
    }
}

#[inline(always)]
fn any_missing<T: Sample, const N: usize>(samples: &[T]) -> bool {
    let mut any = false;
    match samples.first_chunk::<N>() {
        _ if !T::IS_FLOAT => {}
        Some(chunk) => {
            for sample in chunk {
                any |= sample.is_missing();
            }
        }
        None => any = samples.iter().any(|sample| sample.is_missing()),
    }
    any
}

impl Signs {
    pub fn new(width: usize, height: usize) -> Self {
        let words = width.div_ceil(64);
        // One more word lets every word have a next.
        let bits = || vec![0; words * (height + 1) + 1];
        Self { inside: bits(), missing: bits(), has_missing: false, width, height, words }
    }

    #[inline(always)]
    pub fn is_inside(&self, i: usize, j: usize) -> bool {
        self.inside[j * self.words + i / 64] >> (i % 64) & 1 == 1
    }

    #[inline(always)]
    pub fn is_missing(&self, i: usize, j: usize) -> bool {
        self.has_missing && self.missing[j * self.words + i / 64] >> (i % 64) & 1 == 1
    }

    fn clear_missing(&mut self) {
        if std::mem::take(&mut self.has_missing) {
            self.missing.fill(0);
        }
    }

    fn repeat_last_row(&mut self) {
        let end = self.words * self.height;
        self.inside.copy_within(end - self.words..end, end);
    }

    /// Classifies every sample of the plane that `samples` starts with.
    #[inline(always)]
    pub fn read<S: Simd, T: Sample>(
        &mut self,
        simd: S,
        samples: &[T],
        inside_range: InsideRange<T>,
    ) {
        self.clear_missing();
        let (words, last) = (self.words, low_bits(self.width - 64 * (self.words - 1)));
        for j in 0..self.height {
            // The last word runs on into the next row, and is cut afterwards.
            let (row, bits) = (&samples[j * self.width..], &mut self.inside[j * words..][..words]);
            for (word, bits) in bits.iter_mut().enumerate() {
                let run = &row[64 * word..];
                *bits = test::<S, T, 64>(
                    simd,
                    run,
                    #[inline(always)]
                    |sample| inside_range.holds(sample),
                );
                if any_missing::<T, 64>(run) {
                    self.missing[j * words + word] = test::<S, T, 64>(simd, run, T::is_missing);
                    self.has_missing = true;
                }
            }
            bits[words - 1] &= last;
        }
        self.repeat_last_row();
    }

    /// Like [`Self::read`], but reads only the samples of active leaves.
    #[inline(always)]
    pub fn read_active<S: Simd, T: Sample>(
        &mut self,
        simd: S,
        samples: &[T],
        inside_range: InsideRange<T>,
        leaf_mask: &LeafMask,
    ) {
        self.clear_missing();
        self.inside.copy_from_slice(&leaf_mask.known.inside);
        if leaf_mask.known.has_missing {
            self.missing.copy_from_slice(&leaf_mask.known.missing);
            self.has_missing = true;
        }
        for (rows, column, wanted) in &leaf_mask.runs {
            for j in rows.clone() {
                let (run, word) =
                    (&samples[j * self.width + column..], j * self.words + column / 64);
                // The next plane will most likely want the same run.
                prefetch(run, self.width * self.height);
                prefetch(run, self.width * self.height + 15);
                let bits = test::<S, T, 16>(
                    simd,
                    run,
                    #[inline(always)]
                    |sample| inside_range.holds(sample),
                );
                self.inside[word] |= (bits & wanted) << (column % 64);
                if any_missing::<T, 16>(run) {
                    let bits = test::<S, T, 16>(simd, run, T::is_missing);
                    self.missing[word] |= (bits & wanted) << (column % 64);
                    self.has_missing = true;
                }
            }
        }
        self.repeat_last_row();
    }
}

impl LeafMask {
    pub fn new(width: usize, height: usize) -> Self {
        let known = Signs::new(width, height);
        Self { layer: None, active: known.inside.clone(), known, runs: Vec::new() }
    }

    /// Makes it the mask for a plane. A sample on a face between two leaves belongs to the upper
    /// one.
    pub fn prepare<T: Sample>(&mut self, index: Index, inside_range: InsideRange<T>, plane: usize) {
        let layer = plane.wrapping_add_signed(index.shift[2]) / index.tree.leaf();
        if self.layer.replace(layer) == Some(layer) {
            return;
        }
        self.known.clear_missing();
        self.known.inside.fill(0);
        self.mark_node(index, inside_range, index.tree.height(), [0, 0], layer);
        self.runs.clear();
        let words = self.known.words;
        for y in 0..index.tree.shape(0)[1] {
            let rows = span(index, 1, 0, y, self.known.height);
            let active =
                self.active[rows.start * words..].iter_mut().take(words * rows.len().min(1));
            for (word, bits) in
                active.map(std::mem::take).enumerate().filter(|(_, bits)| *bits != 0)
            {
                let runs = (0..64)
                    .step_by(16)
                    .map(|at| (rows.clone(), 64 * word + at, bits >> at & 0xffff));
                self.runs.extend(runs.filter(|run| run.2 != 0));
            }
        }
    }

    /// Marks the samples under a node of the octree, descending while the node is active.
    fn mark_node<T: Sample>(
        &mut self,
        index: Index,
        inside_range: InsideRange<T>,
        height: usize,
        [x, y]: [usize; 2],
        layer: usize,
    ) {
        let Signs { width, words, .. } = self.known;
        let columns = span(index, 0, height, x, width);
        let mut rows = span(index, 1, height, y, self.known.height);
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        let bits = match inside_range.side(index.tree.bounds(height, [x, y, layer >> height])) {
            Side::Outside => return,
            Side::Inside => &mut self.known.inside,
            Side::Missing => {
                self.known.has_missing = true;
                &mut self.known.missing
            }
            Side::Both if height == 0 => {
                rows.end = rows.start + 1;
                &mut self.active
            }
            Side::Both => {
                for child in 0..4 {
                    self.mark_node(
                        index,
                        inside_range,
                        height - 1,
                        [2 * x + child % 2, 2 * y + child / 2],
                        layer,
                    );
                }
                return;
            }
        };
        for word in columns.start / 64..columns.end.div_ceil(64) {
            let [below, up_to] =
                [columns.start, columns.end].map(|i| low_bits(i.saturating_sub(64 * word)));
            rows.clone().for_each(|j| bits[j * words + word] |= up_to & !below);
        }
    }
}

/// The range of samples that belong to a node along an axis with `size` samples.
#[inline(always)]
fn span(index: Index, axis: usize, height: usize, node: usize, size: usize) -> Range<usize> {
    let border = |node: usize| {
        ((node << height) * index.tree.leaf()).saturating_add_signed(-index.shift[axis]).min(size)
    };
    border(node)..border(node + 1)
}
