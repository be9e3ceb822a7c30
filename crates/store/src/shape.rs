//! A block's leaves as bytes: one for each split cell, saying which children are split.

use std::ops::Range;

use octweave_base::bytes::Cursor;
use octweave_base::{Error, Result};
use octweave_tree::{AddressSpace, Cell, Code, Key, Run, bits};

/// The flag that says a mask of elements follows for each run.
const HAS_VOIDS: u8 = 0x80;

/// No block may decode to more runs than this.
const MAX_RUNS: usize = 1 << 16;

/// Appends the shape of `runs`, which are not empty and leave no gaps.
#[inline(always)]
pub(crate) fn encode(space: &AddressSpace, runs: &[Run], out: &mut Vec<u8>) {
    let first = runs[0].parent;
    let top = first.common_level(runs[runs.len() - 1].parent);
    let (mut top, mut deepest, mut voids) = (top, top, 0);
    for run in runs {
        (top, deepest) = (top.min(run.parent.level), deepest.max(run.parent.level));
        voids |= run.leaves ^ run.elements;
    }
    out.extend([
        space.depth(top) as u8,
        space.depth(deepest) as u8 | if voids != 0 { HAS_VOIDS } else { 0 },
    ]);
    // The offset in `out` of the byte of each cell on the path down. The deepest have none.
    let mut bytes = [out.len(); 64];
    if top < deepest {
        out.push(0);
    }
    let mut last = first.ancestor(first.level - top);
    for run in runs {
        let parent = run.parent;
        let is_sibling =
            parent.level > top && parent.ancestor(1) == last.ancestor(1) && parent != last;
        let common = if is_sibling { parent.level - 1 } else { last.common_level(parent) };
        for level in common + 1..parent.level + 1 {
            let depth = (level - top) as usize;
            out[bytes[(depth - 1) & 63]] |= 1 << parent.ancestor(parent.level - level).place();
            if level < deepest {
                bytes[depth & 63] = out.len();
                out.push(0);
            }
        }
        last = parent;
    }
    if voids != 0 {
        out.extend(runs.iter().map(|run| run.elements));
    }
}

/// Replaces `runs` with the leaves of the block that covers `range`.
pub(crate) fn decode(
    space: &AddressSpace,
    range: &Range<Code>,
    bytes: &[u8],
    runs: &mut Vec<Run>,
) -> Result<()> {
    let mut cursor = Cursor(bytes);
    let [top, flags] = cursor.array()?;
    let (top, deepest) = (u32::from(top), u32::from(flags & !HAS_VOIDS));
    if top > deepest || deepest >= Key::FINEST {
        return Err(malformed());
    }
    let cell = space.cell(Key::new(range.start, top));
    runs.clear();
    let mut decoder =
        ShapeDecoder { space, range, deepest: space.top().level + deepest as i32, cursor, runs };
    decoder.read_split(cell, Some(space.key(cell)))?;
    let mut cursor = decoder.cursor;
    // The leaves must start with the range, and leave no cell of the domain before its end.
    let reaches = |run: &Run| space.next_code(run.last()) >= range.end;
    let starts = |run: &Run| space.key(run.first()).code() == range.start;
    if !space.holds(cell) || !runs.first().is_some_and(starts) || !runs.last().is_some_and(reaches)
    {
        return Err(malformed());
    }
    if flags & HAS_VOIDS != 0 {
        for (mask, run) in cursor.take(runs.len())?.iter().zip(runs) {
            run.elements &= mask;
        }
    }
    cursor.finish()
}

#[cold]
fn malformed() -> Error {
    Error::damaged("its leaves do not fill its range")
}

struct ShapeDecoder<'a, 'b> {
    space: &'a AddressSpace,
    range: &'a Range<Code>,
    deepest: i32,
    cursor: Cursor<'b>,
    runs: &'a mut Vec<Run>,
}

impl ShapeDecoder<'_, '_> {
    /// Reads a split cell. `key` is `None` once the cell is known to lie wholly in the range.
    fn read_split(&mut self, parent: Cell, key: Option<Key>) -> Result<()> {
        let key =
            key.filter(|key| key.code() < self.range.start || key.codes().end > self.range.end);
        let children =
            self.space.children(parent) & key.map_or(0xff, |key| key.children_in(self.range));
        let split = if parent.level < self.deepest { self.cursor.byte()? } else { 0 };
        let mut leaves = children & !split;
        let cut =
            |key: Key| bits::each(leaves).any(|leaf| key.child(leaf).codes().end > self.range.end);
        if split & !children != 0
            || (leaves != 0 && parent.level < -1)
            || key.is_some_and(cut)
            || self.runs.len() > MAX_RUNS
        {
            return Err(malformed());
        }
        let finest = parent.level + 1 == self.deepest && parent.level >= -1 && key.is_none();
        if finest && split == 0xff {
            self.runs.extend((0..8).map(|child| Run {
                parent: parent.child(child),
                leaves: 0xff,
                elements: 0xff,
            }));
            return Ok(());
        }
        for child in bits::each(split) {
            let before = leaves & ((1 << child) - 1);
            if before != 0 {
                self.runs.push(Run { parent, leaves: before, elements: before });
                leaves ^= before;
            }
            if finest {
                let all = self.space.family();
                self.runs.push(Run { parent: parent.child(child), leaves: all, elements: all });
            } else {
                self.read_split(parent.child(child), key.map(|key| key.child(child)))?;
            }
        }
        if leaves != 0 {
            self.runs.push(Run { parent, leaves, elements: leaves });
        }
        Ok(())
    }
}
