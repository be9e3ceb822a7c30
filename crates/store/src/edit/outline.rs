//! A set of cells that never overlap, such as a block's elements, in a few bytes for each family.

use std::ops::Range;

use octweave_tree::{AddressSpace, Code, Key, Run, bits};

/// The low bits of an entry: six for the depth, and eight for the mask.
const TAIL: u32 = 14;

/// The mask of an entry whose cells go on without a gap until the next entry.
const SOLID: u8 = 0;

/// A sorted list of entries, all of the least width in bytes that holds the last. Bit `n` of a mask
/// stands for the cell `n` steps after the first.
///
/// ```text
/// | the first cell's code, from `base` and in finest cells | its depth | mask |
/// ```
#[derive(Default)]
pub(super) struct Outline {
    base: Code,
    /// The base-2 logarithm of the codes in the finest cell.
    shift: u8,
    width: u8,
    count: u32,
    /// The entries, and room to read the last as 16 bytes.
    bytes: Box<[u8]>,
}

/// The cell so many steps after another along the Z-order.
fn after(first: Key, steps: Code) -> Key {
    Key::new(first.code() + (steps << first.shift()), first.depth())
}

impl Outline {
    /// The elements of these runs.
    pub fn of_runs(space: &AddressSpace, runs: &[Run]) -> Self {
        let mut entries: Vec<(Key, u8)> = Vec::new();
        for run in runs.iter().filter(|run| run.elements != 0) {
            let first = run.elements.trailing_zeros();
            let next = (space.key(run.parent.child(first as usize)), run.elements >> first);
            if let Some(last) =
                entries.last_mut().filter(|last| last.1 == 0xff && after(last.0, 8) == next.0)
            {
                last.1 = SOLID;
                if matches!(entries[..], [.., (_, SOLID), _]) {
                    entries.pop();
                }
            }
            entries.push(next);
        }
        Self::pack(&entries)
    }

    /// These cells. One that lies in another is left out.
    pub fn of_keys(mut keys: Vec<Key>) -> Self {
        keys.sort();
        let mut end = 0;
        let outermost = keys.into_iter().filter(|key| {
            let is_new = key.code() >= end;
            end = end.max(key.codes().end);
            is_new
        });
        Self::pack(&Vec::from_iter(outermost.map(|key| (key, 1))))
    }

    fn pack(entries: &[(Key, u8)]) -> Self {
        let (Some((first, _)), Some(last)) = (entries.first(), entries.last()) else {
            return Self::default();
        };
        let (base, shift) = (
            first.code(),
            entries.iter().fold(first.shift(), |least, own| least.min(own.0.shift())),
        );
        let number = |(key, mask): &(Key, u8)| {
            (key.code() - base) >> shift << TAIL | u128::from(key.depth() << 8 | u32::from(*mask))
        };
        let width = number(last).ilog2() as usize / 8 + 1;
        let mut bytes = vec![0; entries.len() * width + 16].into_boxed_slice();
        for (place, entry) in entries.iter().enumerate() {
            bytes[place * width..][..16].copy_from_slice(&number(entry).to_le_bytes());
        }
        Self { base, shift: shift as u8, width: width as u8, count: entries.len() as u32, bytes }
    }

    /// The memory that it takes in a map.
    pub fn bytes(&self) -> u64 {
        (self.bytes.len() + 2 * size_of::<Self>() + 16) as u64
    }

    fn entry(&self, place: usize) -> (Key, u8) {
        let bytes =
            self.bytes[place * usize::from(self.width)..].first_chunk().expect("there is room");
        let entry = u128::from_le_bytes(*bytes) & u128::MAX >> (128 - 8 * self.width);
        (Key::new(self.base + (entry >> TAIL << self.shift), entry as u32 >> 8 & 63), entry as u8)
    }

    /// The cells that hold any of these codes, in order.
    pub fn overlapping(&self, Range { start, end }: Range<Code>) -> impl Iterator<Item = Key> {
        let (mut from, mut count) = (0, self.count as usize);
        while count > 1 {
            let half = count / 2;
            from += half * usize::from(self.entry(from + half).0.code() <= start);
            count -= half;
        }
        let cells = (from..self.count as usize).flat_map(move |place| {
            let (first, mask) = self.entry(place);
            let steps = |code: Code| code.saturating_sub(first.code()) >> first.shift();
            let solid = if mask == SOLID {
                steps(start)..steps(self.entry(place + 1).0.code())
            } else {
                0..0
            };
            solid
                .chain(bits::each(mask).map(|step| step as Code))
                .map(move |step| after(first, step))
        });
        cells.take_while(move |key| key.code() < end).filter(move |key| key.codes().end > start)
    }

    /// Whether any cell holds a part of this one.
    pub fn meets(&self, key: Key) -> bool {
        self.overlapping(key.codes()).next().is_some()
    }
}
