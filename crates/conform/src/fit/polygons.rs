//! Joins the triangles between two cells, or on a cell's boundary, into polygons.

use octweave_base::vector::{Vector, add, dot, length, scale, sub, unit};

use super::mesh::{Mesh, edge};
use crate::batch::Beyond;
use crate::quality::{area, mean};

/// The least cosine between a polygon and its triangles.
const FLATNESS: f64 = 0.9;

/// A cell's face: what is beyond it, and its vertices.
pub(super) type Polygon = (Beyond, Vec<u32>);

/// The triangles between a polygon's edges and a point.
pub(super) fn fan(points: &[Vector], centre: Vector) -> impl Iterator<Item = [Vector; 3]> {
    (0..points.len()).map(move |n| [centre, points[n], points[(n + 1) % points.len()]])
}

/// The same from one of its corners, without the two edges there.
pub(super) fn far_fan(points: &[Vector], corner: Vector) -> impl Iterator<Item = [Vector; 3]> {
    fan(points, corner).filter(|[a, b, c]| a != b && a != c)
}

/// Whether a triangle faces along a unit normal, and its corners are far from being in a row.
pub(super) fn is_wide(triangle @ [a, b, c]: [Vector; 3], normal: Vector) -> bool {
    dot(area(triangle), normal) > 1e-3 * length(sub(b, a)) * length(sub(c, a))
}

/// A polygon's centre, and its normal times its area, as solvers take them.
pub(super) fn span(points: &[Vector]) -> (Vector, Vector) {
    let (mut moment, mut sum, mut normal) = ([0.0; 3], 0.0, [0.0; 3]);
    for triangle in fan(points, mean(points)) {
        let (own, weight) = (area(triangle), length(area(triangle)));
        (moment, sum) = (add(moment, scale(mean(&triangle), weight)), sum + weight);
        normal = add(normal, own);
    }
    (scale(moment, sum.recip()), scale(normal, 0.5))
}

fn sides([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

impl Mesh<'_> {
    pub fn corners(&self, ring: &[u32]) -> Vec<Vector> {
        ring.iter().map(|vertex| self.vertex(*vertex).at).collect()
    }

    fn is_sharp(&self, [a, b]: [u32; 2]) -> bool {
        self.sharp.contains_key(&edge(a, b))
    }

    /// The outline of some triangles, if it is one loop around which they lie nearly flat, with no sharp edge.
    fn outline(&self, triangles: &[[u32; 3]]) -> Option<Vec<u32>> {
        let edges = Vec::from_iter(triangles.iter().copied().flat_map(sides));
        let (inner, border): (Vec<[u32; 2]>, Vec<_>) =
            edges.iter().partition(|[a, b]| edges.contains(&[*b, *a]));
        let mut ring = vec![border.first()?[0]];
        while ring.len() < border.len() {
            let next = border.iter().find(|edge| edge[0] == ring[ring.len() - 1])?[1];
            ring.push(Some(next).filter(|next| !ring.contains(next))?);
        }
        let normals = || triangles.iter().map(|triangle| area(self.points(*triangle)));
        let normal = unit(normals().fold([0.0; 3], add))?;
        let least = 0.05 * normals().map(length).sum::<f64>() / ring.len() as f64;
        let is_flat = normals().all(|own| dot(own, normal) > FLATNESS * length(own));
        let points = self.corners(&ring);
        let is_round = fan(&points, mean(&points))
            .map(area)
            .all(|own| dot(own, normal) > least.max(FLATNESS * length(own)));
        let is_a_fan =
            points.iter().any(|corner| far_fan(&points, *corner).all(|own| is_wide(own, normal)));
        (is_flat && is_round && is_a_fan && !inner.into_iter().any(|own| self.is_sharp(own)))
            .then_some(ring)
    }

    /// Takes the last triangle, and those that can be added to it one by one while `may_join` holds for them all.
    fn grow(
        &self,
        rest: &mut Vec<[u32; 3]>,
        may_join: impl Fn(&[[u32; 3]]) -> bool,
    ) -> Vec<[u32; 3]> {
        let (mut group, mut next) = (Vec::from_iter(rest.pop()), 0);
        while next < rest.len() {
            let is_shared = |[a, b]: [u32; 2]| {
                group.iter().any(|own| sides(*own).contains(&[b, a])) && !self.is_sharp([a, b])
            };
            if sides(rest[next]).into_iter().any(is_shared) {
                group.push(rest[next]);
                if may_join(&group) {
                    rest.swap_remove(std::mem::take(&mut next));
                    continue;
                }
                group.pop();
            }
            next += 1;
        }
        group
    }

    /// The polygons of a cell's triangles, each of which comes with what is beyond it.
    pub fn polygons(&self, mut triangles: Vec<(Beyond, [u32; 3])>) -> Vec<Polygon> {
        let normal = |triangle: &[u32; 3]| unit(area(self.points(*triangle))).unwrap_or_default();
        let is_alike =
            |all: &[[u32; 3]]| dot(normal(&all[0]), normal(&all[all.len() - 1])) > FLATNESS;
        let mut found = Vec::new();
        triangles.sort_unstable();
        for same in triangles.chunk_by(|a, b| a.0 == b.0) {
            let (beyond, mut rest) = (same[0].0, Vec::from_iter(same.iter().map(|own| own.1)));
            while !rest.is_empty() {
                if let Some(ring) = self.outline(&rest) {
                    found.push((beyond, ring));
                    break;
                }
                let mut group = self.grow(&mut rest, is_alike);
                if self.outline(&group).is_none() {
                    rest.append(&mut group);
                    group = self.grow(&mut rest, |all| self.outline(all).is_some());
                }
                found.push((beyond, self.outline(&group).unwrap_or_else(|| group[0].to_vec())));
            }
        }
        found
    }
}
