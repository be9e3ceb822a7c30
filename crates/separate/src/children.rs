//! Which children of a cell a box or a facet meets, as one bit each.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use octweave_geometry::{Bounds, Facet, Point, meets_box};
use octweave_tree::{Cell, bits};

use crate::RootCell;

/// The mask of the children on the low side of each axis. Child `c` is bit `c`, with x fastest:
///
/// ```text
/// child   7 6 5 4 3 2 1 0
/// low x   . 1 . 1 . 1 . 1     low y   . . 1 1 . . 1 1     low z   . . . . 1 1 1 1
/// ```
const LOW: [u8; 3] = [0x55, 0x33, 0x0f];

/// A cell that is being split.
pub(crate) struct ParentCell<const D: usize> {
    bounds: Bounds<D>,
    middle: Point<D>,
}

impl<const D: usize> ParentCell<D> {
    #[inline(always)]
    pub fn new(root: &RootCell<D>, cell: Cell) -> Self {
        let (bounds, half) = (root.bounds(cell), root.size(cell.level + 1));
        Self { bounds, middle: bounds.min.map(|x| x + half) }
    }

    /// The children that a box overlaps. The box must meet the cell.
    #[inline(always)]
    pub fn reached_by(&self, bounds: &Bounds<D>) -> u8 {
        let mut children = if D == 2 { 0x0f } else { 0xff };
        for axis in 0..D {
            children &= (LOW[axis] * u8::from(bounds.min[axis] <= self.middle[axis]))
                | (!LOW[axis] * u8::from(bounds.max[axis] >= self.middle[axis]));
        }
        children
    }

    /// The children that a facet meets, exactly. The facet must meet the cell.
    #[inline(always)]
    pub fn met_by(&self, facet: &Facet<D>) -> u8 {
        let bounds = Bounds::of(facet);
        let reached = self.reached_by(&bounds);
        let [sure, possible] = match D {
            2 => self.by_line(facet),
            _ => [if self.meets_all(&bounds, reached) { reached } else { 0 }, reached],
        };
        match reached & possible & !sure {
            0 => reached & sure,
            doubtful => reached & sure | self.met_exactly(facet, doubtful),
        }
    }

    /// The children that a segment's line certainly meets, and those that it may meet given
    /// rounding. There is no branch here, as none could be predicted.
    #[inline(always)]
    fn by_line(&self, facet: &Facet<D>) -> [u8; 2] {
        let ([from, to], middle) = ([facet[0], facet[1]], self.middle);
        let quarter = 0.5 * (middle[0] - self.bounds.min[0]);
        let (dx, dy) = (to[0] - from[0], to[1] - from[1]);
        // A child's centre is at `side` from the line, and its corners at up to `most` from that.
        let (first, second) = (dx * (middle[1] - from[1]), dy * (middle[0] - from[0]));
        let (up, right) = (dx * quarter, dy * quarter);
        let most = up.abs() + right.abs();
        let error = 8.0 * f64::EPSILON * (first.abs() + second.abs() + 2.0 * most);
        let mut found = [0; 2];
        for (child, shift) in [right - up, -right - up, right + up, up - right].iter().enumerate() {
            let side = (first - second + shift).abs();
            found[0] |= u8::from(side <= most - error) << child;
            found[1] |= u8::from(side <= most + error) << child;
        }
        found
    }

    /// For eight segments at once, by their ends' coordinates: a mask of those that certainly meet each child, and one of
    /// those that rounding leaves in doubt. It is [`Self::reached_by`] and [`Self::by_line`] in lanes.
    #[inline(always)]
    pub fn met_by_eight<S: Simd>(&self, simd: S, segments: &[[f64; 8]; 4]) -> ([u64; 4], u64) {
        let ([x0, y0, x1, y1], middle) = (segments, self.middle);
        let (x0, y0, x1, y1) = (
            f64x8::load_array(simd, *x0),
            f64x8::load_array(simd, *y0),
            f64x8::load_array(simd, *x1),
            f64x8::load_array(simd, *y1),
        );
        let columns = [
            x0.min(x1).simd_le(middle[0]).to_bitmask(),
            x0.max(x1).simd_ge(middle[0]).to_bitmask(),
        ];
        let rows = [
            y0.min(y1).simd_le(middle[1]).to_bitmask(),
            y0.max(y1).simd_ge(middle[1]).to_bitmask(),
        ];
        let (quarter, dx, dy) = (0.5 * (middle[0] - self.bounds.min[0]), x1 - x0, y1 - y0);
        let (first, second) = (dx * (y0 - middle[1]), dy * (x0 - middle[0]));
        let (up, right) = (dx * quarter, dy * quarter);
        let most = up.abs() + right.abs();
        let error = (first.abs() + second.abs() + most * 2.0) * (8.0 * f64::EPSILON);
        let (shifts, mut sure, mut doubtful) =
            ([right - up, -right - up, right + up, up - right], [0; 4], 0);
        for child in 0..4 {
            let (side, reached) =
                ((second - first + shifts[child]).abs(), columns[child % 2] & rows[child / 2]);
            sure[child] = reached & side.simd_le(most - error).to_bitmask();
            doubtful |= reached & side.simd_le(most + error).to_bitmask() & !sure[child];
        }
        (sure, doubtful)
    }

    /// Whether a facet is sure to meet every child that its box overlaps. That holds for one child.
    /// It holds for two if the box is within the cell on the other axes, since the facet then
    /// crosses their common face inside the cell.
    #[inline(always)]
    fn meets_all(&self, bounds: &Bounds<D>, reached: u8) -> bool {
        let is_within = |axis: usize| {
            let is_crossed = reached & LOW[axis] != 0 && reached & !LOW[axis] != 0;
            let (min, max) = (self.bounds.min[axis], self.bounds.max[axis]);
            is_crossed || min <= bounds.min[axis] && bounds.max[axis] <= max
        };
        reached.is_power_of_two() || reached.count_ones() == 2 && (0..D).all(is_within)
    }

    /// Which of these children a facet meets, by the exact test.
    #[inline(never)]
    fn met_exactly(&self, facet: &Facet<D>, children: u8) -> u8 {
        bits::each(children).fold(0, |met, child| {
            let mut part = self.bounds;
            for axis in 0..D {
                match child >> axis & 1 {
                    0 => part.max[axis] = self.middle[axis],
                    _ => part.min[axis] = self.middle[axis],
                }
            }
            met | u8::from(meets_box(facet, &part)) << child
        })
    }
}
