//! Element counts and order-independent checksums, from which the database's digest is made.
//!
//! Each element adds a term that depends only on its place and its values. The sums therefore
//! come out the same however the elements are cut into blocks or shared among threads, and an edit
//! can subtract what it removes. This guards against accidents, not against forgery.

use octweave_base::bytes::{Cursor, put};
use octweave_base::{Lanes, Result};
use octweave_tree::{Cell, Run, bits};
use xxhash_rust::xxh3::xxh3_64;

/// The finalizer of SplitMix64, which maps 64 bits to 64 bits one to one.
#[inline(always)]
const fn mix(mut x: u64) -> u64 {
    x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

/// A pseudo-random odd weight for the family with this parent.
#[inline(always)]
fn family_weight(parent: Cell) -> u64 {
    let [i, j, k] = parent.index.lanes(u64::from);
    let rest = k | ((parent.level + 2) as u64) << 32;
    mix(rest.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ (i | j << 32)) | 1
}

/// A pseudo-random odd factor for each child.
const CHILD: [u64; 8] = [
    mix(1) | 1,
    mix(2) | 1,
    mix(3) | 1,
    mix(4) | 1,
    mix(5) | 1,
    mix(6) | 1,
    mix(7) | 1,
    mix(8) | 1,
];

/// The checksum weight of each element in a block: a hash of its position.
#[derive(Default)]
pub struct ChecksumWeights(Vec<u64>);

impl ChecksumWeights {
    /// Works out the weights of a block's elements.
    #[inline(always)]
    fn set(&mut self, runs: &[Run]) {
        self.0.clear();
        for run in runs {
            let weight = family_weight(run.parent);
            if run.elements == 0xff {
                self.0.extend_from_slice(&CHILD.lanes(|child| weight.wrapping_mul(child)));
            } else {
                self.0.extend(
                    bits::each(run.elements).map(|child| weight.wrapping_mul(CHILD[child & 7])),
                );
            }
        }
    }

    /// The weighted sum of up to 2^32 single words, in steps of 64 bits that vectors can take.
    ///
    /// Each half of a weight gives a product of 64 bits. Their sum modulo 2^64 and the sum of their
    /// upper halves together give the carries.
    #[inline(always)]
    fn sum_of_words(&self, words: &[u32]) -> u128 {
        let (mut wrapped, mut upper) = ([0u64; 2], [0u64; 2]);
        for (weight, word) in self.0.iter().zip(words) {
            let products =
                [weight & 0xffff_ffff, weight >> 32].lanes(|half| half * u64::from(*word));
            wrapped = [0, 1].lanes(|half| wrapped[half].wrapping_add(products[half]));
            upper = [0, 1].lanes(|half| upper[half] + (products[half] >> 32));
        }
        let [low, high] = [0, 1].lanes(|half| {
            (u128::from(upper[half]) << 32)
                + u128::from(wrapped[half].wrapping_sub(upper[half] << 32))
        });
        low.wrapping_add(high << 32)
    }

    /// The weighted sum of values of one, two or more words each.
    #[inline(always)]
    fn sum(&self, words: &[u32]) -> u128 {
        let term = |(weight, value): (&u64, u64)| u128::from(*weight) * u128::from(value);
        let weights = self.0.iter();
        match words.len() / self.0.len().max(1) {
            0 | 1 => self.sum_of_words(words),
            size => {
                let value = |words: &[u32]| match *words {
                    [low, high] => u64::from(low) | u64::from(high) << 32,
                    _ => xxh3_64(bytemuck::cast_slice(words)),
                };
                weights
                    .zip(words.chunks_exact(size).map(value))
                    .map(term)
                    .fold(0, u128::wrapping_add)
            }
        }
    }

    /// The checksum of a field's values on these elements.
    pub fn sum_on_elements(&mut self, runs: &[Run], words: &[u32]) -> u128 {
        self.set(runs);
        self.sum(words)
    }

    /// The checksum of a field's values on the nodes with these ids.
    pub fn sum_on_nodes(&mut self, ids: std::ops::Range<u64>, words: &[u32]) -> u128 {
        self.0.clear();
        self.0.extend(ids.map(|id| mix(id + 1) | 1));
        self.sum(words)
    }
}

/// The counts and checksums of a set of elements.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// The number of elements at each level.
    pub levels: [u64; 32],
    /// The checksum of their positions.
    pub shape: u128,
    /// The checksum of each field's values.
    pub fields: Vec<u128>,
}

impl Tally {
    /// The tally of no elements.
    pub fn new(fields: usize) -> Self {
        Self { fields: vec![0; fields], ..Self::default() }
    }

    /// Adds these elements to the counts and to the checksum of positions.
    #[inline(always)]
    fn add_shape(&mut self, runs: &[Run]) {
        let mut sum = self.shape;
        for run in runs {
            self.levels[(run.parent.level + 1) as usize % 32] += run.count() as u64;
            sum =
                sum.wrapping_add(u128::from(family_weight(run.parent)) * u128::from(run.elements));
        }
        self.shape = sum;
    }

    /// Adds a block's elements and their values. `weights` is scratch space.
    #[inline(always)]
    pub fn add_block(&mut self, runs: &[Run], columns: &[Vec<u32>], weights: &mut ChecksumWeights) {
        self.add_shape(runs);
        if !columns.is_empty() {
            weights.set(runs);
        }
        for (sum, words) in self.fields.iter_mut().zip(columns) {
            *sum = sum.wrapping_add(weights.sum(words));
        }
    }

    /// Adds other elements.
    pub fn merge(&mut self, other: &Self) {
        self.combine(other, u128::wrapping_add);
    }

    /// Takes away some of the elements.
    pub fn subtract(&mut self, other: &Self) {
        self.combine(other, u128::wrapping_sub);
    }

    fn combine(&mut self, other: &Self, with: fn(u128, u128) -> u128) {
        self.levels
            .iter_mut()
            .zip(other.levels)
            .for_each(|(own, more)| *own = with((*own).into(), more.into()) as u64);
        self.shape = with(self.shape, other.shape);
        self.fields.iter_mut().zip(&other.fields).for_each(|(own, more)| *own = with(*own, *more));
    }

    /// The number of elements.
    pub fn count(&self) -> u64 {
        self.levels.iter().copied().fold(0, u64::wrapping_add)
    }

    /// Appends the tally to a message.
    pub fn write(&self, out: &mut Vec<u8>) {
        self.levels.iter().for_each(|count| put(out, *count));
        [self.shape].iter().chain(&self.fields).for_each(|sum| put(out, *sum));
    }

    /// Reads what [`Self::write`] wrote.
    pub fn read(cursor: &mut Cursor, fields: usize) -> Result<Self> {
        let mut tally = Self::new(fields);
        for count in &mut tally.levels {
            *count = cursor.number()?;
        }
        for sum in [&mut tally.shape].into_iter().chain(&mut tally.fields) {
            *sum = cursor.number()?;
        }
        Ok(tally)
    }
}
