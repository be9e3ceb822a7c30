//! Tetrahedra that can be changed locally.

use octweave_base::vector::{Vector, length, mix, sub};
use octweave_base::{Job, Result, parallel};
use rustc_hash::FxHashMap;

use crate::batch::FACES;
use crate::quality::{mean, quality, volume};
use crate::surfaces::{On, Surface, Vertex};

pub(super) const NONE: u32 = u32::MAX;

/// No change may leave a tetrahedron's quality below this, the sine of 2.6°.
pub(super) const LEAST: f64 = 0.045;

/// The quality that changes aim for, the sine of 14°.
pub(super) const GOOD: f64 = 0.24;

/// A tetrahedron that will be dropped counts as this much better than it is.
const DROPPED: f64 = 20.0;

#[derive(Clone, Copy)]
pub(super) struct Tet {
    /// The first is [`NONE`] once it has been replaced.
    pub corners: [u32; 4],
    /// The leaf that it was cut from.
    pub leaf: u32,
    pub label: u32,
    /// Whether its region is part of the mesh.
    pub is_kept: bool,
}

impl Tet {
    pub fn has(&self, vertex: u32) -> bool {
        self.corners.contains(&vertex)
    }

    pub fn is_alive(&self) -> bool {
        self.corners[0] != NONE
    }

    pub fn face(&self, opposite: usize) -> [u32; 3] {
        FACES[opposite].map(|corner| self.corners[corner])
    }

    /// The same with another vertex in place of one.
    pub fn with(&self, old: u32, new: u32) -> Self {
        Self { corners: self.corners.map(|own| if own == old { new } else { own }), ..*self }
    }
}

/// Some tetrahedra, and others that fill their place.
pub(super) struct Change {
    pub old: Vec<u32>,
    pub new: Vec<Tet>,
}

pub(super) fn edge(a: u32, b: u32) -> [u32; 2] {
    [a.min(b), a.max(b)]
}

pub(super) struct Mesh<'a> {
    pub surface: &'a dyn Surface,
    pub job: &'a Job,
    pub vertices: Vec<Vertex>,
    pub tets: Vec<Tet>,
    /// The tetrahedra at each vertex.
    pub stars: Vec<Vec<u32>>,
    /// The edges that follow a chain: which one, and its length near their middles.
    pub sharp: FxHashMap<[u32; 2], (u32, f64)>,
}

/// What `each` gives for the numbers below `count`, in order, from all threads.
pub(super) fn gather<T: Send, I: IntoIterator<Item = T>>(
    job: &Job,
    count: usize,
    each: impl Fn(u32) -> I + Sync,
) -> Result<Vec<T>> {
    const TASK: usize = 1024;
    let mut found = Vec::from_iter((0..count.div_ceil(TASK)).map(|_| Vec::new()));
    let progress = job.progress("fit", found.len() as u64);
    parallel::for_each_of(
        job.threads,
        found.iter_mut().enumerate(),
        || (),
        |(), (task, found)| {
            (task * TASK..count.min((task + 1) * TASK)).for_each(|n| found.extend(each(n as u32)));
            progress.add(1)
        },
    )?;
    let mut all = Vec::with_capacity(found.iter().map(Vec::len).sum());
    found.into_iter().for_each(|part| all.extend(part));
    Ok(all)
}

