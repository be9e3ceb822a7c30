//! The faces into which noded segments cut the plane. All decisions are exact.

use std::cmp::Ordering;

use octweave_base::sets::DisjointSets;
use octweave_geometry::orient2;
use rustc_hash::FxHashMap;

use super::noding::Noded;
use super::planar::{NONE, Point2};

/// The face around everything.
pub const OUTSIDE: u32 = 0;

/// Edges as half-edges, each with its face on the left. The twin of `half` is `half ^ 1`.
pub struct Subdivision {
    pub points: Vec<Point2>,
    /// Each piece's segment, and its half-edge. Those that are points are left out.
    pub pieces: Vec<(u32, u32)>,
    /// The point at which each half-edge starts.
    pub origins: Vec<u32>,
    /// The next half-edge around its face.
    pub next: Vec<u32>,
    /// The face of each half-edge.
    pub faces: Vec<u32>,
    pub face_count: usize,
}

/// The order of two directions from a point, anticlockwise from just after straight down.
fn by_angle(origin: Point2, a: Point2, b: Point2) -> Ordering {
    (a < origin)
        .cmp(&(b < origin))
        .then_with(|| 0.0.partial_cmp(&orient2(origin, a, b)).unwrap_or(Ordering::Equal))
}

/// Whether one rising edge runs to the right of another, at the heights that both span.
fn is_right_of([a, b]: [Point2; 2], [c, d]: [Point2; 2]) -> bool {
    match a[1] >= c[1] {
        true => orient2(c, d, if a == c { b } else { a }) < 0.0,
        false => orient2(a, b, c) > 0.0,
    }
}

impl Subdivision {
    pub fn new(Noded { points, pieces: noded, .. }: Noded) -> Self {
        let mut edges = FxHashMap::with_capacity_and_hasher(noded.len(), Default::default());
        let (mut origins, mut pieces) =
            (Vec::with_capacity(2 * noded.len()), Vec::with_capacity(noded.len()));
        for piece in noded.iter().filter(|piece| piece.ends[0] != piece.ends[1]) {
            let [from, to] = piece.ends;
            let even = *edges.entry([from.min(to), from.max(to)]).or_insert_with(|| {
                origins.extend([from.min(to), from.max(to)]);
                origins.len() as u32 - 2
            });
            pieces.push((piece.source, even + u32::from(from > to)));
        }
        let mut all =
            Self { points, pieces, origins, next: Vec::new(), faces: Vec::new(), face_count: 0 };
        let outermost = all.link();
        all.number_faces(outermost);
        all
    }

    /// Where a half-edge starts.
    #[inline]
    pub fn start(&self, half: u32) -> Point2 {
        self.points[self.origins[half as usize] as usize]
    }

    /// Fills `next`. Returns for each connected part a half-edge from its least point that has its outside on the left.
    fn link(&mut self) -> Vec<u32> {
        let mut starts = vec![0; self.points.len() + 2];
        self.origins.iter().for_each(|origin| starts[*origin as usize + 2] += 1);
        (1..starts.len()).for_each(|point| starts[point] += starts[point - 1]);
        let (mut fans, mut parts) =
            (vec![0; self.origins.len()], DisjointSets::new(self.points.len()));
        for (origin, half) in self.origins.iter().zip(0..) {
            fans[starts[*origin as usize + 1]] = half;
            starts[*origin as usize + 1] += 1;
        }
        self.origins.as_chunks().0.iter().for_each(|[from, to]| _ = parts.join(*from, *to));
        let (mut next, mut outermost) = (vec![NONE; fans.len()], vec![NONE; self.points.len()]);
        for (point, at) in self.points.iter().enumerate() {
            let fan = &mut fans[starts[point]..starts[point + 1]];
            fan.sort_unstable_by(|a, b| by_angle(*at, self.start(a ^ 1), self.start(b ^ 1)));
            let Some(mut before) = fan.last().copied() else { continue };
            let least = &mut outermost[parts.find(point as u32) as usize];
            if *least == NONE || *at < self.start(*least) {
                *least = before;
            }
            fan.iter()
                .for_each(|half| next[*half as usize ^ 1] = std::mem::replace(&mut before, *half));
        }
        self.next = next;
        outermost.into_iter().filter(|half| *half != NONE).collect()
    }

