//! The collapse of one edge: where its ends meet, at what cost, and whether that is allowed.

use octweave_base::vector::{Vector, add, cross, dot, mix, scale, sub};

use super::fans::Fans;
use super::quadric::Quadric;
use crate::{narrow, widen};

/// The most triangles that a collapse may leave around a vertex.
const MAX_VALENCE: usize = 24;

/// The coordinates of the quadrics, in which the sheet is near the origin and of size one.
#[derive(Clone, Copy)]
pub(crate) struct QuadricFrame {
    pub origin: Vector,
    pub size: f64,
    pub is_double: bool,
}

impl QuadricFrame {
    #[inline(always)]
    pub fn local(&self, point: Vector) -> Vector {
        scale(sub(point, self.origin), 1.0 / self.size)
    }

    /// A point as the surface will store it, so that what is checked is what is written.
    #[inline(always)]
    pub fn stored(&self, local: Vector) -> Vector {
        let point = add(self.origin, scale(local, self.size));
        if self.is_double { point } else { widen(narrow(point)) }
    }

    /// Whether moving a triangle's first corner neither turns it over nor makes it a sliver.
    #[inline(always)]
    pub fn may_move(&self, [from, to]: [Vector; 2], b: Vector, c: Vector) -> bool {
        let ((before, was), (after, is)) = (self.shape(from, b, c), self.shape(to, b, c));
        let turn = dot(before, after);
        is > (0.25 * was).clamp(1e-12, 4e-4)
            && turn > 0.0
            && turn * turn > 0.04 * dot(before, before) * dot(after, after)
    }

    /// A triangle's normal, and its shape quality: 1/12 if equilateral, and zero if it has no area.
    #[inline(always)]
    fn shape(&self, a: Vector, b: Vector, c: Vector) -> (Vector, f64) {
        let factor = 1.0 / self.size;
        let (u, v) = (scale(sub(b, a), factor), scale(sub(c, a), factor));
        let (normal, sides) = (cross(u, v), dot(u, u) + dot(v, v) + dot(sub(u, v), sub(u, v)));
        (normal, dot(normal, normal) / (sides * sides))
    }
}

/// The state of a vertex that is needed only when it is an end of the collapsing edge.
#[derive(Clone, Copy, Default)]
pub(super) struct EdgeEnd {
    pub quadric: Quadric,
    /// How many open borders pass through the vertex.
    pub borders: u8,
    /// Whether it has been an end of a collapse in this round, and so takes part in no other.
    pub is_locked: bool,
}

/// The state of a vertex that is also needed when it is next to the collapsing edge.
#[derive(Clone, Copy)]
pub(super) struct MeshVertex {
    pub point: Vector,
    /// Its own number, or that of the vertex which it has been merged into in this round.
    pub merged_into: u32,
}

/// The cost of merging two vertices, and the merged position. Vertices on a border do not move,
/// except onto each other.
#[inline(always)]
pub(super) fn collapse_cost(
    frame: &QuadricFrame,
    [a, b]: [&EdgeEnd; 2],
    [p, q]: [Vector; 2],
) -> (f32, Vector) {
    let (quadric, from, to) = (a.quadric.plus(b.quadric), frame.local(p), frame.local(q));
    let point = match (a.borders > 0, b.borders > 0) {
        (false, false) => frame.stored(quadric.best(mix(from, to, 0.5))),
        (true, true) if quadric.error(to) < quadric.error(from) => q,
        (true, _) => p,
        (false, true) => q,
    };
    // Where the surface is flat, short edges go first.
    let stretch = 1e-5 * quadric.weight() * dot(sub(to, from), sub(to, from));
    ((quadric.error(frame.local(point)) + stretch).sqrt() as f32, point)
}

/// A range of vertices that one thread may change.
pub(super) struct Patch<'a> {
    pub frame: QuadricFrame,
    /// The fans as they were when the round began.
    pub fans: &'a Fans,
    /// The number of the first vertex.
    pub first: usize,
    pub vertices: &'a mut [MeshVertex],
    pub ends: &'a mut [EdgeEnd],
    /// Buffers for the current fans of an edge's two ends.
    pub rims: [Vec<[u32; 2]>; 2],
}

impl Patch<'_> {
    /// Collapses an edge if that is safe, and returns how many triangles were removed. Returns
    /// `None` if the triangles around it reach out of the patch.
    pub fn collapse(&mut self, edge: [u32; 2]) -> Option<usize> {
        let [a, b] = edge.map(|vertex| (vertex as usize).wrapping_sub(self.first));
        if self.ends.get(a)?.is_locked || self.ends.get(b)?.is_locked {
            return Some(0);
        }
        self.update_fan(0, edge[0])?;
        self.update_fan(1, edge[1])?;
        let ends = [&self.ends[a], &self.ends[b]];
        let Some(removed) = self.removed(edge, ends.map(|end| end.borders)) else { return Some(0) };
        let old = [self.vertices[a].point, self.vertices[b].point];
        let point = collapse_cost(&self.frame, ends, old).1;
        if !(0..2).all(|end| self.may_move(&self.rims[end], edge[1 - end], old[end], point)) {
            return Some(0);
        }
        let (quadric, borders) =
            (ends[0].quadric.plus(ends[1].quadric), ends[0].borders | ends[1].borders);
        self.ends[a] = EdgeEnd { quadric, borders, is_locked: true };
        self.ends[b].is_locked = true;
        (self.vertices[a].point, self.vertices[b].merged_into) = (point, edge[0]);
        Some(removed)
    }

    /// Puts the current fan of an unlocked vertex in `rims[end]`. Returns `None` if it leaves the
    /// patch.
    fn update_fan(&mut self, end: usize, vertex: u32) -> Option<()> {
        self.rims[end].clear();
        for [a, b] in self.fans.of(vertex as usize) {
            let merged_into = |n: u32| {
                Some(self.vertices.get((n as usize).wrapping_sub(self.first))?.merged_into)
            };
            let rim = [merged_into(*a)?, merged_into(*b)?];
            if rim[0] != rim[1] {
                self.rims[end].push(rim);
            }
        }
        Some(())
    }

    /// The number of triangles on the edge, if collapsing it keeps the surface's topology. This is
    /// the link condition: its ends have no common neighbour but those triangles' tips.
    fn removed(&self, edge: [u32; 2], borders: [u8; 2]) -> Option<usize> {
        let [ours, theirs] = &self.rims;
        let removed = ours.iter().filter(|rim| rim.contains(&edge[1])).count();
        let is_tip = |n: u32| ours.contains(&[edge[1], n]) || ours.contains(&[n, edge[1]]);
        let is_pinch = |n: &u32| theirs.as_flattened().contains(n) && !is_tip(*n);
        let left = (ours.len() + theirs.len()).checked_sub(2 * removed)?;
        let fewest = match (borders, removed) {
            ([0, 0], 2) => 3,
            ([0, 1] | [1, 0], 2) | ([1, 1], 1) => 1,
            _ => return None,
        };
        ((fewest..=MAX_VALENCE).contains(&left) && !ours.as_flattened().iter().any(is_pinch))
            .then_some(removed)
    }

    /// Whether moving a fan's vertex flips none of the remaining triangles, and makes none a
    /// sliver.
    fn may_move(&self, fan: &[[u32; 2]], other: u32, from: Vector, to: Vector) -> bool {
        fan.iter().filter(|rim| !rim.contains(&other)).all(|rim| {
            let point = |n: u32| self.vertices[n as usize - self.first].point;
            self.frame.may_move([from, to], point(rim[0]), point(rim[1]))
        })
    }
}
