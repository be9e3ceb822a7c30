//! Puts a vertex on each corner of the surface, and a path of edges along each chain of sharp edges.

use octweave_base::Result;
use octweave_base::vector::{Vector, length, sub};
use rustc_hash::FxHashMap;

use super::mesh::{Change, GOOD, LEAST, Mesh, NONE, Tet, edge};
use crate::batch::EDGES;
use crate::quality::mean;
use crate::surfaces::{Chain, On, Vertex};

/// Corners that are closer than this, in the leaves' edges, become one.
const APART: f64 = 0.2;

/// What a new vertex must gain in quality over moving an old one.
const SPLIT_COST: f64 = 0.12;

/// Shares of a leaf's edge.
const STEPS: [f64; 6] = [0.15, 0.3, 0.45, 0.6, 0.8, 1.0];

/// The vertex to move, or else a new one with the split that makes room for it.
type Means = Result<u32, (Vertex, Change)>;

/// A way to get a vertex to a point.
struct Way {
    score: f64,
    at: Vector,
    on: On,
    means: Means,
}

/// The band's vertices by the cube of the lattice, of their own size, in which they started.
struct Buckets {
    vertices: FxHashMap<[i64; 4], Vec<u32>>,
    sizes: Vec<f64>,
}

impl Buckets {
    fn key(at: Vector, size: f64) -> [i64; 4] {
        let [x, y, z] = at.map(|x| (x / (2.0 * size)).floor() as i64);
        [x, y, z, size.log2() as i64]
    }

    fn new(mesh: &Mesh) -> Self {
        let (mut vertices, mut sizes) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
        for (number, vertex) in (0..).zip(&mesh.vertices).filter(|(_, vertex)| vertex.is_in_band) {
            vertices.entry(Self::key(vertex.at, vertex.size)).or_default().push(number);
            sizes.extend((!sizes.contains(&vertex.size)).then_some(vertex.size));
        }
        Self { vertices, sizes }
    }

    /// The nearest vertex that is within about a leaf of a point.
    fn nearest(&self, mesh: &Mesh, point: Vector) -> Option<u32> {
        let around = |size: &f64| {
            let corner = |n: usize| [0, 1, 2].map(|a| point[a] + size * [-1.0, 1.0][n >> a & 1]);
            [0, 1, 2, 3, 4, 5, 6, 7].map(|n| self.vertices.get(&Self::key(corner(n), *size)))
        };
        let distance = |vertex: &u32| length(sub(mesh.vertex(*vertex).at, point));
        let all = self.sizes.iter().flat_map(around).flatten().flatten().copied();
        all.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }
}

