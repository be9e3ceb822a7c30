//! Finds the provisional ids of a family's entities, and from them those of its elements' nodes.

use std::ops::Range;

use fearless_simd::Simd;
use fearless_simd_macros::simd;
use octweave_tree::bits;

use super::lattice::{Piece, corner};
use super::numbering::{Numbering, fold};
use crate::tree::walk::{Visit, Walk, in_range};
use crate::tree::window::CENTRE;

/// The id of the first node of each entity. It means nothing where an entity has no nodes.
pub type EntityIds = [u32; 128];

/// The entities before each one, as they are and folded.
static BEFORE: [(u128, u64); 128] = {
    let (mut table, mut at) = ([(0, 0); 128], 0);
    while at < 128 {
        table[at] = ((1 << at) - 1, fold(1 << (at & !1)) - 1);
        at += 1;
    }
    table
};

/// The position in the view of a piece's owner, and the piece's kind: 1 if it hangs.
#[inline(always)]
fn owner(visit: &Visit, piece: &Piece) -> (usize, usize) {
    let last = (visit.filled & piece.around | 1).ilog2() as usize;
    (last.min(2 * CENTRE), usize::from(visit.elements & piece.around != 0))
}

/// A node, as one of the families that have it sees it.
pub struct NodeAt<'a> {
    pub id: u32,
    pub visit: &'a Visit<'a>,
    /// Its indices among the family's `2 * degree + 1` a side.
    pub indices: [usize; 3],
    /// The ids of the family above.
    pub above: &'a EntityIds,
}

impl Numbering {
    /// Fills in `ids[level + 1]` for a visit. `ids[level]` holds those of the family above.
    #[inline(always)]
    fn look_up(&self, is_linear: bool, visit: &Visit, ids: &mut [EntityIds]) {
        let [above, ids] = &mut ids[visit.level..][..2] else { unreachable!() };
        let (layout, split_cell) = (self.lattice.layout(visit.level), corner(visit.place));
        for c in 0..8 {
            ids[2 * corner(c)] = above[(split_cell + corner(c)) & 127];
        }
        for piece in &layout.pieces {
            let (position, kind) = owner(visit, piece);
            let (entities, first) = self.share(is_linear, visit.filled_at(position), kind);
            let first = first + self.starts[kind];
            let before = |entity: u8| {
                &BEFORE[usize::from(entity.wrapping_add_signed(layout.shifts[position])) & 127]
            };
            if is_linear {
                let rank = (entities as u64 & before(piece.middle).1).count_ones();
                ids[usize::from(piece.middle) & 127] = first + rank;
                continue;
            }
            for entity in &piece.entities {
                ids[usize::from(*entity) & 127] =
                    first + self.lattice.count(entities & before(*entity).0);
            }
            if kind == 1 && self.lattice.degree.is_multiple_of(2) {
                let (entity, middle) = piece.coarser;
                ids[usize::from(piece.middle)] = above[split_cell + usize::from(entity)] + middle;
            }
        }
    }

    #[inline(always)]
    fn list_elements(&self, is_linear: bool, range: Range<u32>, rows: &mut [u32]) {
        let (tree, element) = (&self.forest.tree, &self.lattice.element);
        let (mut walk, mut stack) = (Walk::new(tree, range.clone()), vec![[0; 128]; 34]);
        while let Some(visit) = walk.next() {
            self.look_up(is_linear, &visit, &mut stack);
            let (own, ids) = (tree.ids(visit.family), &stack[visit.level + 1]);
            let mine = in_range(visit.family, &own, &range);
            if is_linear && mine == 0xff {
                let rows = &mut rows[8 * (own[0] - range.start) as usize..][..64];
                (0..64).for_each(|at| rows[at] = ids[corner(at / 8) + corner(at % 8)]);
                continue;
            }
            for child in bits::each(mine) {
                let row = &mut rows[(own[child] - range.start) as usize * element.len()..];
                for (id, (entity, place)) in row.iter_mut().zip(element) {
                    *id = ids[(corner(child) + usize::from(*entity)) & 127] + u32::from(*place);
                }
            }
        }
    }

    /// Passes every node of the kinds from `first_kind` on that this rank may need, some of them
    /// more than once.
    pub fn for_each_node(&self, first_kind: usize, mut each: impl FnMut(&NodeAt)) {
        let is_linear = self.lattice.degree == 1;
        let (mut walk, mut stack) =
            (Walk::new(&self.forest.tree, self.forest.own()), vec![[0; 128]; 34]);
        while let Some(visit) = &walk.next() {
            self.look_up(is_linear, visit, &mut stack);
            let (layout, above, ids) =
                (self.lattice.layout(visit.level), &stack[visit.level], &stack[visit.level + 1]);
            for piece in &layout.pieces {
                let (position, kind) = owner(visit, piece);
                if kind < first_kind
                    || (position != CENTRE && !self.is_foreign(visit.filled_at(position)))
                {
                    continue;
                }
                let (entities, _) = self.share(is_linear, visit.filled_at(position), kind);
                for entity in &piece.entities {
                    let bit = 1 << entity.wrapping_add_signed(layout.shifts[position]);
                    if entities & if is_linear { fold(bit).into() } else { bit } != 0 {
                        let nodes = self.lattice.nodes(usize::from(*entity));
                        let mut id = ids[usize::from(*entity)];
                        nodes.for_each(|indices| {
                            each(&NodeAt { id, visit, indices, above });
                            id += 1;
                        });
                    }
                }
            }
        }
    }
}

/// Writes the provisional ids of the nodes of each element of `range`.
#[simd]
pub fn list_elements<S: Simd>(
    _simd: S,
    numbering: &Numbering,
    range: Range<u32>,
    rows: &mut [u32],
) {
    if numbering.lattice.degree == 1 {
        numbering.list_elements(true, range, rows);
    } else {
        numbering.list_elements(false, range, rows);
    }
}
