//! Which elements a stored block has, in a few bytes for each family and without their values.

use std::ops::Range;

use octweave_tree::{AddressSpace, Code, Key, Run, bits};

/// The low bits of an entry: six for the depth, and eight for the mask.
const TAIL: u32 = 14;

/// A sorted list of a block's runs, all of the least width in bytes that holds the last.
///
/// ```text
/// | its first element's code, from `base` and in finest cells | that element's depth | mask, from it on |
/// ```
pub(super) struct Outline {
    base: Code,
    /// The base-2 logarithm of the codes in the finest element.
    shift: u32,
    width: usize,
    count: usize,
    /// The entries, and room to read the last as 16 bytes.
    bytes: Vec<u8>,
}

impl Outline {
    pub fn new(space: &AddressSpace, runs: &[Run]) -> Self {
        let firsts = Vec::from_iter(runs.iter().filter(|run| run.elements != 0).map(|run| {
            let first = run.elements.trailing_zeros();
            (space.key(run.parent.child(first as usize)), run.elements >> first)
        }));
        let base = firsts.first().map_or(0, |(key, _)| key.code());
        let shift = firsts.iter().map(|(key, _)| key.shift()).min().unwrap_or(0);
        let entry = |(key, mask): &(Key, u8)| {
            (key.code() - base) >> shift << TAIL | u128::from(key.depth() << 8 | u32::from(*mask))
        };
        let width = firsts.last().map_or(1, |last| entry(last).ilog2() as usize / 8 + 1);
        let mut bytes = vec![0; firsts.len() * width + 16];
        for (place, first) in firsts.iter().enumerate() {
            bytes[place * width..][..16].copy_from_slice(&entry(first).to_le_bytes());
        }
        Self { base, shift, width, count: firsts.len(), bytes }
    }

    /// The memory that it takes in a map.
    pub fn bytes(&self) -> u64 {
        (self.bytes.len() + 2 * size_of::<Self>() + 48) as u64
    }

    /// A run's first element, and its mask.
    fn run(&self, place: usize) -> (Key, u8) {
        let bytes = self.bytes[place * self.width..].first_chunk().expect("there is room");
        let entry = u128::from_le_bytes(*bytes) & u128::MAX >> (128 - 8 * self.width);
        (Key::new(self.base + (entry >> TAIL << self.shift), entry as u32 >> 8 & 63), entry as u8)
    }

    /// The elements that hold any of these codes, in order.
    pub fn overlapping(&self, Range { start, end }: Range<Code>) -> impl Iterator<Item = Key> {
        let (mut from, mut count) = (0, self.count);
        while count > 1 {
            let half = count / 2;
            from += half * usize::from(self.run(from + half).0.code() <= start);
            count -= half;
        }
        let elements = (from..self.count).flat_map(|place| {
            let (first, mask) = self.run(place);
            let after = move |steps| first.code() + ((steps as Code) << first.shift());
            bits::each(mask).map(move |steps| Key::new(after(steps), first.depth()))
        });
        elements.take_while(move |key| key.code() < end).filter(move |key| key.codes().end > start)
    }
}
