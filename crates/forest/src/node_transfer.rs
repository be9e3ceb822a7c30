//! Carries arrays on the nodes of degree 1 through a change.

use std::borrow::Cow;

use octweave_base::{Result, pages};

use crate::change::{Change, Run};
use crate::forest::check_rows;
use crate::tree::runs::Fate;

/// How a new node got its value. Where elements or ranks differ, the best way wins.
const INTERPOLATED: u8 = 1;
const COPIED: u8 = 2;

impl Change {
    /// Carries an array on all nodes of degree 1. A node that stays keeps its value, a new one is
    /// interpolated, and hanging ones are then set from their masters. So a trilinear field comes
    /// through exactly. All ranks call.
    ///
    /// # Errors
    /// Unless the array has a row for each old node, or as for [`Forest::nodes`](crate::Forest::nodes).
    pub fn nodes(&self, old: &[f64], components: usize) -> Result<Vec<f64>> {
        let (group, size) = (&self.new.group, self.new.tree.roots.family_size() as usize);
        let (before, after, constraints) = match self.linear_nodes.get() {
            Some(known) => known,
            None => {
                let (before, after) = (self.old.nodes(1)?, self.new.nodes(1)?);
                let constraints = group.agree(after.constraints())?;
                self.linear_nodes.get_or_init(|| (before, after, constraints))
            }
        };
        let checked =
            check_rows(old.len(), components, before.len(), "nodes of degree 1 before the change");
        group.agree_on_width(components, checked)?;

        // Elements that go to another rank take their corners' values with them.
        let (mut values, mut corners) = (Cow::from(old), Some(before.elements()));
        if self.moves_elements() {
            let rows = before
                .elements()
                .iter()
                .flat_map(|id| &old[*id as usize * components..][..components]);
            let rows: Vec<f64> = rows.copied().collect();
            (values, corners) = (self.gather(&rows, size * components)?.into_owned().into(), None);
        }
        let value = |element: usize, corner: usize| {
            let at = element * size + corner;
            &values[corners.map_or(at, |ids| ids[at] as usize) * components..][..components]
        };

        let mut new: Vec<f64> = group.agree(pages::zeroed(after.len() * components))?;
        let mut ways = vec![0; after.len()];
        let mut set = |element: usize, corner: usize, way: u8, value: &dyn Fn(usize) -> f64| {
            let id = after.elements()[element * size + corner] as usize;
            if ways[id] < way {
                ways[id] = way;
                (0..components).for_each(|at| new[id * components + at] = value(at));
            }
        };
        for Run { fate, old, new } in self.runs() {
            for (step, element) in new.enumerate() {
                for corner in 0..size {
                    let (from, child) = match fate {
                        Fate::Kept => (old.start + step, corner),
                        Fate::Merged => (old.start + step * size + corner, corner),
                        Fate::Split => (old.start + step / size, step % size),
                    };
                    let way = if child == corner { COPIED } else { INTERPOLATED };
                    set(element, corner, way, &|at| {
                        midpoint(child, corner, &|c| value(from, c)[at])
                    });
                }
            }
        }
        if group.size > 1 {
            let rows = new.chunks_exact(components).zip(&ways);
            let mut rows: Vec<f64> = rows
                .flat_map(|(row, way)| [f64::from(*way)].into_iter().chain(row.iter().copied()))
                .collect();
            after.reduce(&mut rows, components + 1, &|best, other| {
                if other[0] > best[0] {
                    best.copy_from_slice(other);
                }
            })?;
            new = rows.chunks_exact(components + 1).flat_map(|row| &row[1..]).copied().collect();
        }
        constraints.apply(&mut new, components);
        Ok(new)
    }
}

/// The trilinear value halfway between two corners. It halves one axis at a time, in a fixed order,
/// so the elements around a point all get the same bits.
fn midpoint(a: usize, b: usize, value: &impl Fn(usize) -> f64) -> f64 {
    if a == b {
        return value(a);
    }
    let axis = 1 << (a ^ b).ilog2();
    0.5 * midpoint(a & !axis, b & !axis, value) + 0.5 * midpoint(a | axis, b | axis, value)
}
