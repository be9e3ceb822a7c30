//! The ghost layer: other ranks' elements near this rank's, and the exchange of their values.

use std::fmt;

use bytemuck::Pod;
use octweave_base::{Error, Result};
use octweave_tree::{Cell, Octant};

use crate::forest::{Forest, check_rows};
use crate::neighbours::Adjacency;
use crate::ranks::copies::Copies;
use crate::tree::finder::Finder;

/// The elements of other ranks near this rank's, in Z-order. In an array with ghosts, their rows
/// follow those of the rank's own elements.
pub struct Ghosts {
    pub(crate) forest: Forest,
    pub(crate) ids: Vec<u32>,
    copies: Copies,
}

impl Forest {
    /// The elements of other ranks within `depth` steps between neighbours. All ranks call.
    ///
    /// # Errors
    /// If the depth is 0.
    pub fn ghosts(&self, by: Adjacency, depth: usize) -> Result<Ghosts> {
        let no_depth = || Error::argument("a ghost layer must be at least 1 deep");
        self.group.agree(if depth > 0 { Ok(()) } else { Err(no_depth()) })?;
        let (ids, own) = (self.ghost_ids(by, depth), self.own());
        let rows = (own.len() as u32..).zip(&ids);
        let mut copies = rows.map(|(row, id)| (row, self.cuts.owner(*id), u64::from(*id)));
        let copies = Copies::new(&self.group, &mut copies, &|id| id as u32 - own.start);
        Ok(Ghosts { forest: self.clone(), ids, copies })
    }

    /// The whole tree is here, so no rank is asked.
    fn ghost_ids(&self, by: Adjacency, depth: usize) -> Vec<u32> {
        let (tree, own, positions) = (&*self.tree, self.own(), by.positions(self));
        if own.is_empty() || own.len() == tree.elements as usize {
            return Vec::new();
        }
        let (first, next) =
            (tree.cell(own.start), (own.end < tree.elements).then(|| tree.cell(own.end)));
        // Z-order grows along every axis, so a box is in the range if two of its corners are.
        let is_inner = |cell: Cell| {
            let (mut low, mut high, last) = (cell, cell, tree.roots.space.last(cell.level));
            for axis in 0..3 {
                let index = cell.index[axis];
                let wraps = self.periodic()[axis] && (index == 0 || index == last[axis]);
                low.index[axis] = if wraps { 0 } else { index.saturating_sub(1) };
                high.index[axis] = if wraps { last[axis] } else { last[axis].min(index + 1) };
            }
            let is_before = |next: Cell| {
                !next.starts_by(high) && next.common_level(high) < high.level.min(next.level)
            };
            (own.start == 0 || first.starts_by(low)) && next.is_none_or(is_before)
        };
        let (mut finder, mut found) = (Finder::new(tree), Vec::new());
        let (mut all, mut layer) = (Vec::new(), Vec::new());
        tree.for_each_element(&own, &is_inner, &mut |_, cell| {
            finder.neighbours(cell, positions, &mut found);
            layer.extend(found.drain(..).filter(|id| !own.contains(id)));
        });
        for deeper in (0..depth).rev() {
            layer.sort_unstable();
            layer.dedup();
            layer.retain(|id| all.binary_search(id).is_err());
            all.extend(&layer);
            all.sort();
            if deeper == 0 || layer.is_empty() {
                break;
            }
            layer.drain(..).for_each(|id| finder.neighbours(tree.cell(id), positions, &mut found));
            layer.extend(found.drain(..).filter(|id| !own.contains(id)));
        }
        all
    }
}

impl Ghosts {
    /// The number of ghosts.
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    /// Their global ids.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = u64> {
        self.ids.iter().map(|id| u64::from(*id))
    }

    /// Their cells.
    pub fn cells(&self) -> Vec<Octant> {
        self.ids.iter().map(|id| self.forest.tree.cell(*id).octant()).collect()
    }

    /// The row of an own element or a ghost, given its global id.
    pub fn row(&self, element: u64) -> Option<usize> {
        let (own, id) = (self.forest.own(), u32::try_from(element).ok()?);
        if own.contains(&id) {
            return Some((id - own.start) as usize);
        }
        self.ids.binary_search(&id).ok().map(|ghost| own.len() + ghost)
    }

    /// Fills the ghosts' rows from their owners. All ranks call.
    ///
    /// # Errors
    /// Unless the array has `components` values for each own element and then for each ghost.
    pub fn exchange<T: Pod>(&self, array: &mut [T], components: usize) -> Result<()> {
        let (group, width) = (&self.forest.group, components * size_of::<T>());
        let rows = self.forest.len() + self.len();
        group.agree_on_width(
            width,
            check_rows(array.len(), components, rows, "elements and ghosts"),
        )?;
        self.copies.update(group, width, bytemuck::cast_slice_mut(array));
        Ok(())
    }
}

impl fmt::Debug for Ghosts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ghosts").field("len", &self.len()).finish_non_exhaustive()
    }
}
