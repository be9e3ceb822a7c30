//! Lossless compression of a block's values, guided by its tree.
//!
//! The values of a full family, eight sibling elements, are turned into differences along x, y and
//! z. If the field is trilinear, those of a sibling family predict them up to rounding, and only
//! the residual is kept. Each element outside a full family keeps its difference from the one
//! before. All arithmetic wraps, on the values' bits, so any value survives exactly.

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, u32x8};
use fearless_simd_macros::simd;
use octweave_base::{Error, Lanes, Result};
use octweave_tree::{Cell, Run};

use crate::pack::{GROUP_BYTES, pack, unpack};

/// The first byte of a column, which leaves room for other methods.
const METHOD: u8 = 1;

/// For each child, the siblings one step below it along some axis.
const BELOW: [u8; 8] = [0x00, 0x01, 0x01, 0x06, 0x01, 0x12, 0x14, 0x68];

/// A family whose eight children are all elements.
#[derive(Clone, Copy, Default)]
struct FullFamily {
    /// Where its values start.
    first: u32,
    /// Its child index in the grandparent, and that of the family that predicts it.
    place: u8,
    predictor: u8,
    /// The axis along which the predictor is its lower neighbour, or 3 if it is merely the previous
    /// full family.
    axis: u8,
}

impl FullFamily {
    /// `siblings` is the mask of the full families before it under the same grandparent, and `last`
    /// is the child index of the previous full family.
    #[inline(always)]
    fn new(first: u32, place: u8, siblings: u8, last: u8) -> Self {
        // The nearest sibling below is the highest bit: x before y before z.
        let below = siblings & BELOW[usize::from(place & 7)];
        let predictor = if below == 0 { last } else { below.ilog2() as u8 };
        Self {
            first,
            place,
            predictor,
            axis: if below == 0 { 3 } else { (place ^ predictor).trailing_zeros() as u8 },
        }
    }
}

/// Whether these are the eight full families under one cell.
#[inline(always)]
fn is_brick(runs: &[Run; 8]) -> bool {
    let (first, last) = (runs[0].parent, runs[7].parent);
    let is_full = |run: &Run| (run.elements == 0xff) & (run.parent.level == first.level);
    first.place() == 0
        && last.ancestor(1) == first.ancestor(1)
        && runs.iter().fold(true, |all, run| all & is_full(run))
}

/// Encodes and decodes the columns of one block at a time.
#[derive(Default)]
pub struct ColumnCodec {
    full: Vec<FullFamily>,
    /// The indices of the elements outside full families.
    loose: Vec<u32>,
    elements: usize,
    /// Packed bytes, with room after them for a vector load or store.
    padded: Vec<u8>,
    /// Scratch space for values of several words: the same word of every value.
    lane: Vec<u32>,
}

/// Lane `c` gets lane `c ^ AXIS` if it lies on the given side of that axis, and 0 otherwise.
#[inline(always)]
fn across<S: Simd, const AXIS: usize, const UPPER: bool>(simd: S, lanes: u32x8<S>) -> u32x8<S> {
    let lanes = lanes.to_array();
    let lane = |c: usize| if (c & AXIS != 0) == UPPER { lanes[c ^ AXIS] } else { 0 };
    u32x8::load_array(
        simd,
        [lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), lane(7)],
    )
}

/// Predicts the differences of the family two cells further along an axis: each term gains twice
/// its slope along that axis.
#[inline(always)]
fn predict<S: Simd>(simd: S, predictor: u32x8<S>, axis: u8) -> u32x8<S> {
    const PICK: [[u32; 3]; 4] = [[!0, 0, 0], [0, !0, 0], [0, 0, !0], [0; 3]];
    let [x, y, z] = PICK[usize::from(axis & 3)];
    let slope = (across::<S, 1, false>(simd, predictor) & x)
        | (across::<S, 2, false>(simd, predictor) & y)
        | (across::<S, 4, false>(simd, predictor) & z);
    predictor + slope + slope
}