    /// Each cycle of half-edges bounds a face. A part's outer cycle bounds the face that a ray to the left finds first.
    fn number_faces(&mut self, mut outermost: Vec<u32>) {
        let (mut cycles, mut sets) = (vec![NONE; self.next.len()], DisjointSets::new(1));
        for mut half in 0..cycles.len() {
            let cycle = if cycles[half] == NONE { sets.add() } else { continue };
            while cycles[half] == NONE {
                (cycles[half], half) = (cycle, self.next[half] as usize);
            }
        }
        outermost.sort_by(|a, b| self.start(*a)[1].total_cmp(&self.start(*b)[1]));
        let (from, mut hits) = (
            Vec::from_iter(outermost.iter().map(|half| self.start(*half))),
            vec![NONE; outermost.len()],
        );
        let ends = |half: u32| [self.start(half), self.start(half ^ 1)];
        for edge in (0..self.next.len() as u32).step_by(2).filter(|_| from.len() > 1) {
            let half = edge + u32::from(self.start(edge)[1] > self.start(edge + 1)[1]);
            let [low, high] = ends(half);
            let first = from.partition_point(|point| point[1] < low[1]);
            for (point, hit) in from[first..]
                .iter()
                .zip(&mut hits[first..])
                .take_while(|(point, _)| point[1] < high[1])
            {
                if point[0] > low[0].min(high[0])
                    && orient2(low, high, *point) < 0.0
                    && (*hit == NONE || is_right_of([low, high], ends(*hit)))
                {
                    *hit = half;
                }
            }
        }
        for (half, hit) in outermost.into_iter().zip(hits) {
            sets.join(
                cycles[half as usize],
                if hit == NONE { OUTSIDE } else { cycles[hit as usize ^ 1] },
            );
        }
        let mut numbers = vec![NONE; sets.members()];
        (numbers[sets.find(OUTSIDE) as usize], self.face_count) = (OUTSIDE, 1);
        for cycle in &mut cycles {
            let number = &mut numbers[sets.find(*cycle) as usize];
            if *number == NONE {
                (*number, self.face_count) = (self.face_count as u32, self.face_count + 1);
            }
            *cycle = *number;
        }
        self.faces = cycles;
    }

    /// A point well inside each face but the outside: the middle of its longest stretch on three level lines.
    pub fn samples(&self) -> Vec<Point2> {
        let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; self.face_count];
        for (face, half) in self.faces.iter().zip(0..) {
            let ([low, high], y) = (ranges[*face as usize], self.start(half)[1]);
            ranges[*face as usize] = [low.min(y), high.max(y)];
        }
        let level = |face: u32, line: u32| {
            let [low, high] = ranges[face as usize];
            low + [0.2371, 0.4873, 0.7619][line as usize] * (high - low)
        };
        let (mut crossings, mut best) = (Vec::new(), vec![(-1.0, [0.0; 2]); self.face_count]);
        for (&face, half) in self.faces.iter().zip(0..).filter(|(face, _)| **face != OUTSIDE) {
            let (a, b) = (self.start(half), self.start(half ^ 1));
            best[face as usize].1 = a;
            for (line, y) in (0..3)
                .map(|line| (line, level(face, line)))
                .filter(|(_, y)| (a[1] > *y) != (b[1] > *y))
            {
                crossings.push(([face, line], a[0] + (b[0] - a[0]) * ((y - a[1]) / (b[1] - a[1]))));
            }
        }
        crossings.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for [([face, line], from), (_, to)] in crossings.as_chunks().0 {
            if to - from > best[*face as usize].0 {
                best[*face as usize] = (to - from, [0.5 * (from + to), level(*face, *line)]);
            }
        }
        best.into_iter().map(|(_, point)| point).collect()
    }
}
