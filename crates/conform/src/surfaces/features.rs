//! Divides a part's triangles into patches, and finds the chains of sharp edges between them and their corners.

use octweave_base::sets::DisjointSets;
use octweave_base::vector::{Vector, dot, length, mix, sub, unit};
use octweave_geometry::Facet;
use rustc_hash::FxHashMap;

use crate::frame::Frame;
use crate::quality::area;

/// The cosine of 35°. A surface or a chain that turns more than that is sharp.
const SHARP: f64 = 0.819;

/// That of 3°, which is enough between flat faces or straight edges that are wider than the cells.
const CREASED: f64 = 0.9986;

/// That of 0.1°, within which single precision leaves triangles of one plane.
const FLAT: f64 = 0.999_998_5;

/// How many cells across count as wide.
const WIDE: f64 = 3.0;

/// A run of sharp edges between two corners, which are the same if it is a loop.
pub(crate) struct Chain {
    pub corners: [u32; 2],
    pub patches: Vec<u32>,
    /// Each point, with the length up to it.
    points: Vec<(Vector, f64)>,
}

#[derive(Default)]
pub(crate) struct Features {
    /// Each corner, with its patches.
    pub corners: Vec<(Vector, Vec<u32>)>,
    pub chains: Vec<Chain>,
}

impl Chain {
    pub fn length(&self) -> f64 {
        self.points[self.points.len() - 1].1
    }

    fn segment(&self, arc: f64) -> usize {
        self.points.partition_point(|point| point.1 <= arc).clamp(1, self.points.len() - 1) - 1
    }

    /// The point at some length along it.
    pub fn at(&self, arc: f64) -> Vector {
        let [a, b] = [0, 1].map(|end| self.points[self.segment(arc) + end]);
        mix(a.0, b.0, ((arc - a.1) / (b.1 - a.1)).clamp(0.0, 1.0))
    }

    /// The length, between these two, at which it is nearest to a point.
    pub fn nearest(&self, point: Vector, [low, high]: [f64; 2]) -> f64 {
        let on_segment = |[a, b]: &[(Vector, f64); 2]| {
            let along = dot(sub(point, a.0), sub(b.0, a.0)) / (b.1 - a.1);
            let arc = (a.1 + along).min(b.1.min(high)).max(a.1.max(low));
            (arc, length(sub(mix(a.0, b.0, (arc - a.1) / (b.1 - a.1)), point)))
        };
        let segments =
            self.points[self.segment(low)..self.segment(high.max(low)) + 2].array_windows();
        segments.map(on_segment).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(low, |best| best.0)
    }
}

/// One triangle's edge: its lesser and its greater vertex, the triangle, and whether that runs along it upward.
type HalfEdge = ([u32; 2], u32, bool);

/// A sharp edge's two vertices, and the patches at it.
type SharpEdge = ([u32; 2], Vec<u32>);

/// The distinct vertices, and all triangles' edges in order.
fn weld(triangles: &[(Facet<3>, u32)]) -> (Vec<Vector>, Vec<HalfEdge>) {
    let (mut numbers, mut vertices, mut edges) = (FxHashMap::default(), Vec::new(), Vec::new());
    for (triangle, (facet, _)) in (0..).zip(triangles) {
        let corners = facet.map(|at| {
            *numbers.entry(at.map(f64::to_bits)).or_insert_with(|| {
                vertices.push(at);
                vertices.len() as u32 - 1
            })
        });
        let sides = [0, 1, 2].map(|side| (corners[side], corners[(side + 1) % 3]));
        let sides = sides.into_iter().filter(|(a, b)| a != b);
        edges.extend(sides.map(|(a, b)| ([a.min(b), a.max(b)], triangle, a < b)));
    }
    edges.sort_unstable();
    (vertices, edges)
}

