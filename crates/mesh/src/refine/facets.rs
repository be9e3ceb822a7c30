//! Refinement around facets: points, line segments and triangles.
//!
//! This is the separating axis test. A facet misses a box only if they are apart along a coordinate
//! axis, across one of the facet's edges as projected onto a coordinate plane, or across the
//! facet's own plane. Each test is a sum of one term for each axis, so SIMD does all 64 cells of a
//! brick at once. Only cells within rounding error of the facet get the exact test.

use std::ops::ControlFlow;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f64x4};
use octweave_base::vector::{Vector, cross, sub};
use octweave_geometry::{Bounds, Facet, Scene, lift, meets_box, orient2};
use octweave_tree::{AddressSpace, Cell, Domain, bits};

use super::rule::{Evaluator, RefineFlags, row_bits};
use super::shapes::{BrickBounds, Refine};

/// More than the relative error of a test's sum.
const ROUNDING: f64 = 4e-15;

/// For each axis, the cells of a brick in each set of its four planes.
const PLANES: [[u64; 16]; 3] = {
    let (mut all, mut n) = ([[0; 16]; 3], 0);
    while n < 3 * 16 * 4 {
        let (axis, set, plane) = (n / 64, n / 4 % 16, n % 4);
        all[axis][set] |= bits::plane(axis, plane) * (set >> plane & 1) as u64;
        n += 1;
    }
    all
};

/// The facets near one brick, each with a mask of the cells that it may meet.
type Candidates = (Cell, Vec<(u32, u64)>);

/// One thread's copy of the rule.
pub(crate) struct FacetEvaluator<'a, const D: usize> {
    scene: &'a Scene<D>,
    refine: Refine,
    domain: &'a Domain,
    space: AddressSpace,
    /// For each depth, the last cell that was asked about. A walk asks about its children next.
    path: Vec<Option<Candidates>>,
    simd: Level,
}

impl<'a, const D: usize> FacetEvaluator<'a, D> {
    pub fn new(scene: &'a Scene<D>, refine: Refine, domain: &'a Domain) -> Self {
        let space = AddressSpace::new(domain);
        Self {
            scene,
            space,
            path: vec![None; space.depth(i32::from(refine.level) - 2)],
            refine,
            domain,
            simd: Level::new(),
        }
    }

    /// The facets near a cell: from its parent's if those are at hand, and else from the scene.
    fn gather(&self, cell: Cell, boxes: &BrickBounds, near: &mut Vec<(u32, u64)>) {
        near.clear();
        let above = self.space.depth(cell.level).checked_sub(1);
        let parent = above.and_then(|depth| self.path[depth].as_ref());
        if let Some((_, all)) = parent.filter(|(parent, _)| *parent == cell.ancestor(1)) {
            let child = cell.place();
            return near.extend(all.iter().filter(|(_, cells)| bits::family(*cells, child) != 0));
        }
        let bounds = boxes.cell::<D>([0; 3]).union(&boxes.cell([3; 3]));
        let _: ControlFlow<()> = self.scene.each_near(self.scene.root(), &bounds, &mut |facet| {
            near.push((facet as u32, 0));
            ControlFlow::Continue(())
        });
    }
}

impl<const D: usize> Evaluator for FacetEvaluator<'_, D> {
    fn evaluate(&mut self, cell: Cell, asked: u64) -> RefineFlags {
        let depth = self.space.depth(cell.level);
        let Some(slot) = self.path.get_mut(depth) else { return RefineFlags::default() };
        let (mut near, boxes) =
            (slot.take().unwrap_or_default().1, self.refine.boxes(self.domain, cell));
        self.gather(cell, &boxes, &mut near);
        let (parts, mut split) = (self.scene.parts(), 0);
        dispatch!(self.simd, simd => {
            for (facet, cells) in &mut near {
                let facet = &parts[*facet as usize].facet;
                *cells = asked & in_reach(simd, facet, &boxes);
                if *cells & !split != 0 {
                    let [maybe, surely] = sift(simd, facet, &boxes);
                    *cells &= maybe;
                    split |= *cells & surely;
                    for bit in bits::each(*cells & !split) {
                        split |= u64::from(meets_box(facet, &boxes.cell(bits::coordinates(bit as u32)))) << bit;
                    }
                }
            }
        });
        self.path[depth] = Some((cell, near));
        RefineFlags { split, deeper: if depth + 1 < self.path.len() { !0 } else { 0 } }
    }
}

