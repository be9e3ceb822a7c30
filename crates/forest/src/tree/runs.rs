//! The map from one tree's elements to the next one's, as runs that share a fate.

use std::ops::Range;

/// What an adaptation did to a run of elements.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fate {
    /// Each is an element still.
    #[default]
    Kept,
    /// Each became a family.
    Split,
    /// Each family became one element.
    Merged,
}

impl Fate {
    /// The old and the new elements in one step of a run, where a family has `size`.
    #[inline(always)]
    pub(crate) fn widths(self, size: u32) -> (u32, u32) {
        (if self == Self::Merged { size } else { 1 }, if self == Self::Split { size } else { 1 })
    }
}

/// A fate, and how many kept elements, split elements or merged families in a row have it.
#[derive(Clone, Copy, Default)]
pub struct Steps {
    pub fate: Fate,
    pub count: u32,
}

/// The runs between two marks. A task carries the values of that many.
const MARK_EVERY: usize = 1 << 11;

/// All runs in Z-order, with marks from which any part of them can be read.
pub struct Runs {
    steps: Vec<Steps>,
    /// The old and the new id at which every [`MARK_EVERY`]th run starts.
    marks: Vec<(u32, u32)>,
    size: u32,
}

impl Runs {
    pub fn new(steps: Vec<Steps>, size: u32) -> Self {
        let (mut marks, mut old, mut new) = (Vec::new(), 0, 0);
        for chunk in steps.chunks(MARK_EVERY) {
            marks.push((old, new));
            for Steps { fate, count } in chunk {
                let widths = fate.widths(size);
                (old, new) = (old + count * widths.0, new + count * widths.1);
            }
        }
        Self { steps, marks, size }
    }

    /// The runs from the mark at or before an old element on, each with its first old and new id.
    #[inline]
    fn near(&self, old: u32) -> impl Iterator<Item = (Steps, u32, u32)> {
        let mark = self.marks.partition_point(|mark| mark.0 <= old).saturating_sub(1);
        let (start, size) = (self.marks.get(mark).copied().unwrap_or_default(), self.size);
        self.steps[mark * MARK_EVERY..].iter().scan(start, move |(old, new), steps| {
            let (run, widths) = ((*steps, *old, *new), steps.fate.widths(size));
            (*old, *new) = (*old + steps.count * widths.0, *new + steps.count * widths.1);
            Some(run)
        })
    }

    /// Moves a cut among the old elements up to the end of any merged family that it divides.
    /// Returns it, and the same cut among the new elements.
    pub fn map_cut(&self, cut: u32) -> (u32, u32) {
        let Some((steps, old, new)) = self.near(cut).take_while(|run| run.1 <= cut).last() else {
            return (0, 0);
        };
        let widths = steps.fate.widths(self.size);
        let before = (cut - old).div_ceil(widths.0);
        (old + before * widths.0, new + before * widths.1)
    }

    /// The runs of a range of old elements, which must divide no merged family.
    #[inline]
    pub fn within(&self, range: Range<u32>) -> impl Iterator<Item = Steps> {
        let (shift, Range { start, end }) = (self.size.ilog2(), range);
        self.near(start).take_while(move |run| run.1 < end).filter_map(move |(steps, old, _)| {
            let shift = if steps.fate == Fate::Merged { shift } else { 0 };
            let covered = (old + (steps.count << shift)).min(end).saturating_sub(old.max(start));
            (covered > 0).then_some(Steps { count: covered >> shift, ..steps })
        })
    }
}
