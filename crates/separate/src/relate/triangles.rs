//! Evidence from two triangles that meet, in 3D.
//!
//! An edge through a triangle, or a vertex inside or outside a filling, settles the matter exactly.
//! Where faces and edges only line up, points a little way off the contact are located instead. Each
//! such finding is exact too, but an overlap so thin that it has none of those points is missed.

use octweave_base::vector::{Vector, add, clip_convex, cross, dot, length, scale, sub, unit};
use octweave_geometry::{Facet, Part, Point, Scene, lift, orient3};

use super::evidence::Evidence;

/// The distance of those points from the contact, as a fraction of the smaller object's size.
const OFFSET: f64 = 1e-7;

/// Locates points around a contact.
struct Prober<'a, const D: usize> {
    scene: &'a Scene<D>,
    pair: [u32; 2],
    are_walls: [bool; 2],
    /// Their distance from the contact.
    step: f64,
    evidence: &'a mut Evidence,
}

/// Adds what two triangles that meet prove about their objects.
pub(super) fn examine<const D: usize>(
    scene: &Scene<D>,
    pair: [u32; 2],
    parts: [&Part<D>; 2],
    evidence: &mut Evidence,
) {
    let both = parts.map(|part| [0, 1, D - 1].map(|corner| lift(part.facet[corner])));
    if (0..6).any(|n| pierces(both[n / 3][n % 3], both[n / 3][(n + 1) % 3], both[1 - n / 3])) {
        return *evidence = Evidence::ALL;
    }
    for of in 0..2 {
        parts[of].facet.iter().for_each(|vertex| evidence.observe_vertex(scene, pair, of, *vertex));
    }
    let sizes = pair
        .map(|object| scene.object(object).bounds.longest().1)
        .into_iter()
        .filter(|size| *size > 0.0);
    let reach = both.as_flattened().as_flattened().iter().fold(0.0, |most, x| x.abs().max(most));
    let step = (OFFSET * sizes.reduce(f64::min).unwrap_or(0.0)).max(1024.0 * f64::EPSILON * reach);
    Prober { scene, pair, are_walls: parts.map(|part| part.is_wall), step, evidence }.probe(both);
}

/// Whether a segment passes from one side of a triangle to the other, clear of its edges.
fn pierces(p: Vector, q: Vector, [a, b, c]: Facet<3>) -> bool {
    let sign = |x: f64| x.partial_cmp(&0.0).map_or(0, |order| order as i8);
    sign(orient3(a, b, c, p)) * sign(orient3(a, b, c, q)) < 0
        && [(a, b), (b, c), (c, a)]
            .iter()
            .map(|(from, to)| sign(orient3(p, q, *from, *to)))
            .sum::<i8>()
            .abs()
            == 3
}

fn mean(points: &[Vector]) -> Option<Vector> {
    let sum = points.iter().fold([0.0; 3], |sum, point| add(sum, sub(*point, points[0])));
    Some(add(*points.first()?, scale(sum, 1.0 / points.len() as f64)))
}

/// The middle of the part of a triangle that is within `slack` of another, whose normal is given.
fn middle(triangle: Facet<3>, [a, b, c]: Facet<3>, normal: Vector, slack: f64) -> Option<Vector> {
    let sides = [(a, b), (b, c), (c, a)]
        .map(|(from, to)| (from, unit(cross(normal, sub(to, from))).unwrap_or_default()));
    let (mut outline, mut kept) = (triangle.to_vec(), Vec::new());
    for (origin, inward) in sides.into_iter().chain([(a, normal), (a, scale(normal, -1.0))]) {
        clip_convex(&outline, |point| dot(sub(point, origin), inward) + slack, &mut kept);
        std::mem::swap(&mut outline, &mut kept);
    }
    mean(&outline)
}

impl<const D: usize> Prober<'_, D> {
    fn probe(&mut self, both: [Facet<3>; 2]) {
        let normals = both.map(|[a, b, c]| unit(cross(sub(b, a), sub(c, a))));
        for of in 0..2 {
            mean(&both[of]).inspect(|centre| self.around(*centre, of, normals[of]));
        }
        let Some((of, normal)) = (0..2).find_map(|of| Some((of, normals[1 - of]?))) else { return };
        let Some(centre) = middle(both[of], both[1 - of], normal, self.step / 64.0) else { return };
        let line = normals[of].map(|own| cross(own, normal)).filter(|line| length(*line) > 1e-6);
        // In each triangle, the direction away from the other.
        let away = [0, 1].map(|n| match (line, normals[n]) {
            (Some(line), Some(normal)) => unit(cross(normal, line)),
            _ => unit(sub(both[n][1], both[n][0])),
        });
        let [first, second] = away.map(|way| scale(way.unwrap_or_default(), self.step));
        for sign in [1.0, -1.0] {
            self.observe(add(centre, scale(normal, sign * self.step)), None);
            self.observe(add(centre, add(scale(first, sign), second)), None);
            self.observe(add(centre, sub(scale(first, sign), second)), None);
            for (n, way) in [first, second].into_iter().enumerate() {
                if !self.are_walls[n] {
                    self.observe(add(centre, scale(way, sign)), Some(n));
                }
            }
        }
    }

    /// Locates the points on both sides of a point of a wall. For any other facet it locates the
    /// point itself.
    fn around(&mut self, point: Vector, of: usize, normal: Option<Vector>) {
        match normal.filter(|_| self.are_walls[of]) {
            Some(normal) => [self.step, -self.step]
                .iter()
                .for_each(|step| self.observe(add(point, scale(normal, *step)), None)),
            None => self.observe(point, Some(of)),
        }
    }

    /// Locates a point. If it is meant to be `on` one object's outline, it is so only within
    /// rounding, or may have stepped past the edge. It then counts only if it is near that outline
    /// and well clear of the other.
    fn observe(&mut self, point: Vector, on: Option<usize>) {
        let point: Point<D> = std::array::from_fn(|axis| point[axis]);
        let clear = (self.step / 16.0).powi(2);
        match on {
            _ if self.evidence.is_complete() => {}
            Some(of) if self.scene.outline_near(self.pair[1 - of], point, clear).is_some() => {}
            Some(of) if self.scene.outline_near(self.pair[of], point, clear / 4.0).is_none() => {}
            Some(of) => self.evidence.observe_vertex(self.scene, self.pair, of, point),
            None => self.evidence.observe(self.pair.map(|object| self.scene.locate(object, point))),
        }
    }
}