impl ColumnCodec {
    /// Prepares for the block with these leaves.
    pub fn set(&mut self, runs: &[Run]) {
        self.full.clear();
        self.loose.clear();
        let (mut first, mut grandparent, mut siblings, mut last) = (0, Cell::default(), 0u8, 0);
        let mut rest = runs;
        while let Some(run) = rest.first() {
            if let Some(brick) = rest.first_chunk().filter(|brick| is_brick(brick)) {
                let family =
                    |place: u8| FullFamily::new(first + 8 * u32::from(place), place, 0xff, last);
                self.full.extend([0, 1, 2, 3, 4, 5, 6, 7].lanes(family));
                (first, siblings, last, rest) = (first + 64, 0, 7, &rest[brick.len()..]);
                continue;
            }
            rest = &rest[1..];
            if run.elements != 0xff {
                let count = run.count() as u32;
                self.loose.extend(first..first + count);
                first += count;
                continue;
            }
            let above = run.parent.ancestor(1);
            siblings = if above == grandparent { siblings } else { 0 };
            grandparent = above;
            let place = run.parent.place() as u8;
            self.full.push(FullFamily::new(first, place, siblings, last));
            (first, siblings, last) = (first + 8, siblings | 1 << place, place);
        }
        self.elements = first as usize;
    }

    /// Prepares for `count` values with no tree structure, such as those of nodes.
    pub fn set_flat(&mut self, count: usize) {
        self.full.clear();
        self.loose.clear();
        self.loose.extend(0..count as u32);
        self.elements = count;
    }

    /// The number of packed groups of eight values.
    fn groups(&self) -> usize {
        self.full.len() + self.loose.len().div_ceil(8)
    }

    /// Appends one value for each element, compressed. Values of several words go word by word.
    pub fn encode(&mut self, words: &[u32], out: &mut Vec<u8>) {
        out.push(METHOD);
        let (size, mut lane) = (words.len() / self.elements.max(1), std::mem::take(&mut self.lane));
        assert_eq!(words.len(), size * self.elements);
        for word in 0..size {
            if size > 1 {
                lane.clear();
                lane.extend(words[word..].iter().step_by(size));
            }
            self.encode_lane(if size > 1 { &lane } else { words }, out);
        }
        self.lane = lane;
    }

    fn encode_lane(&mut self, values: &[u32], out: &mut Vec<u8>) {
        let (groups, mut padded) = (self.groups(), std::mem::take(&mut self.padded));
        padded.resize(padded.len().max(groups * (1 + GROUP_BYTES)), 0);
        let (widths, planes) = padded.split_at_mut(groups);
        let used =
            dispatch!(Level::new(), simd => self.encode_groups(simd, values, widths, planes));
        out.extend_from_slice(&padded[..groups + used]);
        self.padded = padded;
    }

    #[simd]
    fn encode_groups<S: Simd>(
        &self,
        simd: S,
        values: &[u32],
        widths: &mut [u8],
        planes: &mut [u8],
    ) -> usize {
        let (mut known, mut used) = ([u32x8::splat(simd, 0); 8], 0);
        let (full_widths, loose_widths) = widths.split_at_mut(self.full.len());
        for (family, width) in self.full.iter().zip(full_widths) {
            let mut terms = u32x8::from_slice(simd, &values[family.first as usize..][..8]);
            terms -= across::<S, 1, true>(simd, terms);
            terms -= across::<S, 2, true>(simd, terms);
            terms -= across::<S, 4, true>(simd, terms);
            let residual =
                terms - predict(simd, known[usize::from(family.predictor & 7)], family.axis);
            known[usize::from(family.place & 7)] = terms;
            *width = pack(simd, residual, &mut planes[used..]);
            used += usize::from(*width);
        }
        let mut last = 0u32;
        for (elements, width) in self.loose.chunks(8).zip(loose_widths) {
            let mut steps = [0; 8];
            for (step, element) in steps.iter_mut().zip(elements) {
                *step = values[*element as usize].wrapping_sub(last);
                last = values[*element as usize];
            }
            *width = pack(simd, u32x8::load_array(simd, steps), &mut planes[used..]);
            used += usize::from(*width);
        }
        used
    }