/// The cells that meet the box around a facet.
#[inline(always)]
fn in_reach<S: Simd, const D: usize>(simd: S, facet: &Facet<D>, boxes: &BrickBounds) -> u64 {
    let (bounds, mut cells) = (Bounds::of(facet), !0);
    for axis in 0..D {
        let meets = f64x4::load_array(simd, boxes.low[axis]).simd_le(bounds.max[axis])
            & f64x4::load_array(simd, boxes.high[axis]).simd_ge(bounds.min[axis]);
        cells &= PLANES[axis][meets.to_bitmask() as usize % 16];
    }
    cells
}

/// For the four planes of cells along an axis, the most that `slope × (x - from)` is in each, and the
/// most that `x - from` is in size.
#[inline(always)]
fn most<S: Simd>(
    simd: S,
    boxes: &BrickBounds,
    axis: usize,
    slope: f64,
    from: f64,
) -> (f64x4<S>, f64) {
    let ends = if slope > 0.0 { boxes.high[axis] } else { boxes.low[axis] };
    let reach = (boxes.low[axis][0] - from).abs() + (boxes.high[axis][3] - from).abs();
    ((f64x4::load_array(simd, ends) - from) * slope, reach)
}

/// Two masks: the cells that may meet the facet, and those that pass every test beyond rounding.
#[inline(always)]
fn sift<S: Simd, const D: usize>(simd: S, facet: &Facet<D>, boxes: &BrickBounds) -> [u64; 2] {
    let (corners, mut cells) = ([lift(facet[0]), lift(facet[1]), lift(facet[D - 1])], [!0; 2]);
    for axis in if D == 2 { 2..3 } else { 0..3 } {
        let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
        let shadow = |n: usize| [corners[n % D][u], corners[n % D][v]];
        let turn = if D == 2 { 1.0 } else { orient2(shadow(0), shadow(1), shadow(2)) };
        let mut rows = [[15; 4]; 2];
        // The projected facet is to the left of its edges or to the right, and one with no area is
        // on both sides.
        for side in [1.0, -1.0].into_iter().filter(|side| side * turn >= 0.0) {
            for edge in 0..D {
                let (from, to) = (shadow(edge), shadow(edge + 1));
                let slopes = [side * (from[1] - to[1]), side * (to[0] - from[0])];
                let (along, across) = (
                    most(simd, boxes, u, slopes[0], from[0]),
                    most(simd, boxes, v, slopes[1], from[1]),
                );
                let error = ROUNDING * (slopes[0].abs() * along.1 + slopes[1].abs() * across.1);
                for row in 0..4 {
                    let sum = along.0 + across.0[row];
                    rows[0][row] &= sum.simd_ge(-error).to_bitmask();
                    rows[1][row] &= sum.simd_ge(error).to_bitmask();
                }
            }
        }
        for (cells, rows) in cells.iter_mut().zip(rows) {
            *cells &= (0..4)
                .fold(0, |all, row| all | PLANES[u][rows[row] as usize % 16] & PLANES[v][1 << row]);
        }
    }
    if D == 3 && cells[0] != 0 {
        let found = on_plane(simd, corners, boxes);
        cells = [cells[0] & found[0], cells[1] & found[1]];
    }
    cells
}

#[inline(always)]
fn on_plane<S: Simd>(simd: S, [a, b, c]: [Vector; 3], boxes: &BrickBounds) -> [u64; 2] {
    let (ab, ac, zero) = (sub(b, a), sub(c, a), f64x4::splat(simd, 0.0));
    let (normal, mut ahead, mut behind, mut error) = (cross(ab, ac), [zero; 3], [zero; 3], 0.0);
    for axis in 0..3 {
        let (u, v, reach);
        (ahead[axis], reach) = most(simd, boxes, axis, normal[axis], a[axis]);
        (behind[axis], u, v) =
            (most(simd, boxes, axis, -normal[axis], a[axis]).0, (axis + 1) % 3, (axis + 2) % 3);
        error += ROUNDING * reach * ((ab[u] * ac[v]).abs() + (ab[v] * ac[u]).abs());
    }
    let mut cells = [0; 2];
    for y in 0..4 {
        for z in 0..4 {
            let least = (ahead[0] + (ahead[1][y] + ahead[2][z]))
                .min(behind[0] + (behind[1][y] + behind[2][z]));
            cells[0] |= row_bits(least.simd_ge(-error).to_bitmask(), y, z);
            cells[1] |= row_bits(least.simd_ge(error).to_bitmask(), y, z);
        }
    }
    cells
}