impl Mesh<'_> {
    /// The best way to make a vertex, or an old or new neighbour of it, lie where `target` says that one near a point should.
    fn best_way(&self, near: u32, target: impl Fn(Vector) -> (Vector, On)) -> Option<Way> {
        let (mut best, size) = (None::<Way>, self.vertex(near).size);
        let mut consider = |own: &Vertex, cost: f64, rate: &dyn Fn(Vector, f64) -> (f64, Means)| {
            let (at, on) = target(own.at);
            // Past a good quality, a short move counts for more.
            let cost = cost + 0.1 * length(sub(at, own.at)) / size;
            let floor = best.as_ref().map_or(LEAST, |best| LEAST.max(best.score + cost));
            if floor < 2.0 * GOOD && length(sub(own.locked(at), at)) < 1e-9 {
                let (rating, means) = rate(at, floor);
                if rating > floor {
                    best = Some(Way { score: rating.min(2.0 * GOOD) - cost, at, on, means });
                }
            }
        };
        for vertex in
            self.neighbours(near).into_iter().chain([near]).filter(|own| self.is_free(*own))
        {
            consider(self.vertex(vertex), 0.0, &|at, floor| {
                (self.rate_move(vertex, at, floor), Ok(vertex))
            });
        }
        let pairs = |tet: &Tet| EDGES.map(|[a, b]| edge(tet.corners[a], tet.corners[b]));
        let mut edges = Vec::from_iter(
            self.star(near).flat_map(pairs).filter(|own| !self.sharp.contains_key(own)),
        );
        edges.sort_unstable();
        edges.dedup();
        for [a, b] in edges {
            let middle = self.between(a, b, 0.5);
            consider(&middle, SPLIT_COST, &|at, _| {
                let change = self.split(a, b);
                (self.rate_change(&change, at), Err((middle, change)))
            });
        }
        for (own, other, face) in
            self.stars[near as usize].iter().filter_map(|tet| self.far_face(*tet, near))
        {
            let [a, b, c] = face.map(|corner| self.vertex(corner));
            let (locks, at) = (a.locks & b.locks & c.locks, mean(&self.points(face)));
            let middle =
                Vertex { at, locks, is_fixed: false, ..self.between(face[0], face[1], 0.5) };
            consider(&middle, 2.0 * SPLIT_COST, &|at, _| {
                let thirds = |tet: u32| {
                    face.map(|n| self.tets[tet as usize].with(n, self.vertices.len() as u32))
                };
                let change =
                    Change { old: vec![own, other], new: [thirds(own), thirds(other)].concat() };
                (self.rate_change(&change, at), Err((middle, change)))
            });
        }
        best
    }

    /// A tetrahedron, the one across from one of its vertices, and the face between them.
    fn far_face(&self, tet: u32, vertex: u32) -> Option<(u32, u32, [u32; 3])> {
        let own = &self.tets[tet as usize];
        let opposite = own.corners.iter().position(|corner| *corner == vertex)?;
        Some((tet, self.across(tet, opposite)?, own.face(opposite)))
    }

    /// Takes a way, and makes room around the vertex.
    fn take(&mut self, Way { at, on, means, .. }: Way) -> u32 {
        let vertex = means.unwrap_or_else(|(vertex, change)| self.insert(vertex, change));
        self.place(vertex, at, on);
        if self.rate_move(vertex, at, f64::MIN) < 1.25 * GOOD {
            for other in self.neighbours(vertex) {
                if self.is_free(other) {
                    self.smooth(other);
                }
            }
        }
        vertex
    }

    /// Walks along a chain from the vertex at its start to that at its end. Returns where it had to leave a gap.
    fn follow(
        &mut self,
        number: u32,
        chain: &Chain,
        [start, end]: [u32; 2],
        buckets: &Buckets,
        usual: f64,
    ) -> Option<Vector> {
        let (mut vertex, mut arc, mut gap) = (start, 0.0, None);
        loop {
            let (size, rest) = (
                if vertex == NONE { usual } else { self.vertex(vertex).size },
                chain.length() - arc,
            );
            let has_arrived = ![vertex, end].contains(&NONE)
                && vertex != end
                && rest < 1.2 * self.length(vertex, end)
                && !self.ring(vertex, end).is_empty();
            if has_arrived {
                self.sharp.insert(edge(vertex, end), (number, arc + rest / 2.0));
                return gap;
            }
            let margin = (0.4 * size).min(0.3 * rest);
            let window = [
                arc + margin,
                (arc + (1.5 * size).min(chain.length() / 2.5).max(margin))
                    .min(chain.length() - margin),
            ];
            let target = |point: Vector| {
                let arc = chain.nearest(point, window);
                (chain.at(arc), On::Chain(number, arc))
            };
            // Where nothing is near the chain, a few points along it are tried.
            let step = |share: f64| {
                let arc = arc + share * size.min(0.8 * rest);
                self.best_way(vertex, |_| (chain.at(arc), On::Chain(number, arc)))
            };
            let steps =
                || STEPS.into_iter().filter_map(step).max_by(|a, b| a.score.total_cmp(&b.score));
            let way = (vertex != NONE && rest > APART * size)
                .then(|| self.best_way(vertex, target).or_else(steps))
                .flatten();
            if let Some(way @ Way { on: On::Chain(_, reached), .. }) = way {
                let next = self.take(way);
                if !self.ring(vertex, next).is_empty() {
                    self.sharp.insert(edge(vertex, next), (number, f64::midpoint(arc, reached)));
                }
                (vertex, arc) = (next, reached);
                continue;
            }
            // Starts afresh a little further on.
            gap = gap.or((vertex != NONE && chain.length() > APART * size).then(|| chain.at(arc)));
            arc += size;
            if arc > chain.length() - 0.4 * size {
                return gap;
            }
            let target = |_| (chain.at(arc), On::Chain(number, arc));
            let way =
                buckets.nearest(self, chain.at(arc)).and_then(|near| self.best_way(near, target));
            vertex = way.map_or(NONE, |way| self.take(way));
        }
    }

    /// Returns the places where a sharp edge could not be followed. `usual` is the size of a leaf on the surface.
    pub fn follow_features(&mut self, usual: f64) -> Result<Vec<Vector>> {
        let Some(features) = self.surface.features().filter(|features| !features.chains.is_empty())
        else {
            return Ok(Vec::new());
        };
        let (buckets, mut gaps, mut corners) = (Buckets::new(self), Vec::new(), Vec::new());
        for (number, (point, _)) in (0..).zip(&features.corners) {
            let Some(near) = buckets.nearest(self, *point) else {
                corners.push(NONE);
                continue;
            };
            let is_there = |other: &u32| {
                let other = self.vertex(*other);
                matches!(other.on, On::Corner(_))
                    && length(sub(other.at, *point)) < APART * other.size
            };
            let same = self.neighbours(near).into_iter().chain([near]).find(is_there);
            let way = same
                .is_none()
                .then(|| self.best_way(near, |_| (*point, On::Corner(number))))
                .flatten();
            corners.push(way.map(|way| self.take(way)).or(same).unwrap_or(NONE));
            gaps.extend(
                (corners[number as usize] == NONE && self.vertex(near).locks == 0)
                    .then_some(*point),
            );
        }
        let progress = self.job.progress("edges", features.chains.len() as u64);
        for (number, chain) in (0..).zip(&features.chains) {
            let ends = chain.corners.map(|corner| corners[corner as usize]);
            gaps.extend(self.follow(number, chain, ends, &buckets, usual));
            progress.add(1)?;
        }
        Ok(gaps)
    }
}
