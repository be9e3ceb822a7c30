//! Edits that wait for their blocks to be decoded.
//!
//! Decoding a block and writing it back takes as long as hundreds of edits. So an edit to a stored block is only
//! checked against the block's outline, and noted. The block is later rewritten once for many of them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use octweave_base::Result;
use octweave_base::bytes::{Cursor, put_round};
use octweave_tree::{AddressSpace, Code, Key};

use super::piece::Piece;

/// The most memory that an entry takes in a B-tree, whose nodes may be half empty.
const ENTRY_BYTES: usize = 48;

/// Where an element's values are.
#[derive(Clone, Copy)]
enum Values {
    /// From this place in [`Deferred::words`].
    Noted(u32),
    /// In the element that held it before these edits.
    Inherited,
}

/// Changes to stored blocks. Each lies within one block.
#[derive(Default)]
pub(super) struct Deferred {
    /// Elements that are new, or have new values. They never overlap.
    written: BTreeMap<Key, Values>,
    /// Earlier elements that are gone, unless they were written again.
    removed: BTreeSet<Key>,
    /// The words of all fields, for one element after another.
    words: Vec<u32>,
    /// The words of one element.
    size: usize,
}

/// The keys of the cells that start at these codes.
fn keys(codes: &Range<Code>) -> Range<Key> {
    Key::new(codes.start, 0)..Key::new(codes.end, 0)
}

impl Deferred {
    pub fn bytes(&self) -> u64 {
        (ENTRY_BYTES * (self.written.len() + self.removed.len()) + 4 * self.words.len()) as u64
    }

    /// The code of the first change.
    pub fn first(&self) -> Option<Code> {
        self.written
            .keys()
            .next()
            .into_iter()
            .chain(self.removed.first())
            .map(|key| key.code())
            .min()
    }

    /// Adds an element, or replaces its values.
    pub fn write(&mut self, key: Key, words: &[u32]) {
        self.written.insert(key, Values::Noted(self.words.len() as u32));
        self.words.extend_from_slice(words);
        self.size = words.len();
    }

    /// Replaces an element with those of its children that are listed, which inherit its values.
    pub fn replace(&mut self, key: Key, children: impl Iterator<Item = usize>) {
        let values = self.written.remove(&key).unwrap_or(Values::Inherited);
        self.removed.insert(key);
        self.written.extend(children.map(|child| (key.child(child), values)));
    }

    pub fn len(&self) -> usize {
        self.written.len() + self.removed.len()
    }

    /// The number of changes in a block's range, counted no further than twice `most`.
    pub fn count(&self, codes: &Range<Code>, most: usize) -> usize {
        self.written.range(keys(codes)).take(most).count()
            + self.removed.range(keys(codes)).take(most).count()
    }

    pub fn written(&self) -> impl Iterator<Item = Key> {
        self.written.keys().copied()
    }

    pub fn removed(&self) -> impl Iterator<Item = Key> {
        self.removed.iter().copied()
    }

    pub fn removes(&self, key: Key) -> bool {
        self.removed.contains(&key)
    }

    fn words(&self, values: Values) -> Option<&[u32]> {
        let Values::Noted(at) = values else { return None };
        Some(&self.words[at as usize..][..self.size])
    }

    /// The values of the written element that is this cell or holds it.
    fn values_over(&self, key: Key) -> Values {
        let holder = self.written.range(..=key).next_back();
        holder
            .filter(|(own, _)| key.code() < own.codes().end)
            .map_or(Values::Inherited, |own| *own.1)
    }

    /// The words of an element, unless it has those from before these edits.
    pub fn words_of(&self, key: Key) -> Option<&[u32]> {
        self.words(self.values_over(key))
    }

    /// The first element that holds any of these codes, given those that did before these edits.
    pub fn first_in(&self, codes: &Range<Code>, before: impl Iterator<Item = Key>) -> Option<Key> {
        let earlier = self.written.range(..keys(codes).end).rev().map(|(key, _)| *key);
        let written = earlier.take_while(|key| key.codes().end > codes.start).last();
        written.into_iter().chain(before.filter(|key| !self.removes(*key)).take(1)).min()
    }

