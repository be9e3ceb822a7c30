//! Which cells touch a stretch of the Z-order: its halo.

use octweave_base::Lanes;
use std::ops::Range;

use crate::{CODE_END, Code, Key, Space, bits};

/// On which sides a halo lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Towards lower indices. These cells decide which nodes a leaf owns.
    Lower,
    /// Towards higher indices. These cells own an element's other corners.
    Upper,
    /// All around.
    All,
}

/// Ranges of codes, sorted and apart.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Region(Vec<Range<Code>>);

/// The x bits of a code, and those of the levels above the address space.
const X_BITS: Code = ((1 << 102) - 1) / 7;

impl Region {
    /// Joins ranges that come in order.
    pub fn new(ranges: impl IntoIterator<Item = Range<Code>>) -> Self {
        let mut joined: Vec<Range<Code>> = Vec::new();
        for range in ranges {
            match joined.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => joined.push(range),
            }
        }
        Self(joined)
    }

    /// The first range that ends after `code`.
    #[inline]
    fn after(&self, code: Code) -> Option<&Range<Code>> {
        self.0.get(self.0.partition_point(|range| range.end <= code))
    }

    /// Whether the whole cell is in the region.
    #[inline]
    pub fn contains(&self, key: Key) -> bool {
        let codes = key.codes();
        self.after(codes.start).is_some_and(|r| r.start <= codes.start && codes.end <= r.end)
    }

    /// Whether the cell meets the region, or its halo on the given sides.
    #[inline]
    pub fn is_near(&self, key: Key, reach: Reach) -> bool {
        let size = 1 << key.shift();
        // Step along one axis without taking the code apart: the other axes' bits pass the carry.
        let steps = [0, 1, 2].lanes(|axis| {
            let (mask, unit) = (X_BITS << axis, size << axis);
            let here = key.code() & mask;
            let up = (here | !mask).wrapping_add(unit) & mask;
            [if here == 0 { 0 } else { (here - unit) & mask }, here, up]
        });
        // A cell in the lower halo has the region above it.
        let (from, to) = match reach {
            Reach::Lower => (1, 2),
            Reach::Upper => (0, 1),
            Reach::All => (0, 2),
        };
        let meets =
            |start: Code, last: Code| self.after(start).is_some_and(|r| r.start < last + size);
        let [x, y, z] = &steps;
        // Codes rise along each axis, so the two far corners bound all the neighbours.
        meets(x[from] | y[from] | z[from], x[to] | y[to] | z[to])
            && z[from..=to].iter().any(|z| {
                y[from..=to]
                    .iter()
                    .any(|y| x[from..=to].iter().any(|x| meets(x | y | z, x | y | z)))
            })
    }

    /// Walks down the cells that are [near](Self::is_near), in preorder. `visit` says whether to
    /// go on below a cell. `pending` can rule a cell out before the dearer test for nearness.
    pub fn visit_near<S, E>(
        &self,
        space: &Space,
        reach: Reach,
        state: &mut S,
        pending: impl Fn(&mut S, Key) -> Result<bool, E>,
        visit: impl Fn(&mut S, Key) -> Result<bool, E>,
    ) -> Result<(), E> {
        let mut stack = vec![(space.top(), Key::TOP)];
        while let Some((cell, key)) = stack.pop() {
            debug_assert!(key.code() < CODE_END);
            if pending(state, key)?
                && self.is_near(key, reach)
                && visit(state, key)?
                && key.depth() < Key::FINEST
            {
                let children = bits::each(space.children(cell).reverse_bits()).map(|c| 7 - c);
                stack.extend(children.map(|c| (cell.child(c), key.child(c))));
            }
        }
        Ok(())
    }
}
