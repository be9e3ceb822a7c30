//! Moves the middles of the walls' edges onto the surface, as far as their tetrahedra stay valid.

use octweave_base::Result;
use octweave_base::vector::{Matrix, Vector, add, determinant, length, mix, scale, sub};
use rustc_hash::FxHashMap;

use super::mesh::{Mesh, Tet, edge, gather};
use super::walls::Wall;
use crate::batch::EDGES;
use crate::quality::volume;
use crate::surfaces::{On, Vertex};

/// The share of a straight tetrahedron's Jacobian that a curved one must have throughout.
const JACOBIAN: f64 = 0.1;

/// For each curved edge, how far its middle has moved.
pub(super) type Bulges = FxHashMap<[u32; 2], Vector>;

/// A lower bound on a quadratic tetrahedron's Jacobian: the least coefficient of that cubic in Bernstein's form.
fn least_jacobian(corners: [Vector; 4], bulges: [Vector; 6]) -> f64 {
    // The derivatives at each corner, by the four barycentric coordinates.
    let mut slopes = [corners; 4];
    for ([a, b], bulge) in EDGES.into_iter().zip(bulges) {
        slopes[a][b] = add(corners[b], scale(bulge, 4.0));
        slopes[b][a] = add(corners[a], scale(bulge, 4.0));
    }
    let at: [Matrix; 4] = slopes.map(|own| [1, 2, 3].map(|n| sub(own[n], own[0])));
    let mixed = |[i, j, k]: [usize; 3]| determinant(&[at[i][0], at[j][1], at[k][2]]);
    let triples = (0..4).flat_map(|i| (i..4).flat_map(move |j| (j..4).map(move |k| [i, j, k])));
    let coefficient = |[i, j, k]: [usize; 3]| {
        [[i, j, k], [i, k, j], [j, i, k], [j, k, i], [k, i, j], [k, j, i]]
            .map(mixed)
            .iter()
            .sum::<f64>()
            / 6.0
    };
    triples.map(coefficient).fold(f64::INFINITY, f64::min)
}

impl Mesh<'_> {
    fn bulge(&self, [a, b]: [u32; 2]) -> Option<Vector> {
        let (middle, reach) = (self.between(a, b, 0.5), 0.3 * self.length(a, b));
        let ends = [a, b].map(|end| self.vertex(end).on);
        let point = match self.sharp.get(&[a, b]) {
            Some((chain, arc)) => {
                let chain = &self.surface.features()?.chains[*chain as usize];
                chain.at(chain.nearest(middle.at, [arc - 4.0 * reach, arc + 4.0 * reach]))
            }
            None => {
                let on =
                    ends.into_iter().find(|on| matches!(on, On::Patch(_))).unwrap_or(On::Nothing);
                self.surface.nearest(&Vertex { on, ..middle }, reach)?.0
            }
        };
        Some(sub(middle.locked(point), middle.at))
            .filter(|bulge| (1e-12..reach).contains(&length(*bulge)))
    }

    fn is_valid(&self, tet: &Tet, bulges: &Bulges) -> bool {
        let (corners, bulge) =
            (self.points(tet.corners), |[a, b]: [usize; 2]| edge(tet.corners[a], tet.corners[b]));
        let own = EDGES.map(|ends| bulges.get(&bulge(ends)).copied().unwrap_or_default());
        !tet.is_kept || least_jacobian(corners, own) > JACOBIAN * volume(corners)
    }

    pub fn curve(&self, walls: &[Wall]) -> Result<Bulges> {
        let faces = walls
            .iter()
            .filter(|wall| wall.is_fitted)
            .map(|wall| self.tets[wall.tet as usize].face(wall.opposite));
        let mut edges =
            Vec::from_iter(faces.flat_map(|[a, b, c]| [edge(a, b), edge(b, c), edge(c, a)]));
        edges.sort_unstable();
        edges.dedup();
        let found = gather(self.job, edges.len(), |n| {
            Some((edges[n as usize], self.bulge(edges[n as usize])?))
        })?;
        let (mut edges, mut bulges) =
            (Vec::from_iter(found.iter().map(|own| own.0)), Bulges::from_iter(found));
        for round in 0.. {
            let mut tets = gather(self.job, edges.len(), |n| {
                self.ring(edges[n as usize][0], edges[n as usize][1])
            })?;
            tets.sort_unstable();
            tets.dedup();
            edges = gather(self.job, tets.len(), |n| {
                let tet = &self.tets[tets[n as usize] as usize];
                let count = if self.is_valid(tet, &bulges) { 0 } else { 6 };
                EDGES[..count].iter().map(|[a, b]| edge(tet.corners[*a], tet.corners[*b]))
            })?;
            edges.sort_unstable();
            edges.dedup();
            edges.retain(|edge| bulges.contains_key(edge));
            if edges.is_empty() {
                break;
            }
            for edge in &edges {
                let shorter = bulges
                    .remove(edge)
                    .filter(|_| round < 4)
                    .map(|bulge| mix([0.0; 3], bulge, 0.6));
                bulges.extend(shorter.map(|bulge| (*edge, bulge)));
            }
        }
        Ok(bulges)
    }
}

/// Six times the volume that a quadratic tetrahedron's bulges add, to first order in them.
pub(super) fn added_volume(corners: [Vector; 4], bulges: [Vector; 6]) -> f64 {
    let moved = |n: usize, by: Vector| {
        let mut corners = corners;
        corners[n] = add(corners[n], by);
        volume(corners)
    };
    EDGES
        .iter()
        .zip(bulges)
        .map(|([a, b], by)| moved(*a, by) + moved(*b, by) - 2.0 * volume(corners))
        .sum()
}
