//! Edits that wait for their blocks to be decoded.
//!
//! Decoding a block and writing it back takes as long as hundreds of edits. So an edit to a stored block is only
//! checked against the block's outline, and noted. Once the notes fill the budget they are applied in Z-order,
//! and each block is rewritten once for all of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use octweave_tree::{AddressSpace, Code, Key};

use super::outline::Outline;
use super::piece::Piece;

/// The most memory that an entry takes in a B-tree, whose nodes may be half empty.
const ENTRY_BYTES: usize = 48;

/// Where an element's values are.
#[derive(Clone, Copy)]
pub(super) enum Values {
    /// From this place in [`Deferred::words`].
    Noted(u32),
    /// In the stored element that holds it.
    Inherited,
}

/// The changes to a layer's stored blocks. Each lies within one block.
#[derive(Default)]
pub(super) struct Deferred {
    /// Elements that are new, or have new values. They never overlap.
    written: BTreeMap<Key, Values>,
    /// Stored elements that are gone, unless they were written again.
    removed: BTreeSet<Key>,
    /// The words of all fields, for one element after another.
    words: Vec<u32>,
}

/// The keys of the cells that start at these codes.
fn keys(codes: &Range<Code>) -> Range<Key> {
    Key::new(codes.start, 0)..Key::new(codes.end, 0)
}

impl Deferred {
    pub fn bytes(&self) -> u64 {
        (ENTRY_BYTES * (self.written.len() + self.removed.len()) + 4 * self.words.capacity()) as u64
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
    }

    /// Replaces an element with those of its children that are listed, which inherit its values.
    pub fn replace(&mut self, key: Key, children: impl Iterator<Item = usize>) {
        let values = self.written.remove(&key).unwrap_or(Values::Inherited);
        self.removed.insert(key);
        self.written.extend(children.map(|child| (key.child(child), values)));
    }

    /// The words that start with an element's, unless those are in its block.
    pub fn words_of(&self, key: Key) -> Option<&[u32]> {
        match self.written.get(&key)? {
            Values::Noted(at) => Some(&self.words[*at as usize..]),
            Values::Inherited => None,
        }
    }

    /// The first element that holds any of these codes, all of which lie in the block with this outline.
    pub fn first_in(&self, outline: &Outline, codes: Range<Code>) -> Option<Key> {
        let earlier = self.written.range(..keys(&codes).end).rev().map(|(key, _)| *key);
        let written = earlier.take_while(|key| key.codes().end > codes.start).last();
        let stored = outline.overlapping(codes).find(|key| !self.removed.contains(key));
        written.into_iter().chain(stored).min()
    }

    /// Moves the changes in a freshly decoded piece's range into it. `sizes` has each field's words.
    pub fn apply(&mut self, space: &AddressSpace, sizes: &[usize], piece: &mut Piece) {
        let (range, stored) = (keys(&piece.range), piece.cells.len());
        let (mut is_kept, mut added) = (vec![true; stored], Vec::new());
        for key in self.removed.extract_if(range.clone(), |_| true) {
            let place = piece.place(space, key.code());
            if piece.cells.get(place) == Some(&space.cell(key)) {
                is_kept[place] = false;
            }
            piece.original = None;
        }
        // The values of new elements go after all others, until they are put in order.
        for (key, values) in self.written.extract_if(range, |_, _| true) {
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
