//! The triangles of one cell, derived from three rules.
//!
//! 1. On each face, a segment cuts off each run of inside corners.
//! 2. A face with two inside corners across a diagonal is ambiguous. If they are **joined**, the
//!    segments cut off the outside corners instead.
//! 3. The segments close into loops. Each is filled with the shortest diagonals that do not lie in a
//!    face, where the neighbour might repeat them. If there are none, it gets a vertex at its centre.
//!
//! Corner `c` is at `(c & 1, c >> 1 & 1, c >> 2)` along the grid's own axes.

/// An edge of the cell, as its two corners, the lower first.
pub(super) type CellEdge = [u8; 2];

/// A vertex of a triangle: on an edge, or at the centre of a loop.
pub(super) type CellVertex = Option<CellEdge>;

/// The corners of face `2 * axis + side`, anticlockwise when seen from outside the cell.
pub(super) fn face(number: usize) -> [u8; 4] {
    let (axis, side) = (number / 2, number as u8 % 2);
    let (u, v) = (1 << ((axis + 1) % 3), 1 << ((axis + 2) % 3));
    let corners = if side == 1 { [0, u, u | v, v] } else { [0, v, u | v, u] };
    corners.map(|corner| corner | side << axis)
}

/// Whether the signs alternate around a face.
pub(super) fn is_ambiguous([a, b, c, d]: [bool; 4]) -> bool {
    a == c && b == d && a != b
}

/// The asymptotic decider: the inside corners of an ambiguous face are joined if the saddle of its
/// bilinear field is inside. The answer does not depend on the corner that comes first, or on the
/// direction around the face.
#[inline(always)]
pub(super) fn is_joined([a, b, c, d]: [f64; 4]) -> bool {
    if a >= 0.0 { a * c >= b * d } else { b * d >= a * c }
}

/// The edge from a face's corner `n` to the next.
pub(super) fn side(corners: [u8; 4], n: usize) -> CellEdge {
    let (a, b) = (corners[n % 4], corners[(n + 1) % 4]);
    [a.min(b), a.max(b)]
}

/// A cell's triangles, anticlockwise when seen from outside, given the masks of its inside corners
/// and its joined faces.
pub(super) fn triangles(inside: u8, joined: u8) -> Vec<[CellVertex; 3]> {
    let mut segments = Vec::new();
    for number in 0..6 {
        let corners = face(number);
        let is_in = |n: usize| inside >> corners[n % 4] & 1 == 1;
        for enters in (0..4).filter(|n| !is_in(*n) && is_in(n + 1)) {
            let leaves = match joined >> number & 1 == 1 {
                true => Some(enters + 3),
                false => (enters + 1..).find(|n| !is_in(n + 1)),
            };
            segments.extend(leaves.map(|leaves| [side(corners, enters), side(corners, leaves)]));
        }
    }
    let mut all = Vec::new();
    while let Some([first, mut next]) = segments.pop() {
        let mut ring = vec![first];
        while let Some(found) = segments.iter().position(|segment| segment[0] == next) {
            ring.push(next);
            next = segments.remove(found)[1];
        }
        triangulate(&ring, &mut all);
    }
    all
}

/// Appends the triangulation of a loop with the least total length of diagonals, by dynamic
/// programming.
fn triangulate(ring: &[CellEdge], all: &mut Vec<[CellVertex; 3]>) {
    let count = ring.len();
    // The least length of diagonals within the stretch from `a` to `b`, and the apex over `a b`.
    let mut best = [[(0.0, 0); 12]; 12];
    for span in 2..count {
        for (a, b) in (0..count - span).map(|a| (a, a + span)) {
            let chord = if span == count - 1 { 0.0 } else { diagonal(ring[a], ring[b]) };
            let choices = (a + 1..b).map(|apex| (chord + best[a][apex].0 + best[apex][b].0, apex));
            best[a][b] = choices.fold((f64::INFINITY, 0), |x, y| if y.0 < x.0 { y } else { x });
        }
    }
    if best[0][count - 1].0.is_infinite() {
        return all.extend((0..count).map(|n| [None, Some(ring[n]), Some(ring[(n + 1) % count])]));
    }
    let mut stretches = vec![(0, count - 1)];
    while let Some((a, b)) = stretches.pop() {
        if b > a + 1 {
            let apex = best[a][b].1;
            all.push([a, apex, b].map(|n| Some(ring[n])));
            stretches.extend([(a, apex), (apex, b)]);
        }
    }
}

/// The distance between two edges' middles, or infinity if they share a face.
fn diagonal(a: CellEdge, b: CellEdge) -> f64 {
    let middle =
        |edge: CellEdge, axis: usize| f64::from((edge[0] >> axis & 1) + (edge[1] >> axis & 1));
    if (0..3).any(|axis| middle(a, axis) == middle(b, axis) && middle(a, axis) != 1.0) {
        return f64::INFINITY;
    }
    let apart = |axis| middle(a, axis) - middle(b, axis);
    (0..3).map(|axis| apart(axis) * apart(axis)).sum::<f64>().sqrt()
}
