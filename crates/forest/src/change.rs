//! A change from one state of a forest to the next, and the transfer of arrays on elements.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;
use octweave_base::{Result, pages, parallel};

use crate::forest::{Forest, check_rows};
use crate::nodes::constraints::Constraints;
use crate::nodes::table::Nodes;
use crate::ranks::cuts::Cuts;
use crate::tree::runs::{Fate, Runs, Steps};

/// Consecutive elements with one fate.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// What happened to them.
    pub fate: Fate,
    /// Their rows before, in an array from [`Change::gather`].
    pub old: Range<usize>,
    /// Their rows now.
    pub new: Range<usize>,
}

/// What [`Forest::adapt`] or [`Forest::partition`] did. It carries arrays from the state before to
/// the state after, and stays valid when the forest changes again.
///
/// An array has `components` values for each element or node, one row after another.
pub struct Change {
    pub(crate) old: Forest,
    /// The ranges of old elements from which each rank's new ones come.
    sources: Cuts,
    runs: Runs,
    pub(crate) new: Forest,
    /// The nodes of degree 1 before and after, once an array on them has been carried.
    pub(crate) linear_nodes: OnceLock<(Nodes, Nodes, Constraints)>,
}

/// The old elements that one thread carries at a time.
const TASK: usize = 1 << 17;

impl Change {
    pub(crate) fn new(old: Forest, sources: Cuts, runs: Runs, new: Forest) -> Self {
        Self { old, sources, runs, new, linear_nodes: OnceLock::new() }
    }

    /// The number of this rank's elements before.
    pub fn old_len(&self) -> usize {
        self.old.len()
    }

    /// The number of this rank's elements after.
    pub fn new_len(&self) -> usize {
        self.new.len()
    }

    /// Whether any rank's new elements come from another rank's old ones.
    pub(crate) fn moves_elements(&self) -> bool {
        self.sources != self.old.cuts
    }

    fn source(&self) -> Range<u32> {
        self.sources.range(self.old.group.rank)
    }

    /// The runs of kept, split and merged elements, in order. Children are in Z-order.
    pub fn runs(&self) -> impl Iterator<Item = Run> {
        let size = self.old.tree.roots.family_size();
        self.runs.within(self.source()).scan((0, 0), move |(old, new), Steps { fate, count }| {
            let (start, widths) = ((*old, *new), fate.widths(size));
            *old += (count * widths.0) as usize;
            *new += (count * widths.1) as usize;
            Some(Run { fate, old: start.0..*old, new: start.1..*new })
        })
    }

    /// The old rows from which this rank's new elements come. On one rank that is the array itself.
    /// After a partition it is the whole transfer, for values of any type. All ranks call.
    ///
    /// # Errors
    /// Unless the array has a row for each old element.
    pub fn gather<'a, T: Pod>(&self, old: &'a [T], components: usize) -> Result<Cow<'a, [T]>> {
        let (group, width) = (&self.old.group, components * size_of::<T>());
        let checked =
            check_rows(old.len(), components, self.old_len(), "elements before the change");
        group.agree_on_width(width, checked)?;
        if !self.moves_elements() {
            return Ok(old.into());
        }
        let mut rows = group.agree(pages::zeroed(self.source().len() * components))?;
        self.old.cuts.move_rows(
            &self.sources,
            group,
            width,
            cast_slice(old),
            cast_slice_mut(&mut rows),
        );
        Ok(rows.into())
    }

    /// Carries an array on elements. Children copy their parent and parents take their children's
    /// mean, so the integral is kept. All ranks call.
    ///
    /// # Errors
    /// Unless the array has a row for each old element.
    pub fn cells(&self, old: &[f64], components: usize) -> Result<Vec<f64>> {
        let old = self.gather(old, components)?;
        let mut new = self.new.group.agree(pages::zeroed(self.new_len() * components))?;
        self.carry(&old, components, &mut new)?;
        Ok(new)
    }

    /// [`Self::cells`] into an array of the caller's.
    ///
    /// # Errors
    /// Unless the arrays have a row for each old and each new element.
    pub fn cells_into(&self, old: &[f64], components: usize, new: &mut [f64]) -> Result<()> {
        let checked =
            check_rows(new.len(), components, self.new_len(), "elements after the change");
        self.new.group.agree(checked)?;
        self.carry(&self.gather(old, components)?, components, new)
    }

    fn carry(&self, old: &[f64], components: usize, mut new: &mut [f64]) -> Result<()> {
        let (source, size) = (self.source(), self.old.tree.roots.family_size() as usize);
        let tasks = source.clone().step_by(TASK).map(|start| {
            let end = source.end.min(start + TASK as u32);
            let (start, end) = (self.runs.map_cut(start), self.runs.map_cut(end));
            let rows = new.split_off_mut(..(end.1 - start.1) as usize * components);
            (start.0..end.0, rows.expect("the runs tile the array"))
        });
        let task = |(): &mut (), (range, new): (Range<u32>, &mut [f64])| {
            let old = &old[(range.start - source.start) as usize * components..];
            dispatch!(crate::simd::level(), s => carry(s, &self.runs, range, (size, components), old, new));
            Ok(())
        };
        parallel::for_each_of(self.new.job.threads, tasks, || (), task).map(drop)
    }
}

#[simd]
fn carry<S: Simd>(
    _simd: S,
    runs: &Runs,
    range: Range<u32>,
    shape: (usize, usize),
    old: &[f64],
    new: &mut [f64],
) {
    // The usual shapes get loops with constant bounds.
    match shape {
        (8, 1) => carry_rows(runs, range, 8, 1, old, new),
        (4, 1) => carry_rows(runs, range, 4, 1, old, new),
        (size, components) => carry_rows(runs, range, size, components, old, new),
    }
}

#[inline(always)]
fn carry_rows(
    runs: &Runs,
    range: Range<u32>,
    size: usize,
    row: usize,
    old: &[f64],
    new: &mut [f64],
) {
    let (mut from, mut to) = (0, 0);
    for Steps { fate, count } in runs.within(range) {
        let (values, widths) = (count as usize * row, fate.widths(size as u32));
        let (old, new) = (&old[from..], &mut new[to..]);
        match fate {
            // Most runs are short. Later runs overwrite what a copy of fixed length has too much.
            Fate::Kept if values <= 16 && old.len().min(new.len()) >= 16 => {
                new[..16].copy_from_slice(&old[..16]);
            }
            Fate::Kept => new[..values].copy_from_slice(&old[..values]),
            Fate::Split => {
                for (parent, family) in
                    old[..values].chunks_exact(row).zip(new.chunks_exact_mut(size * row))
                {
                    family.chunks_exact_mut(row).for_each(|child| child.copy_from_slice(parent));
                }
            }
            Fate::Merged => {
                for (parent, family) in
                    new[..values].chunks_exact_mut(row).zip(old.chunks_exact(size * row))
                {
                    for (component, mean) in parent.iter_mut().enumerate() {
                        // Summed in pairs, equal children give exactly their value.
                        let child = |c: usize| family[c * row + component] / size as f64;
                        let four =
                            |c: usize| (child(c) + child(c + 1)) + (child(c + 2) + child(c + 3));
                        *mean = if size == 8 { four(0) + four(4) } else { four(0) };
                    }
                }
            }
        }
        (from, to) = (from + values * widths.0 as usize, to + values * widths.1 as usize);
    }
}

impl fmt::Debug for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Change")
            .field("old", &self.old)
            .field("new", &self.new)
            .finish_non_exhaustive()
    }
}