    /// Removes and returns the changes in a block's range.
    pub fn take(&mut self, codes: &Range<Code>) -> Self {
        let mut own = Self { size: self.size, ..Self::default() };
        own.removed.extend(self.removed.extract_if(keys(codes), |_| true));
        let written = self.written.extract_if(keys(codes), |_, _| true).map(|(key, values)| {
            let Values::Noted(at) = values else { return (key, values) };
            own.words.extend_from_slice(&self.words[at as usize..][..self.size]);
            (key, Values::Noted((own.words.len() - self.size) as u32))
        });
        own.written = written.collect();
        own
    }

    /// Adds changes that were made after these.
    pub fn follow_with(&mut self, mut later: Self) {
        for (key, values) in &mut later.written {
            *values = match *values {
                Values::Noted(at) => Values::Noted(self.words.len() as u32 + at),
                Values::Inherited => self.values_over(*key),
            };
        }
        for key in later.removed {
            self.written.remove(&key);
            self.removed.insert(key);
        }
        self.written.extend(later.written);
        self.words.extend(later.words);
        self.size = self.size.max(later.size);
    }

    /// Appends each change: its cell's code and depth, and 0 for a removal, 1 for inherited values, or 2 and the words.
    pub fn encode(&self, out: &mut Vec<u8>) {
        let written = self.written.iter().map(|(key, values)| (*key, Some(self.words(*values))));
        for (key, change) in self.removed().map(|key| (key, None)).chain(written) {
            put_round(out, key.code());
            out.extend([
                key.depth() as u8,
                change.map_or(0, |words| 1 + u8::from(words.is_some())),
            ]);
            out.extend_from_slice(bytemuck::cast_slice(change.flatten().unwrap_or_default()));
        }
    }

    /// Reads those back, for elements of `size` words.
    pub fn decode(mut cursor: Cursor, size: usize) -> Result<Self> {
        let mut all = Self { size, ..Self::default() };
        while !cursor.is_empty() {
            let (code, [depth, change]) = (cursor.round()?, cursor.array()?);
            let key = Key::new(code, depth.into());
            match change {
                0 => _ = all.removed.insert(key),
                1 => _ = all.written.insert(key, Values::Inherited),
                _ => all.write(key, &bytemuck::pod_collect_to_vec(cursor.take(4 * size)?)),
            }
        }
        Ok(all)
    }

    /// Makes the changes to a freshly decoded piece, which holds them all. `sizes` has each field's words.
    pub fn apply(self, space: &AddressSpace, sizes: &[usize], piece: &mut Piece) {
        let stored = piece.cells.len();
        let (mut is_kept, mut added) = (vec![true; stored], Vec::new());
        for key in self.removed {
            let place = piece.place(space, key.code());
            if piece.cells.get(place) == Some(&space.cell(key)) {
                is_kept[place] = false;
            }
            piece.original = None;
        }
        // The values of new elements go after all others, until they are put in order.
        for (key, values) in self.written {
            let (place, cell) = (piece.place(space, key.code()), space.cell(key));
            let (is_stored, mut before) = (piece.cells.get(place) == Some(&cell), 0);
            for (column, size) in piece.columns.iter_mut().zip(sizes) {
                let own = place * size..(place + 1) * size;
                match values {
                    Values::Inherited => column.extend_from_within(own),
                    Values::Noted(at) => {
                        let words = &self.words[at as usize + before..][..*size];
                        if is_stored {
                            column[own].copy_from_slice(words)
                        } else {
                            column.extend(words)
                        }
                    }
                }
                before += size;
            }
            if is_stored { is_kept[place] = true } else { added.push((place, cell)) }
        }
        if added.is_empty() && !is_kept.contains(&false) {
            return;
        }
        let (mut rows, mut done) = (Vec::with_capacity(stored + added.len()), 0);
        for (place, cell) in added {
            rows.extend((std::mem::replace(&mut done, place)..place).filter(|row| is_kept[*row]));
            rows.push(piece.cells.len());
            piece.cells.push(cell);
        }
        rows.extend((done..stored).filter(|row| is_kept[*row]));
        piece.keep(&rows, sizes);
    }
}
