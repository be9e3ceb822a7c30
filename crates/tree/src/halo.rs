//! The halo, or ghost layer: the cells that touch given ranges of the Z-order.

use std::ops::Range;

use octweave_base::Lanes;

use crate::{AddressSpace, CODE_END, Cell, Code, Key, bits};

/// On which sides a halo lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HaloSide {
    /// Towards lower indices. These cells decide which nodes a leaf owns.
    Lower,
    /// Towards higher indices. These cells own an element's other corners.
    Upper,
    /// All around.
    All,
}

/// A set of codes, as sorted and disjoint ranges.
#[derive(Clone, Debug)]
pub struct CodeRanges {
    ranges: Vec<Range<Code>>,
    space: AddressSpace,
    /// The code of the domain's last point.
    last: Code,
}

/// Every third bit: the x bits of a code, including the levels above the address space.
const X_BITS: Code = ((1 << 102) - 1) / 7;

impl CodeRanges {
    /// Joins ranges that come in order.
    pub fn new(space: AddressSpace, ranges: impl IntoIterator<Item = Range<Code>>) -> Self {
        let mut joined: Vec<Range<Code>> = Vec::new();
        for range in ranges {
            match joined.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => joined.push(range),
            }
        }
        let level = space.max_level();
        Self {
            ranges: joined,
            space,
            last: space.key(Cell { index: space.last(level), level }).code(),
        }
    }

    /// The first range that ends after `code`.
    #[inline]
    fn after(&self, code: Code) -> Option<&Range<Code>> {
        self.ranges.get(self.ranges.partition_point(|range| range.end <= code))
    }

    /// Whether the whole cell is in the region.
    #[inline]
    pub fn contains(&self, key: Key) -> bool {
        let codes = key.codes();
        self.after(codes.start).is_some_and(|r| r.start <= codes.start && codes.end <= r.end)
    }

    /// Whether the cell meets the region, or its halo on the given sides.
    #[inline]
    pub fn is_near(&self, key: Key, reach: HaloSide) -> bool {
        let size = 1 << key.shift();
        // The code's bits on each axis one cell down, here, and one cell up. Filling the other
        // axes' bits with ones passes the carry across them:
        //   x bits      ..0..1..1
        //   filled + 1  110111111 + 1 = 111000000, and masked ..1..0..0
        let steps = [0, 1, 2].lanes(|axis| {
            let (mask, unit) = (X_BITS << axis, size << axis);
            let here = key.code() & mask;
            let up = (here | !mask).wrapping_add(unit) & mask;
            // A range may run on through the codes outside the domain, which touch nothing.
            let up = if up > self.last & mask { here } else { up };
            [if here == 0 { 0 } else { (here - unit) & mask }, here, up]
        });
        // A cell in the lower halo has the region above it.
        let (from, to) = match reach {
            HaloSide::Lower => (1, 2),
            HaloSide::Upper => (0, 1),
            HaloSide::All => (0, 2),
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

    /// Visits the cells that are [near](Self::is_near), in preorder. `visit` returns whether to
    /// descend into a cell. `pending` can rule a cell out before the costlier test for nearness.
    pub fn visit_near<S, E>(
        &self,
        reach: HaloSide,
        state: &mut S,
        pending: impl Fn(&mut S, Key) -> Result<bool, E>,
        visit: impl Fn(&mut S, Key) -> Result<bool, E>,
    ) -> Result<(), E> {
        let space = &self.space;
        let mut stack = vec![(space.top(), Key::TOP)];
        while let Some((cell, key)) = stack.pop() {
            debug_assert!(key.code() < CODE_END);
            if pending(state, key)?
                && self.is_near(key, reach)
                && visit(state, key)?
                && key.depth() < Key::FINEST
            {
                let children = bits::descending(space.children(cell));
                stack.extend(children.map(|c| (cell.child(c), key.child(c))));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Domain;

    #[test]
    fn near_cells_are_those_with_a_neighbour_in_the_region_and_in_the_domain() {
        let space = AddressSpace::new(&Domain::new(&[0.0; 3], &[1.0; 3], &[3, 2, 1]).unwrap());
        let mut cells: Vec<_> = (0..12 * 8 * 4)
            .map(|n| Cell { index: [n % 12, n / 12 % 8, n / 96], level: 2 })
            .collect();
        cells.sort_by_key(|cell| space.key(*cell));
        for (start, end) in [(0, 5), (100, 200), (250, 260), (383, 384)] {
            let code =
                |place: usize| cells.get(place).map_or(CODE_END, |cell| space.key(*cell).code());
            let region = CodeRanges::new(space, Some(code(start)..code(end)));
            for (reach, steps) in
                [(HaloSide::Lower, 0..=1), (HaloSide::Upper, -1..=0), (HaloSide::All, -1..=1)]
            {
                for cell in &cells {
                    let touches = |own: &Cell| {
                        (0..3)
                            .all(|a| steps.contains(&(own.index[a] as i32 - cell.index[a] as i32)))
                    };
                    assert_eq!(
                        region.is_near(space.key(*cell), reach),
                        cells[start..end].iter().any(touches)
                    );
                }
            }
        }
    }
}
