//! Lists the faces of a range of elements, in one walk.
//!
//! Between elements, the smaller lists the face, and of two equal ones the lower. On the boundary
//! the only element does.

use std::ops::Range;

use fearless_simd::Simd;
use fearless_simd_macros::simd;
use octweave_base::Lanes;
use octweave_tree::{Cell, bits};

use crate::tree::families::{FINER, Family, NO_ELEMENT, Tree, has, sibling};
use crate::tree::walk::{Visit, Walk, in_range};
use crate::tree::window::{CENTRE, STRIDE};

/// A face with an element on one side only.
#[derive(Clone, Copy)]
pub struct BoundaryFace {
    pub face: u32,
    /// The element, or its would-be child if only part of its side is beside a void.
    pub cell: Cell,
    /// Twice the axis, plus one for the cell's upper side.
    pub side: usize,
}

/// Faces by global element ids. The arrays are longer than `len`, so that a face can be written
/// before it is known whether to keep it.
#[derive(Default)]
pub struct FaceList {
    pub len: usize,
    pub lower: Vec<u32>,
    pub upper: Vec<u32>,
    pub axes: Vec<u8>,
    pub levels: Vec<u8>,
    pub boundary: Vec<BoundaryFace>,
}

/// More faces than one family lists along one axis, beside voids too.
const SLACK: usize = 64;

impl FaceList {
    #[inline(always)]
    fn make_room(&mut self) {
        if self.lower.len() < self.len + SLACK {
            let room = 2 * (self.len + SLACK);
            self.lower.resize(room, 0);
            self.upper.resize(room, 0);
            self.axes.resize(room, 0);
            self.levels.resize(room, 0);
        }
    }

    /// Lists the faces of a family's elements in `mine` that are normal to one axis.
    #[inline(always)]
    fn add<const AXIS: usize>(&mut self, tree: &Tree, visit: &Visit, own: &[u32; 8], mine: u8) {
        self.make_room();
        let (bit, start) = (1 << AXIS, self.len);
        self.axes[start..][..16].fill(AXIS as u8);
        self.levels[start..][..16].fill(visit.level as u8);
        let lower: &mut [u32; 32] = (&mut self.lower[start..][..32]).try_into().expect("slack");
        let upper: &mut [u32; 32] = (&mut self.upper[start..][..32]).try_into().expect("slack");
        let [under, over] = [CENTRE - STRIDE[AXIS], CENTRE + STRIDE[AXIS]];
        let above = beyond(tree, visit, over);
        let facing =
            |child: usize| if child & bit == 0 { own[child | bit] } else { above[child ^ bit] };
        let mut count = 0;
        let mut is_open = tree.void_leaves > 0 || above[0] == NO_ELEMENT;
        if mine == 0xff && tree.family(visit.near(over)).filled == 0 {
            lower[..8].copy_from_slice(own);
            upper[..8].copy_from_slice(&[0, 1, 2, 3, 4, 5, 6, 7].lanes(facing));
            count = 8;
        } else {
            for child in 0..8 {
                (lower[count & 31], upper[count & 31]) = (own[child], facing(child));
                count += usize::from(has(mine, child) & (facing(child) != FINER));
            }
        }
        if visit.near(under) == 0 {
            let coarser = visit.coarser(tree, under);
            is_open |= coarser == NO_ELEMENT;
            for child in (0..8).filter(|child| child & bit == 0) {
                (lower[count & 31], upper[count & 31]) = (coarser, own[child]);
                count += usize::from(has(mine, child));
            }
        }
        self.len += count;
        if is_open {
            self.add_boundary(tree, visit, own, mine, (AXIS, start));
        }
    }