impl Features {
    /// From the world's triangles with their objects. It also returns each triangle's patch, which goes by its
    /// first triangle. `size` is that of the usual cell in the lattice.
    pub(super) fn find(
        triangles: &[(Facet<3>, u32)],
        frame: &Frame,
        size: f64,
    ) -> (Self, Vec<u32>) {
        let ((vertices, edges), cell) = (weld(triangles), size * frame.unit_volume().cbrt());
        let normals = Vec::from_iter(triangles.iter().map(|(facet, _)| unit(area(*facet))));
        // The cosine of the turn at each edge. One where objects or more than two triangles meet is sharp.
        let cosine = |same: &[HalfEdge]| match *same {
            [(_, a, p), (_, b, q)] if triangles[a as usize].1 == triangles[b as usize].1 => {
                let both = normals[a as usize].zip(normals[b as usize]);
                both.map_or(1.0, |(a, b)| if p == q { -dot(a, b) } else { dot(a, b) })
            }
            _ => -1.0,
        };
        let shared =
            Vec::from_iter(edges.chunk_by(|a, b| a.0 == b.0).map(|same| (same, cosine(same))));
        let [mut flats, mut patches] = [(); 2].map(|()| DisjointSets::new(triangles.len()));
        for (same, _) in shared.iter().filter(|(_, cosine)| *cosine > FLAT) {
            flats.join(same[0].1, same[1].1);
        }
        // Twice the area of each flat face, and its perimeter.
        let mut sizes = vec![[0.0; 2]; triangles.len()];
        for (triangle, (facet, _)) in (0..).zip(triangles) {
            sizes[flats.find(triangle) as usize][0] += length(area(*facet));
        }
        for ([a, b], triangle, _) in shared.iter().filter(|own| own.1 <= FLAT).flat_map(|own| own.0)
        {
            let edge = sub(vertices[*a as usize], vertices[*b as usize]);
            sizes[flats.find(*triangle) as usize][1] += length(edge);
        }
        let mut is_wide = |edge: &HalfEdge| {
            let [area, perimeter] = sizes[flats.find(edge.1) as usize];
            2.0 * area > WIDE * cell * perimeter
        };
        let mut sharp = Vec::new();
        for (same, cosine) in shared {
            match cosine < SHARP || cosine < CREASED && same.iter().all(&mut is_wide) {
                true => sharp.push(same),
                false => _ = patches.join(same[0].1, same[1].1),
            }
        }
        let of_triangles = Vec::from_iter((0..triangles.len() as u32).map(|n| patches.find(n)));
        let with_patches = |same: &&[HalfEdge]| {
            let mut own = Vec::from_iter(same.iter().map(|edge| of_triangles[edge.1 as usize]));
            own.sort_unstable();
            (same[0].0, own)
        };
        (
            Self::chained(&vertices, &Vec::from_iter(sharp.iter().map(with_patches)), frame, cell),
            of_triangles,
        )
    }

    fn chained(vertices: &[Vector], sharp: &[SharpEdge], frame: &Frame, cell: f64) -> Self {
        let mut at_vertices = FxHashMap::<u32, Vec<usize>>::default();
        for (edge, (ends, _)) in sharp.iter().enumerate() {
            ends.iter().for_each(|end| at_vertices.entry(*end).or_default().push(edge));
        }
        let other_end =
            |edge: usize, vertex: u32| sharp[edge].0[usize::from(sharp[edge].0[0] == vertex)];
        let is_corner = |vertex: u32| {
            let [a, b] = at_vertices[&vertex][..] else { return true };
            let [u, v] = [a, b].map(|edge| {
                sub(vertices[other_end(edge, vertex) as usize], vertices[vertex as usize])
            });
            let least = if length(u).min(length(v)) > WIDE * cell { CREASED } else { SHARP };
            -dot(u, v) < least * length(u) * length(v) || sharp[a].1 != sharp[b].1
        };
        let (mut all, mut corners) = (Self::default(), FxHashMap::default());
        let mut is_used = vec![false; sharp.len()];
        // Chains start at corners. What then remains are smooth loops, which get a corner anywhere.
        let starts = (0..sharp.len()).flat_map(|edge| sharp[edge].0.map(|vertex| (edge, vertex)));
        for (first, start) in starts.clone().filter(|(_, vertex)| is_corner(*vertex)).chain(starts)
        {
            if is_used[first] {
                continue;
            }
            let place = |vertex: u32| frame.to_lattice(vertices[vertex as usize]);
            let (mut edge, mut vertex, mut points) = (first, start, vec![(place(start), 0.0)]);
            loop {
                (is_used[edge], vertex) = (true, other_end(edge, vertex));
                let (last, arc) = points[points.len() - 1];
                points.push((place(vertex), arc + length(sub(place(vertex), last)).max(1e-12)));
                if vertex == start || is_corner(vertex) {
                    break;
                }
                edge = at_vertices[&vertex][usize::from(at_vertices[&vertex][0] == edge)];
            }
            let patches = sharp[first].1.clone();
            let ends = [start, vertex].map(|end| {
                let number = *corners.entry(end).or_insert_with(|| {
                    all.corners.push((place(end), Vec::new()));
                    all.corners.len() - 1
                });
                all.corners[number].1.extend(&patches);
                number as u32
            });
            all.chains.push(Chain { corners: ends, patches, points });
        }
        all
    }
}
