//! Finds the bounds of the min-max octree's leaves, in one pass over the samples.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use octweave_base::pages::{Buffer, prefetch};
use octweave_base::parallel::for_each_of;
use octweave_base::{Error, ProgressCounter, Result};

use crate::minmax::{EMPTY, MinMax, union};
use crate::sample_type::{Sample, SampleType, with_sample};

/// The leaves of a min-max octree being built. A leaf of only NaN gets empty bounds. One with some
/// NaN gets infinite bounds, so that a search at any threshold visits it and finds the NaN.
pub struct Leaves {
    kind: SampleType,
    leaf: usize,
    /// The samples on each axis, in memory order.
    samples: [usize; 3],
    shape: [usize; 3],
    bounds: Buffer,
    range: [f64; 2],
}

impl Leaves {
    /// The default leaf size, at which the tree takes 0.45% of the memory of the samples.
    pub const DEFAULT: usize = 8;
    /// The largest leaf size.
    pub const LARGEST: usize = 256;

    /// Fails unless leaves may have this size.
    pub fn validate(leaf: usize) -> Result<()> {
        match (1..=Self::LARGEST).contains(&leaf) {
            true => Ok(()),
            false => {
                Err(Error::argument(format!("the leaf size must be from 1 to {}", Self::LARGEST)))
            }
        }
    }

    /// Makes room for the leaves of an array of this shape, x fastest.
    pub fn new(kind: SampleType, samples: [usize; 3], leaf: usize) -> Result<Self> {
        let shape = samples.map(|n| n.div_ceil(leaf));
        let bounds = Buffer::zeroed(shape.iter().product::<usize>() * 2 * kind.size())?;
        Ok(Self { kind, leaf, samples, shape, bounds, range: EMPTY })
    }

    /// Adds the planes from `first` on. Every plane must come once, in order, in slabs of any size.
    /// `progress` counts their bytes.
    pub fn add(
        &mut self,
        first: usize,
        planes: &[u8],
        threads: usize,
        progress: &ProgressCounter,
    ) -> Result<()> {
        let (kind, leaf, samples, shape) = (self.kind, self.leaf, self.samples, self.shape);
        let end = first + planes.len() / (samples[0] * samples[1] * kind.size());
        let layers = first.saturating_sub(1) / leaf..end.div_ceil(leaf);
        let slab = Slab { leaf, samples, planes: first..end, bytes: planes };
        let row = shape[0] * 2 * kind.size();
        // Few enough rows of leaves a task that its per-column bounds stay in the cache.
        let at_once = ((16 << 10) / (samples[0] * kind.size())).max(2);
        let all =
            self.bounds.chunks_mut(shape[1] * row).enumerate().take(layers.end).skip(layers.start);
        let tasks: Vec<_> = all
            .flat_map(|(layer, rows)| {
                (0..)
                    .step_by(at_once)
                    .zip(rows.chunks_mut(at_once * row))
                    .map(move |(first, rows)| (layer, first, rows))
            })
            .collect();
        let share = (planes.len() / tasks.len().max(1)) as u64;
        let ranges = for_each_of(
            threads,
            tasks.into_iter(),
            || EMPTY,
            |range, (layer, first, rows)| {
                let found = with_sample!(kind, T => {
                    dispatch!(Level::new(), _ => slab.update_leaves::<T>(layer, first, bytemuck::cast_slice_mut(rows)))
                });
                *range = union(*range, found);
                progress.add(share)
            },
        )?;
        self.range = ranges.into_iter().fold(self.range, union);
        Ok(())
    }

    /// The tree, and the least and greatest stored sample unless all are NaN.
    pub fn finish(self, threads: usize) -> Result<(MinMax, Option<[f64; 2]>)> {
        let tree = MinMax::new(self.kind, self.leaf, self.shape, self.bounds, threads)?;
        Ok((tree, (self.range[0] <= self.range[1]).then_some(self.range)))
    }
}

/// Consecutive planes of samples.
struct Slab<'a> {
    leaf: usize,
    samples: [usize; 3],
    planes: Range<usize>,
    bytes: &'a [u8],
}