    /// Notes which of the faces from `start` on are on the boundary, and lists the remaining faces
    /// that a family has beside voids.
    #[inline(never)]
    fn add_boundary(
        &mut self,
        tree: &Tree,
        visit: &Visit,
        own: &[u32; 8],
        mine: u8,
        (axis, start): (usize, usize),
    ) {
        let (eldest, bit) = (visit.eldest(), 1 << axis);
        for face in start..self.len {
            let (lower, upper) = (self.lower[face], self.upper[face]);
            if lower.max(upper) == NO_ELEMENT {
                let child = own.iter().position(|id| *id == lower.min(upper)).unwrap_or(0);
                let side = 2 * axis + usize::from(upper == NO_ELEMENT);
                self.boundary.push(BoundaryFace {
                    face: face as u32,
                    cell: sibling(eldest, child),
                    side,
                });
            }
        }
        for child in bits::each(if tree.void_leaves > 0 { mine } else { 0 }) {
            for side in [2 * axis, 2 * axis + 1] {
                let is_sibling = (child >> axis & 1) != side % 2;
                let near = if is_sibling { visit.index } else { visit.near(across(side)) };
                let (near_family, other) = (tree.family(near), child ^ bit);
                let is_void = !has(near_family.elements | near_family.filled, other);
                if is_void && side & 1 == 0 && near != 0 {
                    self.push_boundary(own[child], sibling(eldest, child), side);
                }
                self.add_voids_below(
                    tree,
                    near_family,
                    other,
                    own[child],
                    sibling(eldest, child),
                    side,
                );
            }
        }
    }

    /// Lists an element's faces against the void children of a split neighbour.
    fn add_voids_below(
        &mut self,
        tree: &Tree,
        near: Family,
        child: usize,
        id: u32,
        cell: Cell,
        side: usize,
    ) {
        if !has(near.filled, child) {
            return;
        }
        let upper_half = bits::SIDE[1 << (side / 2)];
        let facing =
            tree.roots.space.family() & if side & 1 == 0 { upper_half } else { !upper_half };
        let voids = facing & !tree.family(near.below(child)).elements;
        if voids == facing {
            return self.push_boundary(id, cell, side);
        }
        for void in bits::each(voids) {
            self.push_boundary(id, cell.child(void ^ (1 << (side / 2))), side);
        }
    }

    fn push_boundary(&mut self, id: u32, cell: Cell, side: usize) {
        self.boundary.push(BoundaryFace { face: self.len as u32, cell, side });
        let sides = if side & 1 == 0 { [NO_ELEMENT, id] } else { [id, NO_ELEMENT] };
        self.push(sides, side / 2, cell.level);
    }

    fn push(&mut self, [lower, upper]: [u32; 2], axis: usize, level: i32) {
        self.make_room();
        (self.lower[self.len], self.upper[self.len]) = (lower, upper);
        (self.axes[self.len], self.levels[self.len]) = (axis as u8, level as u8);
        self.len += 1;
    }

    /// Lists the faces of a root that is an element. Its neighbours are other holders' child 0.
    fn add_root(&mut self, tree: &Tree, visit: &Visit) {
        let (id, cell) = (visit.family.first, visit.eldest());
        for side in 0..2 * tree.roots.domain().dimension() {
            let near = tree.family(visit.near(across(side)));
            if near.elements | near.filled == 0 {
                self.push_boundary(id, cell, side);
            } else if near.elements != 0 && side % 2 == 1 {
                self.push([id, near.first], side / 2, 0);
            }
            self.add_voids_below(tree, near, 0, id, cell, side);
        }
    }
}

/// The position in a view that lies across a side of its middle.
fn across(side: usize) -> usize {
    if side & 1 == 0 { CENTRE - STRIDE[side / 2] } else { CENTRE + STRIDE[side / 2] }
}

/// The ids of the children of a cell in the view. A leaf stands for all of its would-be children.
#[inline(always)]
fn beyond(tree: &Tree, visit: &Visit, position: usize) -> [u32; 8] {
    match visit.near(position) {
        0 => [visit.coarser(tree, position); 8],
        near => tree.ids(tree.family(near)),
    }
}

/// Appends the faces that the elements of `range` list.
#[simd]
pub fn list_faces<S: Simd>(_simd: S, tree: &Tree, range: Range<u32>, list: &mut FaceList) {
    let mut walk = Walk::new(tree, range.clone());
    while let Some(visit) = walk.next() {
        let own = tree.ids(visit.family);
        let mine = in_range(visit.family, &own, &range);
        if mine != 0 && visit.level == 0 {
            list.add_root(tree, &visit);
        } else if mine != 0 {
            list.add::<0>(tree, &visit, &own, mine);
            list.add::<1>(tree, &visit, &own, mine);
            if tree.roots.space.axes() == 7 {
                list.add::<2>(tree, &visit, &own, mine);
            }
        }
    }
}
