//! The bisector of two sites: the curve of points that are equally far from both.

use super::planar::{Point2, cross, distance, dot, left, mix, step, sub, unit};
use super::sites::Site;

#[derive(Clone, Copy)]
pub enum Bisector<'a> {
    /// A point on the line, and its unit normal.
    Line(Point2, Point2),
    /// Between a corner, which is the focus, and an edge, which is the directrix.
    Parabola(Point2, &'a Site),
}

impl<'a> Bisector<'a> {
    /// The bisector of two sites. Two edges that share no corner have two, and `near` picks one.
    pub fn new(a: &'a Site, b: &'a Site, near: Point2) -> Self {
        match (a.is_corner(), b.is_corner()) {
            (true, true) => {
                Self::Line(mix(a.ends[0], b.ends[0], 0.5), unit(sub(b.ends[0], a.ends[0])))
            }
            (false, true) => Self::new(b, a, near),
            (true, false) if b.corners.contains(&a.corners[0]) => Self::Line(a.ends[0], b.along),
            (true, false) => Self::Parabola(a.ends[0], b),
            (false, false) => match wedge(a, b) {
                Some((corner, normal)) => Self::Line(corner, normal),
                None => {
                    let [first, second] =
                        [a, b].map(|edge| left(edge.along).map(|x| x * edge.height(near).signum()));
                    let (slope, excess) = (sub(first, second), a.distance(near) - b.distance(near));
                    Self::Line(step(near, slope, -excess / dot(slope, slope)), unit(slope))
                }
            },
        }
    }

    /// The approximate signed distance of a point from the curve, and the direction in which it
    /// grows.
    pub fn offset(&self, point: Point2) -> (f64, Point2) {
        match *self {
            Self::Line(through, normal) => (dot(sub(point, through), normal), normal),
            Self::Parabola(focus, edge) => {
                // In the edge's frame the curve is x² = h (2y - h).
                let (h, x) = (edge.height(focus), dot(sub(point, focus), edge.along));
                let slope =
                    step(edge.along.map(|along| 2.0 * x * along), left(edge.along), -2.0 * h);
                (
                    (x * x - h * (2.0 * edge.height(point) - h)) / distance(slope, [0.0; 2]),
                    unit(slope),
                )
            }
        }
    }

    /// A parameter that increases along the curve.
    pub fn parameter(&self, point: Point2) -> f64 {
        match *self {
            Self::Line(through, normal) => cross(normal, sub(point, through)),
            Self::Parabola(focus, edge) => dot(sub(point, focus), edge.along),
        }
    }
}

/// The corner that two edges share, and the normal of their bisector, which points to the second.
#[inline]
pub fn wedge(a: &Site, b: &Site) -> Option<(Point2, Point2)> {
    let end = a.corners.iter().position(|corner| b.corners.contains(corner))?;
    let [first, second] = [a, b].map(|edge| edge.away_from(a.corners[end]));
    // The two formulas are equivalent, and each is accurate where the other cancels.
    let normal = match dot(first, second) < 0.0 {
        true => sub(second, first),
        false => left(step(first, second, 1.0)).map(|x| x * cross(first, second).signum()),
    };
    Some((a.ends[end], unit(normal)))
}

/// A point within `slack` of all the curves, by Newton's method on two that cross steeply.
pub fn junction(curves: &[Bisector], mut point: Point2, slack: f64) -> Option<Point2> {
    let (first, rest) = curves.split_first()?;
    for _ in 0..8 {
        let (a, u) = first.offset(point);
        let steepness = |other: &(f64, Point2)| cross(u, other.1).abs();
        let (b, v) = rest
            .iter()
            .map(|curve| curve.offset(point))
            .max_by(|a, b| steepness(a).total_cmp(&steepness(b)))?;
        let area = cross(u, v);
        point = sub(point, [(a * v[1] - b * u[1]) / area, (b * u[0] - a * v[0]) / area]);
        if a.abs().max(b.abs()) <= slack {
            return curves
                .iter()
                .all(|curve| curve.offset(point).0.abs() <= slack)
                .then_some(point);
        }
    }
    None
}