impl Slab<'_> {
    /// Updates the bounds of rows of leaves in one layer, from row `first` on, with this slab's
    /// samples. Returns the range of the values seen.
    #[inline(always)]
    fn update_leaves<T: Sample>(
        &self,
        layer: usize,
        first: usize,
        leaves: &mut [[T; 2]],
    ) -> [f64; 2] {
        let (leaf, [width, height, _]) = (self.leaf, self.samples);
        let (all, nothing): (&[T], _) = (bytemuck::cast_slice(self.bytes), [T::HIGHEST, T::LOWEST]);
        let (across, z) = (width.div_ceil(leaf), layer * leaf);
        let planes = z.max(self.planes.start)..self.planes.end.min(z + leaf + 1);
        let rows_of = |row: usize, plane: usize| {
            let (y, start) = ((first + row) * leaf, (plane - self.planes.start) * width * height);
            &all[start..][y * width..height.min(y + leaf + 1) * width]
        };
        // First reduce along y and z to bounds for each x, with vectors and in memory order.
        let count = leaves.len() / across;
        let (mut lows, mut highs) =
            (vec![T::HIGHEST; count * width], vec![T::LOWEST; count * width]);
        let mut has_nan = vec![false; count];
        for plane in planes.clone() {
            for row in 0..count {
                let (lows, highs) =
                    (&mut lows[row * width..][..width], &mut highs[row * width..][..width]);
                let rows = rows_of(row, plane);
                has_nan[row] |= match size_of::<T>() {
                    1 if width >= 128 => reduce_columns::<T, 128>(rows, lows, highs),
                    1 | 2 if width >= 64 => reduce_columns::<T, 64>(rows, lows, highs),
                    1 | 2 | 4 if width >= 32 => reduce_columns::<T, 32>(rows, lows, highs),
                    _ if width >= 16 => reduce_columns::<T, 16>(rows, lows, highs),
                    _ => reduce_columns::<T, 1>(rows, lows, highs),
                };
            }
        }
        widen(&mut lows, &mut highs, width, leaf + 1);
        let (mut range, is_continued) = (nothing, z < self.planes.start);
        for (row, leaves) in leaves.chunks_mut(across).enumerate() {
            for (x, bounds) in (0..).step_by(leaf).zip(leaves) {
                let found = [lows[row * width + x], highs[row * width + x]];
                range = union(range, found);
                let is_empty = |[low, high]: [T; 2]| low > high;
                let holds_nan = |samples: &[T]| {
                    samples[x..width.min(x + leaf + 1)].iter().any(|one| one.is_missing())
                };
                let is_partly_nan = has_nan[row]
                    && !is_empty(found)
                    && planes.clone().any(|plane| rows_of(row, plane).chunks(width).any(holds_nan));
                *bounds = if is_partly_nan || (is_continued && is_empty(*bounds) != is_empty(found))
                {
                    [T::LOWEST, T::HIGHEST]
                } else if is_continued {
                    union(*bounds, found)
                } else {
                    found
                };
            }
        }
        range.map(T::to_f64)
    }
}

/// Updates each column's bounds with some rows, `N` columns at a time, and returns whether they
/// have NaN. The last `N` columns may overlap those before.
#[inline(always)]
fn reduce_columns<T: Sample, const N: usize>(rows: &[T], lows: &mut [T], highs: &mut [T]) -> bool {
    let (width, mut has_nan, mut ahead) = (lows.len(), false, rows.len());
    for x in (0..width).step_by(N) {
        let x = x.min(width - N);
        let (Some(lows), Some(highs)) =
            (lows[x..].first_chunk_mut::<N>(), highs[x..].first_chunk_mut::<N>())
        else {
            break;
        };
        let (mut low, mut high, mut at) = (*lows, *highs, x);
        while let Some(samples) = rows.get(at..).and_then(<[T]>::first_chunk::<N>) {
            // Prefetching the next rows in memory order is a sixth faster.
            for line in (0..N).step_by(64 / size_of::<T>()) {
                prefetch(rows, ahead + line);
            }
            for n in 0..N {
                [low[n], high[n]] = union([low[n], high[n]], [samples[n]; 2]);
                has_nan |= samples[n].is_missing();
            }
            (at, ahead) = (at + width, ahead + N);
        }
        (*lows, *highs) = (low, high);
    }
    has_nan
}

/// A sliding window: each column gets the bounds of the `span` columns from it on, or of as many as
/// its row has. The width covered doubles in each round.
#[inline(always)]
fn widen<T: Sample>(lows: &mut [T], highs: &mut [T], width: usize, span: usize) {
    let (mut low, mut high) = (vec![T::HIGHEST; width + span], vec![T::LOWEST; width + span]);
    for (lows, highs) in lows.chunks_mut(width).zip(highs.chunks_mut(width)) {
        let mut covered = 1;
        while covered < span {
            let step = covered.min(span - covered);
            low[..width].copy_from_slice(lows);
            high[..width].copy_from_slice(highs);
            for ((lows, highs), (low, high)) in
                lows.iter_mut().zip(&mut *highs).zip(low[step..].iter().zip(&high[step..]))
            {
                [*lows, *highs] = union([*lows, *highs], [*low, *high]);
            }
            covered += step;
        }
    }
}
