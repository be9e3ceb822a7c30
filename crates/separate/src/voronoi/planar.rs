//! Points, vectors and segments in the plane.

use octweave_geometry::Bounds;
pub use octweave_geometry::key;

pub type Point2 = [f64; 2];

/// No object, site, face or edge.
pub const NONE: u32 = u32::MAX;

#[inline(always)]
pub fn sub(a: Point2, b: Point2) -> Point2 {
    [a[0] - b[0], a[1] - b[1]]
}

/// `from` plus a multiple of a direction.
#[inline(always)]
pub fn step(from: Point2, direction: Point2, times: f64) -> Point2 {
    [from[0] + direction[0] * times, from[1] + direction[1] * times]
}

#[inline(always)]
pub fn mix(a: Point2, b: Point2, fraction: f64) -> Point2 {
    step(a, sub(b, a), fraction)
}

#[inline(always)]
pub fn dot(a: Point2, b: Point2) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

#[inline(always)]
pub fn cross(a: Point2, b: Point2) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// A quarter turn anticlockwise.
#[inline(always)]
pub fn left(a: Point2) -> Point2 {
    [-a[1], a[0]]
}

#[inline(always)]
pub fn distance(a: Point2, b: Point2) -> f64 {
    dot(sub(a, b), sub(a, b)).sqrt()
}

#[inline(always)]
pub fn unit(a: Point2) -> Point2 {
    let length = dot(a, a).sqrt();
    [a[0] / length, a[1] / length]
}

/// The square of the distance from a point to a segment, and the segment's closest point.
#[inline(always)]
pub fn closest_on_segment([a, b]: [Point2; 2], point: Point2) -> (f64, Point2) {
    let (line, offset) = (sub(b, a), sub(point, a));
    match (dot(offset, line), dot(line, line)) {
        (along, _) if along <= 0.0 => (dot(offset, offset), a),
        (along, whole) if along >= whole => (dot(sub(point, b), sub(point, b)), b),
        (along, whole) => (cross(line, offset).powi(2) / whole, step(a, line, along / whole)),
    }
}

pub fn bounds_of(points: impl IntoIterator<Item = Point2>) -> Bounds<2> {
    points.into_iter().fold(Bounds::EMPTY, |all, point| all.union(&Bounds::at(point)))
}

/// A few times the rounding error of a coordinate in a box.
pub fn rounding<const D: usize>(bounds: &Bounds<D>) -> f64 {
    bounds.min.iter().chain(&bounds.max).fold(0.0, |most, x| x.abs().max(most)) * 4.0 * f64::EPSILON
}
