//! The closed-form sampling between two segments of "Parallel Quadtree Construction on Collections
//! of Objects", with its equations corrected.
//!
//! Points go along the bisector of a wedge, so densely that any square that reaches both its lines
//! holds two of them. Coordinates are from the leaf's corner, in units of its side.

use octweave_geometry::{Facet, Point};

/// A wedge with more points than this gets a plain split, and is sampled in a later round.
const MOST_POINTS: f64 = 4096.0;

/// `y = c + m x`.
#[derive(Clone, Copy, Debug)]
struct Line {
    c: f64,
    m: f64,
}

impl Line {
    fn through(point: Point<2>, direction: Point<2>) -> Self {
        let m = direction[1] / direction[0];
        Self { c: point[1] - m * point[0], m }
    }

    fn at(self, x: f64) -> f64 {
        self.c + self.m * x
    }
}

/// Two lines that do not converge towards +x.
#[derive(Clone, Copy)]
struct Wedge {
    upper: Line,
    lower: Line,
}

impl Wedge {
    /// The side of the smallest square that starts at `x` and reaches both lines.
    fn square(self, x: f64) -> f64 {
        (self.upper.at(x) - self.lower.at(x)) / (1.0 + self.lower.m.max(0.0))
    }

    fn bisector(self) -> Line {
        let (upper, lower) = (self.upper.m.hypot(1.0), self.lower.m.hypot(1.0));
        let mean = |a: f64, b: f64| (lower * a + upper * b) / (upper + lower);
        Line { c: mean(self.upper.c, self.lower.c), m: mean(self.upper.m, self.lower.m) }
    }

    /// Two interleaved chains from `start` to `end`. Each advances by one square, so its steps grow
    /// by a constant factor.
    fn points(self, start: f64, end: f64) -> Option<impl Iterator<Item = Point<2>>> {
        let growth = (self.upper.m - self.lower.m) / (1.0 + self.lower.m.max(0.0));
        let count = |first: f64| {
            let squares = (end - first) / self.square(first);
            let steps =
                if growth > 1e-12 { (growth * squares).ln_1p() / growth.ln_1p() } else { squares };
            if first <= end { 1.0 + steps.floor() } else { 0.0 }
        };
        let chains = [start, start + self.square(start) / 2.0].map(|first| (first, count(first)));
        let point = move |first: f64, n: f64| {
            let squares = if growth > 1e-12 { (n * growth.ln_1p()).exp_m1() / growth } else { n };
            let x = first + self.square(first) * squares;
            [x, self.bisector().at(x)]
        };
        let is_sound = self.square(start) > 0.0
            && chains.iter().all(|(_, count)| (0.0..=MOST_POINTS).contains(count));
        is_sound.then(|| {
            chains.into_iter().flat_map(move |(first, count)| {
                (0..count as u32).map(move |n| point(first, n.into()))
            })
        })
    }
}

/// Part of a line: an origin, a unit direction, and the distances along it of the start and the
/// end.
#[derive(Clone, Copy)]
struct Ray(Point<2>, Point<2>, [f64; 2]);

impl Ray {
    /// The part of a segment that is in the leaf, unless it has no length.
    fn clipped([a, b]: Facet<2>) -> Option<Self> {
        let length = (b[0] - a[0]).hypot(b[1] - a[1]);
        let (direction, mut span) =
            ([(b[0] - a[0]) / length, (b[1] - a[1]) / length], [0.0, length]);
        for axis in (0..2).filter(|axis| direction[*axis] != 0.0) {
            let [p, q] = [0.0, 1.0].map(|side| (side - a[axis]) / direction[axis]);
            span = [span[0].max(p.min(q)), span[1].min(p.max(q))];
        }
        (span[0] < span[1]).then_some(Self(a, direction, span))
    }

    fn at(self, along: f64) -> Point<2> {
        [0, 1].map(|axis| self.0[axis] + along * self.1[axis])
    }

    /// Its parts on either side of the point at distance `tip`. Each points away from there, and
    /// starts at least `margin` from it.
    fn cut(self, tip: f64, margin: f64) -> impl Iterator<Item = Self> {
        let Self(_, [x, y], [start, end]) = self;
        let sides = [([x, y], [start - tip, end - tip]), ([-x, -y], [tip - end, tip - start])];
        let parts = sides.into_iter().map(move |(direction, [start, end])| {
            Self(self.at(tip), direction, [start.max(margin), end])
        });
        parts.filter(|part| part.2[0] < part.2[1])
    }
}

