//! Mends the worst tetrahedra: by smoothing, by removing an edge or a vertex, or by giving one to the other side.

use octweave_base::Result;

use super::mesh::{Change, GOOD, Mesh, Tet, edge, gather};
use crate::batch::EDGES;
use crate::surfaces::{On, Vertex};

const PASSES: usize = 8;

/// How far the middle of a new edge on a wall may be from the surface, in the leaves' edges.
const SAG: f64 = 0.08;

impl Mesh<'_> {
    fn is_on_sharp_edge(&self, tet: u32) -> bool {
        let is_on_it = |own: &u32| matches!(self.vertex(*own).on, On::Chain(..) | On::Corner(_));
        self.tets[tet as usize].corners.iter().any(is_on_it)
    }

    fn is_poor(&self, number: u32, aims_lower: bool) -> bool {
        let tet = &self.tets[number as usize];
        let goal = || if aims_lower && !self.is_on_sharp_edge(number) { GOOD / 2.0 } else { GOOD };
        tet.is_alive() && tet.is_kept && self.is_near_surface(tet) && self.rate_as_is(tet) < goal()
    }

    /// Whether an edge between two vertices would lie on the surface.
    fn follows_surface(&self, a: u32, b: u32) -> bool {
        let ends = [a, b].map(|end| self.vertex(end).on);
        let middle = Vertex { on: ends[0], locks: 0, ..self.between(a, b, 0.5) };
        !ends.contains(&On::Nothing)
            && self.surface.share_a_patch(ends)
            && self.surface.nearest(&middle, SAG * middle.size).is_some()
    }

    /// The third corners of the faces at an edge that lie between two regions.
    fn wall_corners(&self, [a, b]: [u32; 2], ring: &[u32]) -> Vec<u32> {
        let tets = || ring.iter().map(|tet| &self.tets[*tet as usize]);
        let is_wall = |own: &Tet, corner: u32| {
            tets().any(|other| other.has(corner) && other.label > own.label)
        };
        let corners = tets().flat_map(|tet| tet.corners.map(|corner| (tet, corner)));
        corners
            .filter(|(tet, own)| ![a, b].contains(own) && is_wall(tet, *own))
            .map(|(_, own)| own)
            .collect()
    }

    fn worst(&self, tets: &[u32]) -> f64 {
        tets.iter()
            .map(|tet| self.rate_as_is(&self.tets[*tet as usize]))
            .fold(f64::INFINITY, f64::min)
    }

    /// The changes that remove an edge, each by joining one corner of its ring to all the others.
    fn swaps(&self, ends @ [a, b]: [u32; 2]) -> Vec<Change> {
        let ring = self.ring(a, b);
        let mut hubs = self.wall_corners(ends, &ring);
        match hubs[..] {
            _ if self.sharp.contains_key(&edge(a, b)) => hubs.clear(),
            [] => hubs.extend(ring.iter().flat_map(|tet| self.tets[*tet as usize].corners)),
            [p, q] if self.follows_surface(p, q) => {}
            _ => hubs.clear(),
        }
        hubs.sort_unstable();
        hubs.dedup();
        let around = |hub: u32| {
            let others =
                ring.iter().map(|tet| &self.tets[*tet as usize]).filter(|tet| !tet.has(hub));
            Change {
                new: others.flat_map(|tet| ends.map(|end| tet.with(end, hub))).collect(),
                old: ring.clone(),
            }
        };
        hubs.into_iter().filter(|hub| !ends.contains(hub)).map(around).collect()
    }

    /// The change that merges a vertex into a neighbour, if it may leave its place.
    fn collapse(&self, from: u32, to: u32) -> Option<Change> {
        let (own, walls) = (self.vertex(from), |other: u32| {
            self.wall_corners([from, other], &self.ring(from, other))
        });
        let may = match own.on {
            _ if own.is_fixed || own.locks & !self.vertex(to).locks != 0 => false,
            On::Corner(_) => false,
            On::Chain(..) => self.sharp.contains_key(&edge(from, to)),
            _ if self.regions(from) == 1 => true,
            On::Nothing => false,
            On::Patch(_) => self.regions(from) == 2 && !walls(to).is_empty(),
        };
        let new = self.star(from).filter(|tet| !tet.has(to)).map(|tet| tet.with(from, to));
        let change =
            may.then(|| Change { new: new.collect(), old: self.stars[from as usize].clone() })?;
        let stays_close =
            |other: u32| other == to || walls(other).is_empty() || self.follows_surface(to, other);
        let is_better = self.rate_change(&change, [0.0; 3]) > self.worst(&change.old);
        (is_better && self.neighbours(from).into_iter().all(stays_close)).then_some(change)
    }

    /// Gives a sliver that lies in a wall to the region on its other side, if that is dropped.
    fn peel(&mut self, number: u32) {
        let tet = self.tets[number as usize];
        let dropped = |opposite: &usize| {
            self.across(number, *opposite)
                .map(|other| self.tets[other as usize])
                .filter(|other| !other.is_kept)
        };
        let (outer, inner): (Vec<_>, Vec<_>) =
            (0..4).partition(|opposite| dropped(opposite).is_some());
        let corner = |n: &usize| tet.corners[*n];
        let may = match (&outer[..], &inner[..]) {
            ([p, q], [r, s]) => {
                !self.sharp.contains_key(&edge(corner(r), corner(s)))
                    && self.follows_surface(corner(p), corner(q))
            }
            (_, [r]) => {
                matches!(self.vertex(corner(r)).on, On::Patch(_))
                    && outer.iter().all(|n| self.vertex(corner(n)).on != On::Nothing)
            }
            (_, rest) => rest.is_empty(),
        };
        if let Some(other) = outer.first().and_then(dropped).filter(|_| may) {
            self.tets[number as usize] = Tet { label: other.label, is_kept: false, ..tet };
        }
    }

    /// Makes the best change of the edges around a tetrahedron, if any is better than none.
    fn reconnect(&mut self, tet: Tet, may_swap: bool) {
        let edges = EDGES.map(|[a, b]| [tet.corners[a], tet.corners[b]]);
        let swaps = edges
            .iter()
            .filter(|_| may_swap)
            .flat_map(|ends| self.swaps(*ends))
            .map(|change| (change, None));
        let pairs = edges.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]);
        let collapses =
            pairs.filter_map(|[from, to]| Some((self.collapse(from, to)?, Some([from, to]))));
        let rated = swaps
            .chain(collapses)
            .map(|(change, merged)| (self.rate_change(&change, [0.0; 3]), change, merged));
        let better = rated.filter(|(rating, change, _)| *rating > self.worst(&change.old) + 1e-4);
        let Some((_, change, merged)) = better.max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        if let Some([from, to]) = merged {
            for other in self.neighbours(from) {
                if let Some(chain) = self.sharp.remove(&edge(from, other)).filter(|_| other != to) {
                    self.sharp.insert(edge(to, other), chain);
                }
            }
        }
        self.apply(change);
    }

    /// With `stays_in_leaves` it aims lower and swaps no edges, except at the surface's sharp edges.
    pub fn mend(&mut self, stays_in_leaves: bool) -> Result<()> {
        let mut before = usize::MAX;
        for _ in 0..PASSES {
            let poor = gather(self.job, self.tets.len(), |tet| {
                self.is_poor(tet, stays_in_leaves).then_some(tet)
            })?;
            if poor.is_empty() || std::mem::replace(&mut before, poor.len()) == poor.len() {
                break;
            }
            let progress = self.job.progress("mend", poor.len() as u64);
            for tet in poor {
                for corner in 0..4 {
                    if self.is_poor(tet, stays_in_leaves) {
                        self.smooth(self.tets[tet as usize].corners[corner]);
                    }
                }
                if self.is_poor(tet, stays_in_leaves) {
                    self.reconnect(
                        self.tets[tet as usize],
                        !stays_in_leaves || self.is_on_sharp_edge(tet),
                    );
                }
                if self.is_poor(tet, stays_in_leaves) {
                    self.peel(tet);
                }
                progress.add(1)?;
            }
        }
        Ok(())
    }
}
