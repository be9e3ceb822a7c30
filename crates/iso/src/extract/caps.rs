//! Caps: the inside parts of the volume's own faces, which close a surface that runs into them.
//!
//! They lie exactly in those faces, and use the surface's vertices there and the samples themselves.

use super::cases::{BETWEEN, LOWER, UPPER, axis_of};
use super::context::{PackedPosition, SlabContext, corner_of};
use super::loops::{is_ambiguous, is_joined, side};
use super::signs::Signs;

/// A cap vertex before it is numbered: a sample's position, and a tag. The tag is the lane of a
/// crossed edge from that sample or, for the sample itself, [`SAMPLE`] plus its plane (0 or 1).
pub(super) type CapVertex = (PackedPosition, u8);

/// The first tag that is not a lane.
pub(super) const SAMPLE: u8 = 8;

/// The caps of one layer.
#[derive(Default)]
pub(super) struct Caps {
    /// The samples that are vertices, in the lower and the upper plane.
    pub corners: [Vec<PackedPosition>; 2],
    pub triangles: Vec<[CapVertex; 3]>,
}

/// The positions of a rectangle in memory order: all, or only those on its rim.
fn rim(width: usize, height: usize, all: bool) -> impl Iterator<Item = (usize, usize)> {
    (0..height).flat_map(move |j| {
        let step = if all || j == 0 || j == height - 1 { 1 } else { width.max(2) - 1 };
        (0..width).step_by(step).map(move |i| (i, j))
    })
}

impl Caps {
    /// An upper bound on the memory for each cell face on the volume's boundary.
    pub const SQUARE_BYTES: u64 = 4 * size_of::<[CapVertex; 3]>() as u64;

    pub fn bytes(&self) -> u64 {
        (size_of_val(&self.triangles[..]) + 4 * (self.corners[0].len() + self.corners[1].len()))
            as u64
    }

    /// Triangulates the caps of the layer between `plane` and the next. `planes` has their signs.
    pub fn find(context: &SlabContext, planes: &[Signs; 2], plane: usize) -> Self {
        let [width, height, depth] = context.shape;
        let is_end = [plane == 0, plane + 2 == depth];
        let is_whole = |i: usize, j: usize| {
            (0..8).all(|n| !planes[n / 4].is_missing(i + n % 2, j + n / 2 % 2))
        };
        let corners = [0, 1].map(|side| {
            let is_used = |&(i, j): &(usize, usize)| {
                let at = [i, j, plane + side];
                planes[side].is_inside(i, j)
                    && (is_whole(i.min(width - 2), j.min(height - 2))
                        || context.is_in_a_cell(at, at))
            };
            rim(width, height, is_end[side])
                .filter(is_used)
                .map(|(i, j)| context.pack(i, j))
                .collect()
        });
        let mut caps = Self { corners, triangles: Vec::new() };
        for (i, j) in
            rim(width - 1, height - 1, is_end[0] || is_end[1]).filter(|(i, j)| is_whole(*i, *j))
        {
            let cell = [i, j, plane];
            let borders = context
                .description
                .reorder([0, 1, 2].map(|a| [cell[a] == 0, cell[a] + 2 == context.shape[a]]));
            for face in (0..6).filter(|face| borders[face / 2][face % 2]) {
                caps.cover(context, planes, cell, context.cases.faces[face]);
            }
        }
        caps.triangles.shrink_to_fit();
        caps
    }

    /// Triangulates the inside part of one face of a cell.
    fn cover(
        &mut self,
        context: &SlabContext,
        planes: &[Signs; 2],
        cell: [usize; 3],
        corners: [u8; 4],
    ) {
        let samples = corners.map(|corner| corner_of(cell, corner));
        let inside = samples.map(|[i, j, k]| planes[k - cell[2]].is_inside(i, j));
        let sample =
            |n: usize| (context.pack(samples[n][0], samples[n][1]), SAMPLE + (corners[n] >> 2));
        let crossing = |n: usize| {
            let edge = side(corners, n);
            let [i, j, k] = corner_of(cell, edge[0]);
            let lanes = [LOWER, UPPER][k - cell[2]];
            (context.pack(i, j), [lanes[0], lanes[1], BETWEEN][axis_of(edge)] as u8)
        };
        let mut add = |[a, b, c]: [CapVertex; 3]| {
            self.triangles.push(if context.is_mirrored { [a, c, b] } else { [a, b, c] })
        };
        if is_ambiguous(inside) && !is_joined(samples.map(|at| context.at(at))) {
            return (0..4)
                .filter(|n| inside[*n])
                .for_each(|n| add([crossing(n + 3), sample(n), crossing(n)]));
        }
        // The inside part is convex, so a fan covers it.
        let mut outline = (0..4)
            .flat_map(|n| {
                [
                    inside[n].then(|| sample(n)),
                    (inside[n] != inside[(n + 1) % 4]).then(|| crossing(n)),
                ]
            })
            .flatten();
        if let (Some(first), Some(mut last)) = (outline.next(), outline.next()) {
            outline.for_each(|next| add([first, std::mem::replace(&mut last, next), next]));
        }
    }
}