    /// Replaces `words` with a value of `size` words for each element.
    pub fn decode(&mut self, bytes: &[u8], size: usize, words: &mut Vec<u32>) -> Result<()> {
        let broken = || Error::damaged("its values do not match its elements");
        let mut rest = bytes.strip_prefix(&[METHOD]).ok_or_else(broken)?;
        if rest.len() < size * self.groups() {
            return Err(broken());
        }
        let mut lane = std::mem::take(&mut self.lane);
        for word in 0..size {
            let widths = rest
                .split_off(..self.groups())
                .filter(|widths| widths.iter().fold(0, |a, b| a.max(*b)) <= 32);
            let widths = widths.ok_or_else(broken)?;
            let planes = rest
                .split_off(..widths.iter().map(|width| u32::from(*width)).sum::<u32>() as usize);
            self.padded.clear();
            self.padded.extend_from_slice(planes.ok_or_else(broken)?);
            self.padded.extend([0; GROUP_BYTES]);
            words.resize(self.elements * size, 0);
            lane.resize(if size > 1 { self.elements } else { 0 }, 0);
            let values = if size > 1 { &mut lane } else { &mut *words };
            dispatch!(Level::new(), simd => self.decode_groups(simd, widths, &self.padded, values));
            words
                .iter_mut()
                .skip(word)
                .step_by(size)
                .zip(&lane)
                .for_each(|(word, value)| *word = *value);
        }
        self.lane = lane;
        if rest.is_empty() { Ok(()) } else { Err(broken()) }
    }

    #[simd]
    fn decode_groups<S: Simd>(&self, simd: S, widths: &[u8], planes: &[u8], values: &mut [u32]) {
        let (mut known, mut used) = ([u32x8::splat(simd, 0); 8], 0);
        let (full_widths, loose_widths) = widths.split_at(self.full.len());
        for (family, width) in self.full.iter().zip(full_widths) {
            let residual = unpack(simd, &planes[used..], *width);
            used += usize::from(*width);
            let mut terms =
                residual + predict(simd, known[usize::from(family.predictor & 7)], family.axis);
            known[usize::from(family.place & 7)] = terms;
            terms += across::<S, 1, true>(simd, terms);
            terms += across::<S, 2, true>(simd, terms);
            terms += across::<S, 4, true>(simd, terms);
            terms.store_slice(&mut values[family.first as usize..][..8]);
        }
        let mut last = 0u32;
        for (elements, width) in self.loose.chunks(8).zip(loose_widths) {
            for (step, element) in
                unpack(simd, &planes[used..], *width).to_array().iter().zip(elements)
            {
                last = last.wrapping_add(*step);
                values[*element as usize] = last;
            }
            used += usize::from(*width);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trip(runs: &[Run], values: &[u32]) -> Vec<u8> {
        let (mut codec, mut bytes, mut back) = (ColumnCodec::default(), Vec::new(), vec![7; 3]);
        codec.set(runs);
        codec.encode(values, &mut bytes);
        codec.decode(&bytes, 1, &mut back).unwrap();
        assert_eq!(back, values);
        assert!(codec.decode(&bytes[..bytes.len() - 1], 1, &mut back).is_err());
        // The narrowest instruction set writes the same bytes.
        let (mut widths, mut planes) =
            (vec![0; codec.groups()], vec![0; codec.groups() * GROUP_BYTES]);
        let used = dispatch!(Level::baseline(), simd => codec.encode_groups(simd, values, &mut widths, &mut planes));
        assert_eq!(bytes[1..], [&widths, &planes[..used]].concat());
        bytes
    }

    #[test]
    fn any_bits_survive() {
        let mut random = fastrand::Rng::with_seed(5);
        for round in 0..200 {
            let mut run = |n: usize| {
                let elements = if random.bool() { 0xff } else { random.u8(..) };
                Run { parent: Cell::default().child(n / 8).child(n % 8), leaves: 0xff, elements }
            };
            let runs: Vec<_> = (0..round % 64).map(&mut run).collect();
            let count = runs.iter().map(|run| run.count()).sum();
            round_trip(
                &runs,
                &(0..count).map(|_| random.u32(..) >> (round % 32)).collect::<Vec<_>>(),
            );
        }
    }

    #[test]
    fn siblings_of_a_trilinear_field_cost_one_byte_each() {
        let runs: Vec<_> = (0..8)
            .map(|n| Run { parent: Cell::default().child(n), leaves: 0xff, elements: 0xff })
            .collect();
        let value = |Cell { index: [x, y, z], .. }| 1000 + 3 * x + 5 * y * z + 7 * x * y * z;
        let values: Vec<_> = runs.iter().flat_map(|run| run.cells()).map(value).collect();
        // The first family pays eleven bits for twice 1000.
        assert_eq!(round_trip(&runs, &values)[..9], [METHOD, 11, 0, 0, 0, 0, 0, 0, 0]);
    }
}