/// The part of a segment that is in the leaf. Without any length there, it is a point.
pub(crate) fn clipped(segment: Facet<2>) -> Facet<2> {
    Ray::clipped(segment).map_or([[0.0; 2]; 2], |ray| ray.2.map(|along| ray.at(along)))
}

/// Calls `each` with points that separate two segments in the leaf, as far as the formulas apply.
/// `finest` is the side of the finest cell.
pub(crate) fn sample(segments: [Facet<2>; 2], finest: f64, each: &mut impl FnMut(Point<2>)) {
    let (Some(q), Some(r)) = (Ray::clipped(segments[0]), Ray::clipped(segments[1])) else { return };
    let cross = |a: Point<2>, b: Point<2>| a[0] * b[1] - a[1] * b[0];
    let (sine, apart) = (cross(q.1, r.1), [r.0[0] - q.0[0], r.0[1] - q.0[1]]);
    if sine.abs() < 1e-9 {
        let along = r.1[0] * q.1[0] + r.1[1] * q.1[1];
        let r = if along > 0.0 { r } else { Ray(r.0, r.1.map(|x| -x), [-r.2[1], -r.2[0]]) };
        return sample_wedge(q, r, each);
    }
    for first in q.cut(cross(apart, r.1) / sine, finest) {
        r.cut(cross(apart, q.1) / sine, finest)
            .for_each(|second| sample_wedge(first, second, each));
    }
}

fn sample_wedge(q: Ray, r: Ray, each: &mut impl FnMut(Point<2>)) {
    // Mirror and swap the axes until the bisector heads towards +x with a slope from 0 to 1.
    let heading = [q.1[0] + r.1[0], q.1[1] + r.1[1]];
    let (signs, is_steep) =
        (heading.map(|x| 1f64.copysign(x)), heading[1].abs() > heading[0].abs());
    let swap = |[x, y]: Point<2>| if is_steep { [y, x] } else { [x, y] };
    let turn = |[x, y]: Point<2>| swap([x * signs[0], y * signs[1]]);
    let place = |point: Point<2>| turn(point.map(|x| x - 0.5));
    if turn(q.1)[0].min(turn(r.1)[0]) < 1e-6 {
        return;
    }
    let lines = [q, r].map(|ray| Line::through(place(ray.at(ray.2[0])), turn(ray.1)));
    let [starts, ends] = [0, 1].map(|end| [q, r].map(|ray| place(ray.at(ray.2[end]))[0]));
    let (start, end) = (starts[0].max(starts[1]), ends[0].min(ends[1]));
    let [upper, lower] =
        if lines[0].at(end) >= lines[1].at(end) { lines } else { [lines[1], lines[0]] };
    for point in (Wedge { upper, lower }).points(start, end).into_iter().flatten() {
        let [x, y] = swap(point);
        each([x * signs[0] + 0.5, y * signs[1] + 0.5]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chain(upper: [f64; 2], lower: [f64; 2]) -> Vec<Point<2>> {
        let [upper, lower] = [upper, lower].map(|[c, m]| Line { c, m });
        let mut points: Vec<_> = Wedge { upper, lower }.points(0.0, 16.0).unwrap().collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points
    }

    #[test]
    fn the_closed_form_is_the_recurrence() {
        for (upper, lower, count, third, last) in [
            ([2.0, 1.0], [0.5, 0.5], 13, [1.0, 1.883037], [3367.0 / 243.0, 11.149094]),
            ([9.0, 0.5], [8.0, -0.25], 10, [1.0, 8.589469], [8121.0 / 512.0, 10.220830]),
            ([4.0, 0.5], [1.0, 0.5], 17, [2.0, 3.5], [16.0, 10.5]),
        ] {
            let points = chain(upper, lower);
            let is_near = |a: Point<2>, b: Point<2>| (a[0] - b[0]).hypot(a[1] - b[1]) < 1e-6;
            assert_eq!(points.len(), count);
            assert!(is_near(points[2], third) && is_near(points[count - 1], last), "{points:?}");
        }
    }
}