impl Mesh<'_> {
    #[inline]
    pub fn vertex(&self, vertex: u32) -> &Vertex {
        &self.vertices[vertex as usize]
    }

    #[inline]
    pub fn points<const N: usize>(&self, vertices: [u32; N]) -> [Vector; N] {
        vertices.map(|vertex| self.vertex(vertex).at)
    }

    pub fn length(&self, a: u32, b: u32) -> f64 {
        length(sub(self.vertex(a).at, self.vertex(b).at))
    }

    pub fn centre(&self, tet: &Tet) -> Vector {
        mean(&self.points(tet.corners))
    }

    #[inline]
    pub fn star(&self, vertex: u32) -> impl Iterator<Item = &Tet> + Clone {
        self.stars[vertex as usize].iter().map(|tet| &self.tets[*tet as usize])
    }

    /// The vertices that share an edge with one, in order.
    pub fn neighbours(&self, vertex: u32) -> Vec<u32> {
        let mut all = Vec::with_capacity(20);
        for other in self.star(vertex).flat_map(|tet| tet.corners) {
            if other != vertex && !all.contains(&other) {
                all.push(other);
            }
        }
        all.sort_unstable();
        all
    }

    /// The tetrahedra around an edge.
    pub fn ring(&self, a: u32, b: u32) -> Vec<u32> {
        let has_it = |tet: &u32| self.tets[*tet as usize].has(b);
        self.stars[a as usize].iter().copied().filter(has_it).collect()
    }

    /// The other tetrahedron at one's face.
    #[inline]
    pub fn across(&self, tet: u32, opposite: usize) -> Option<u32> {
        let [a, b, c] = self.tets[tet as usize].face(opposite);
        let has_it = |other: &Tet| other.has(b) && other.has(c);
        self.stars[a as usize]
            .iter()
            .copied()
            .find(|own| *own != tet && has_it(&self.tets[*own as usize]))
    }

    /// Whether fitting may have changed a tetrahedron.
    #[inline]
    pub fn is_near_surface(&self, tet: &Tet) -> bool {
        tet.corners.iter().any(|corner| self.vertex(*corner).is_in_band)
    }

    /// How many regions meet at a vertex, up to three.
    pub fn regions(&self, vertex: u32) -> usize {
        let mut labels = self.star(vertex).map(|tet| tet.label);
        let Some(first) = labels.next() else { return 0 };
        let Some(second) = labels.find(|label| *label != first) else { return 1 };
        2 + usize::from(labels.any(|label| label != first && label != second))
    }

    /// A tetrahedron's quality if one vertex, which may be a new one, were at another point.
    #[inline]
    pub fn rate(&self, tet: &Tet, (moved, to): (u32, Vector)) -> f64 {
        let found =
            quality(tet.corners.map(|own| if own == moved { to } else { self.vertex(own).at }));
        if tet.is_kept { found } else { found * DROPPED }
    }

    pub fn rate_as_is(&self, tet: &Tet) -> f64 {
        self.rate(tet, (NONE, [0.0; 3]))
    }

    /// The worst quality at a vertex if it were at a point. Of one below `floor`, it says only that.
    #[inline]
    pub fn rate_move(&self, vertex: u32, to: Vector, floor: f64) -> f64 {
        let mut worst = f64::INFINITY;
        for tet in self.star(vertex) {
            worst = worst.min(self.rate(tet, (vertex, to)));
            if worst < floor {
                break;
            }
        }
        worst
    }

    /// The worst quality after a change, whose new vertex would be at `point`. It is 0 if the hull would change.
    pub fn rate_change(&self, Change { old, new }: &Change, point: Vector) -> f64 {
        let added = self.vertices.len() as u32;
        let size = |tet: &Tet| {
            volume(tet.corners.map(|n| if n == added { point } else { self.vertex(n).at }))
        };
        let before: f64 = old.iter().map(|tet| size(&self.tets[*tet as usize])).sum();
        if (new.iter().map(size).sum::<f64>() - before).abs() > 1e-7 * before {
            return 0.0;
        }
        new.iter().map(|tet| self.rate(tet, (added, point))).fold(f64::INFINITY, f64::min)
    }

    /// The change that puts a new vertex into an edge.
    pub fn split(&self, a: u32, b: u32) -> Change {
        let (old, added) = (self.ring(a, b), self.vertices.len() as u32);
        let halves = |tet: &u32| [a, b].map(|end| self.tets[*tet as usize].with(end, added));
        Change { new: old.iter().flat_map(halves).collect(), old }
    }

    /// A vertex for some share of an edge.
    pub fn between(&self, a: u32, b: u32, share: f64) -> Vertex {
        let (a, b) = (self.vertex(a), self.vertex(b));
        Vertex {
            at: mix(a.at, b.at, share),
            on: On::Nothing,
            size: a.size.min(b.size),
            label: a.label,
            locks: a.locks & b.locks,
            is_in_band: true,
            is_fixed: a.is_fixed && b.is_fixed,
        }
    }

    /// Adds the vertex of a split, and returns its number.
    pub fn insert(&mut self, vertex: Vertex, change: Change) -> u32 {
        self.vertices.push(vertex);
        self.stars.push(Vec::with_capacity(24));
        self.apply(change);
        self.vertices.len() as u32 - 1
    }

    pub fn apply(&mut self, Change { old, new }: Change) {
        for place in 0..old.len().max(new.len()) {
            let number = old.get(place).copied().unwrap_or(self.tets.len() as u32);
            let gone = Tet { corners: [NONE; 4], leaf: 0, label: 0, is_kept: false };
            self.tets.resize(self.tets.len().max(number as usize + 1), gone);
            let now = new.get(place).copied().unwrap_or(gone);
            let before = std::mem::replace(&mut self.tets[number as usize], now);
            for vertex in before.corners.into_iter().filter(|own| *own != NONE && !now.has(*own)) {
                self.stars[vertex as usize].retain(|tet| *tet != number);
            }
            for vertex in now.corners.into_iter().filter(|own| *own != NONE && !before.has(*own)) {
                self.stars[vertex as usize].push(number);
            }
        }
    }

    pub fn place(&mut self, vertex: u32, at: Vector, on: On) {
        let own = &mut self.vertices[vertex as usize];
        (own.at, own.on) = (at, on);
    }

    /// Whether a vertex may be moved onto the surface.
    pub fn is_free(&self, vertex: u32) -> bool {
        let own = self.vertex(vertex);
        own.is_in_band && !own.is_fixed && own.on == On::Nothing
    }
}
