//! One thread's access to a grid's tiles.

use std::ops::{Add, Range};

use octweave_base::{Error, Lanes, Result};

use crate::AxisPosition;
use crate::grid::{Grid, TILE, TileStorage};
use crate::indexing::{offset, positions};

/// Reads a grid. For one on disk it keeps a cache of tiles.
pub struct TileReader<'a> {
    pub(crate) grid: &'a Grid,
    /// The samples in a tile.
    size: usize,
    /// All tiles, if they are in memory.
    resident: &'a [f64],
    /// If not, each slot has a tile's number and its samples.
    slots: Vec<(usize, Vec<f64>)>,
    bytes: Vec<u8>,
    /// A contiguous copy of a box that crosses tiles.
    joined: Vec<f64>,
    failure: Option<Error>,
}

/// Identifies a tile. It is the sum of one part for each axis.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TileId {
    pub number: u32,
    /// Its slot in a cache: the Morton code of its low bits, so neighbours never share one.
    slot: u32,
}

impl Add for TileId {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { number: self.number + other.number, slot: self.slot + other.slot }
    }
}

impl Grid {
    /// One axis's part of a tile's id.
    #[inline(always)]
    pub(crate) fn tile_id(&self, axis: usize, tile: usize) -> TileId {
        let stride = [1, self.tile_counts[0], self.tile_counts[0] * self.tile_counts[1]][axis];
        let spread = (tile & 1) | (tile & 2) << 2 | (tile & 4) << 4 | (tile & 8) << 6;
        TileId { number: (tile * stride) as u32, slot: (spread << axis) as u32 }
    }
}

/// A box of samples as a strided slice, which starts at the box's lowest corner.
#[derive(Clone, Copy)]
pub(crate) struct SampleView<'a> {
    pub values: &'a [f64],
    /// How far apart neighbours are along y, and along z.
    pub strides: [usize; 2],
}

impl<'a> TileReader<'a> {
    /// A reader that caches at most `cached` tiles, and at least eight.
    pub fn new(grid: &'a Grid, cached: usize) -> Self {
        let (resident, slots) = match &grid.storage {
            TileStorage::Memory(all) => (&all[..], 0),
            TileStorage::Disk(..) => (&[][..], 1 << cached.max(8).ilog2()),
        };
        let (size, slots) =
            (grid.tile_shape.iter().product(), vec![(usize::MAX, Vec::new()); slots]);
        Self { grid, size, resident, slots, bytes: Vec::new(), joined: Vec::new(), failure: None }
    }

    /// Fails if a tile could not be read since the last call. Such a tile reads as NaN, which
    /// keeps errors out of the inner loops.
    pub fn check(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    #[inline(always)]
    pub(crate) fn tile(&mut self, id: TileId) -> &[f64] {
        let number = id.number as usize;
        if self.slots.is_empty() {
            return &self.resident[number * self.size..];
        }
        let slot = id.slot as usize & (self.slots.len() - 1);
        if self.slots[slot].0 != number {
            self.fetch(slot, number);
        }
        &self.slots[slot].1
    }

    #[cold]
    fn fetch(&mut self, slot: usize, index: usize) {
        let TileStorage::Disk(spill, extents) = &self.grid.storage else { return };
        let (held, values) = &mut self.slots[slot];
        *held = index;
        values.clear();
        match spill.read(extents[index], &mut self.bytes) {
            Ok(()) if self.bytes.len() == 4 * self.size => {
                values.extend(
                    self.bytes.as_chunks().0.iter().map(|b| f64::from(f32::from_ne_bytes(*b))),
                );
            }
            Ok(()) => {
                values.extend(self.bytes.as_chunks().0.iter().map(|b| f64::from_ne_bytes(*b)))
            }
            Err(error) => {
                values.resize(self.size, f64::NAN);
                self.failure = Some(error);
            }
        }
    }

    /// The tile that holds the cell above a sample, or the last cell.
    #[inline(always)]
    pub(crate) fn tile_of(&self, sample: [usize; 3]) -> [usize; 3] {
        [0, 1, 2].lanes(|a| (sample[a] / TILE).min(self.grid.tile_counts[a] - 1))
    }

    /// A view from a sample to the end of its tile, which holds the whole cell above the sample.
    #[inline(always)]
    pub(crate) fn view_from(&mut self, sample: [usize; 3]) -> SampleView<'_> {
        let (at, tile) = (self.tile_of(sample), self.grid.tile_shape);
        let first = offset(tile, [0, 1, 2].lanes(|a| sample[a] - at[a] * TILE));
        let id =
            self.grid.tile_id(0, at[0]) + self.grid.tile_id(1, at[1]) + self.grid.tile_id(2, at[2]);
        SampleView { values: &self.tile(id)[first..], strides: [tile[0], tile[0] * tile[1]] }
    }

    /// The samples from `low` to `high`, both included.
    #[inline(always)]
    pub(crate) fn view(&mut self, low: [usize; 3], high: [usize; 3]) -> SampleView<'_> {
        let at = self.tile_of(low);
        if (0..3).all(|a| high[a] <= (at[a] + 1) * TILE) {
            self.view_from(low)
        } else {
            self.join(low, high)
        }
    }

    /// The eight samples between which a point is interpolated, x fastest. On a sample plane some
    /// are the same.
    #[inline]
    pub fn corners(&mut self, places: [AxisPosition; 3]) -> [f64; 8] {
        let view = self.view_from(places.map(|place| place.sample));
        let strides = [1, view.strides[0], view.strides[1]];
        let [x, y, z] = [0, 1, 2].map(|a| (places[a].above() - places[a].sample) * strides[a]);
        [0, x, y, x + y, z, x + z, y + z, x + y + z].map(|at| view.values[at])
    }

    /// Replaces `out` with the samples of any box, reading each tile once.
    pub fn copy(&mut self, ranges: &[Range<usize>; 3], out: &mut Vec<f64>) {
        let (shape, start) =
            (ranges.each_ref().map(Range::len), ranges.each_ref().map(|r| r.start));
        out.resize(shape.iter().product(), 0.0);
        for at in
            positions(start.map(|n| n / TILE), ranges.each_ref().map(|r| r.end.div_ceil(TILE)))
        {
            let low = [0, 1, 2].map(|a| start[a].max(at[a] * TILE));
            let high = [0, 1, 2].map(|a| ranges[a].end.min((at[a] + 1) * TILE));
            for row in positions(low, [low[0] + 1, high[1], high[2]]) {
                let (first, count) =
                    (offset(shape, [0, 1, 2].map(|a| row[a] - start[a])), high[0] - low[0]);
                out[first..first + count].copy_from_slice(&self.view_from(row).values[..count]);
            }
        }
    }

    fn join(&mut self, low: [usize; 3], high: [usize; 3]) -> SampleView<'_> {
        let mut joined = std::mem::take(&mut self.joined);
        joined.clear();
        for [_, y, z] in positions([0, low[1], low[2]], [1, high[1] + 1, high[2] + 1]) {
            let mut x = low[0];
            while x <= high[0] {
                let count = (high[0] - x).min(TILE - x % TILE) + 1;
                joined.extend_from_slice(&self.view_from([x, y, z]).values[..count]);
                x += count;
            }
        }
        self.joined = joined;
        let [x, y] = [0, 1].lanes(|a| high[a] - low[a] + 1);
        SampleView { values: &self.joined, strides: [x, x * y] }
    }
}
