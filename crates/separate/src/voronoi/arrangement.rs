//! The arrangement of a set of segments: the faces into which they cut the plane, as a constrained
//! Delaunay triangulation.

use octweave_base::{Error, Result};
use octweave_geometry::{Bounds, orient2};
use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, Triangulation};

use super::budget::MemoryBudget;
use super::noding::{Noded, Subsegment};
use super::planar::{NONE, Point2, bounds_of, distance, mix, step};

/// Triangles as half-edges, each with its triangle on the left. The twin of `half` is `half ^ 1`.
pub struct Arrangement {
    pub points: Vec<Point2>,
    /// The noded segments, each with its half-edge, or [`NONE`] if it is a point.
    pub pieces: Vec<(Subsegment, u32)>,
    /// The point at which each half-edge starts.
    pub origins: Vec<u32>,
    /// The next half-edge in its triangle, or [`NONE`] outside all triangles.
    pub next: Vec<u32>,
    /// The face of each half-edge.
    pub faces: Vec<u32>,
    /// A point well inside each face.
    pub samples: Vec<Point2>,
}

impl Arrangement {
    /// Triangulates a disc around the segments and a box, with those of the `extra` points that are
    /// well inside it. They must be clear of the segments.
    pub fn new(
        segments: impl Iterator<Item = [Point2; 2]>,
        cover: &Bounds<2>,
        extra: &[Point2],
        budget: &MemoryBudget,
    ) -> Result<Self> {
        let (mut points, pieces) = compact(Noded::new(segments, budget)?);
        let Bounds { min, max } = bounds_of(points.iter().copied()).union(cover);
        let (centre, radius) = (mix(min, max, 0.5), 0.7 * distance(min, max));
        points.extend(rim(centre, radius, 16 + points.len() / 64));
        points.extend(extra.iter().filter(|point| distance(**point, centre) < 0.95 * radius));
        let lines = pieces.iter().map(|piece| piece.ends.map(|end| end as usize));
        let mesh = ConstrainedDelaunayTriangulation::<spade::Point2<f64>>::try_bulk_load_cdt(
            points.iter().map(|point| spade::Point2::from(*point)).collect(),
            lines.filter(|[from, to]| from != to).collect(),
            |_| (),
        )
        .map_err(|error| Error::limit(format!("a coordinate is out of range: {error}")))?;
        let mut is_line = vec![false; mesh.num_undirected_edges()];
        let place = |piece: Subsegment| {
            let [from, to] = piece.ends.map(|end| FixedVertexHandle::from_index(end as usize));
            if from == to {
                return Ok((piece, NONE));
            }
            let half = mesh.get_edge_from_neighbors(from, to).ok_or_else(|| {
                Error::limit(format!(
                    "lines near {:?} are too close to tell apart",
                    points[from.index()]
                ))
            })?;
            is_line[half.index() / 2] = true;
            Ok((piece, half.index() as u32))
        };
        let pieces = pieces.into_iter().map(place).collect::<Result<_>>()?;
        let origins = mesh.directed_edges().map(|half| half.from().index() as u32).collect();
        let next = mesh.directed_edges().map(|half| match half.is_outer_edge() {
            true => NONE,
            false => half.next().index() as u32,
        });
        let mut arrangement = Self {
            points,
            pieces,
            origins,
            next: next.collect(),
            faces: Vec::new(),
            samples: Vec::new(),
        };
        arrangement.faces = arrangement.flood(|half| is_line[half as usize / 2]);
        arrangement.samples = arrangement.sample();
        Ok(arrangement)
    }

    /// Where a half-edge starts.
    #[inline]
    pub fn start(&self, half: u32) -> Point2 {
        self.points[self.origins[half as usize] as usize]
    }

    /// The three half-edges of a triangle, if `half` is the lowest-numbered of them. So a loop over
    /// all half-edges sees each triangle once.
    #[inline]
    pub fn triangle(&self, half: u32) -> Option<[u32; 3]> {
        let second = self.next[half as usize];
        let third = *self.next.get(second as usize)?;
        (half < second && half < third).then_some([half, second, third])
    }

    /// Numbers the connected areas between walls by flood fill, and returns each half-edge's area.
    fn flood(&self, is_wall: impl Fn(u32) -> bool) -> Vec<u32> {
        let (mut areas, mut count, mut stack) = (vec![NONE; self.next.len()], 0, Vec::new());
        for seed in 0..self.next.len() {
            stack.push(seed as u32);
            let mut is_new = false;
            while let Some(mut half) = stack.pop() {
                while areas[half as usize] == NONE && self.next[half as usize] != NONE {
                    (areas[half as usize], is_new) = (count, true);
                    stack.extend((!is_wall(half)).then_some(half ^ 1));
                    half = self.next[half as usize];
                }
            }
            count += u32::from(is_new);
        }
        areas
    }

    /// The centre of each face's thickest triangle.
    fn sample(&self) -> Vec<Point2> {
        let mut best: Vec<(f64, Point2)> = Vec::new();
        for halves in (0..self.next.len() as u32).filter_map(|half| self.triangle(half)) {
            let (face, [a, b, c]) =
                (self.faces[halves[0] as usize] as usize, halves.map(|half| self.start(half)));
            let thickness = orient2(a, b, c) / (distance(a, b) + distance(a, c));
            best.resize(best.len().max(face + 1), (-1.0, a));
            if thickness > best[face].0 {
                best[face] = (thickness, mix(mix(a, b, 0.5), c, 1.0 / 3.0));
            }
        }
        best.into_iter().map(|(_, centre)| centre).collect()
    }
}

/// Drops the points that no piece has.
fn compact(Noded { points, mut pieces, .. }: Noded) -> (Vec<Point2>, Vec<Subsegment>) {
    let (mut numbers, mut used) = (vec![NONE; points.len()], Vec::new());
    for end in pieces.iter_mut().flat_map(|piece| &mut piece.ends) {
        if numbers[*end as usize] == NONE {
            numbers[*end as usize] = used.len() as u32;
            used.push(points[*end as usize]);
        }
        *end = numbers[*end as usize];
    }
    (used, pieces)
}

/// Points on a circle. With many, no long fan of triangles leans across an outline.
fn rim(centre: Point2, radius: f64, count: usize) -> impl Iterator<Item = Point2> {
    (0..count).map(move |point| {
        let (sine, cosine) =
            (std::f64::consts::TAU * (point as f64 + 0.37) / count as f64).sin_cos();
        step(centre, [cosine, sine], radius)
    })
}
