//! Decimation by quadric error that keeps walls shared.
//!
//! A vertex within one wall may merge with any neighbour. One on a line where walls meet may only merge along
//! that line, and one where lines meet never moves.

use octweave_base::vector::{Vector, cross, dot, length, mix, sub, unit};
use octweave_base::{Job, Result};

use super::{MAY_PINCH, Walls};
use crate::finish::{Quadric, QuadricFrame, fill};
use crate::{EMPTY_BOUNDS, Piece, Points, Surface, narrow, union};

/// The most triangles that a collapse may leave around a vertex.
const MAX_VALENCE: usize = 30;

/// A triangle that has been removed has this as its first corner.
const GONE: u32 = u32::MAX;

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Rank {
    #[default]
    Wall,
    Line,
    Fixed,
}

#[derive(Clone, Default)]
pub(super) struct Vertex {
    pub point: Vector,
    quadric: Quadric,
    rank: Rank,
    triangles: Vec<u32>,
}

/// A collapse's cost, the vertex that goes, and the one that stays.
type Candidate = (f32, [u32; 2]);

pub(super) struct Decimator {
    pub frame: QuadricFrame,
    pub vertices: Vec<Vertex>,
    triangles: Vec<[u32; 3]>,
    pub sides: Vec<[u32; 2]>,
}

impl Decimator {
    fn new(piece: Piece, job: &Job) -> Result<Self> {
        let points = (0..piece.own).map(|vertex| piece.points.get(vertex));
        let [low, high] = points.clone().map(|point| [point; 2]).fold(EMPTY_BOUNDS, union);
        let is_double = matches!(piece.points, Points::Double(_));
        let frame =
            QuadricFrame { origin: mix(low, high, 0.5), size: length(sub(high, low)), is_double };
        let mut vertices = Vec::from_iter(points.map(|point| Vertex {
            point,
            triangles: Vec::with_capacity(6),
            ..Vertex::default()
        }));
        for (number, triangle) in (0..).zip(&piece.triangles) {
            let [a, b, c] = triangle.map(|vertex| frame.local(vertices[vertex as usize].point));
            let normal = cross(sub(b, a), sub(c, a));
            let plane = Quadric::plane(a, unit(normal).unwrap_or_default(), length(normal));
            for vertex in triangle {
                let own = &mut vertices[*vertex as usize];
                own.quadric = own.quadric.plus(plane);
                own.triangles.push(number);
            }
        }
        let (mut ranks, mut all) = (
            vec![Rank::Wall; vertices.len()],
            Self { frame, vertices, triangles: piece.triangles, sides: piece.sides },
        );
        fill(&mut ranks, job, |vertex, rank| *rank = all.rank(vertex as u32))?;
        all.vertices.iter_mut().zip(ranks).for_each(|(vertex, rank)| vertex.rank = rank);
        Ok(all)
    }

    /// For each triangle at a vertex, its number and its next two corners.
    #[inline]
    pub fn rims(&self, vertex: u32) -> impl Iterator<Item = (u32, [u32; 2])> + Clone {
        self.vertices[vertex as usize].triangles.iter().map(move |number| {
            match self.triangles[*number as usize] {
                [own, a, b] | [b, own, a] | [a, b, own] if own == vertex => (*number, [a, b]),
                _ => unreachable!("the triangle has the vertex"),
            }
        })
    }

    /// The triangles at an edge, each with its third corner.
    #[inline]
    fn tips(&self, [from, to]: [u32; 2]) -> impl Iterator<Item = (u32, u32)> + Clone {
        self.rims(from)
            .filter(move |(_, rim)| rim.contains(&to))
            .map(move |(number, [a, b])| (number, a ^ b ^ to))
    }

    fn is_line(&self, edge: [u32; 2]) -> bool {
        self.vertices[edge[1] as usize].rank > Rank::Wall && self.tips(edge).count() > 2
    }

    fn rank(&self, vertex: u32) -> Rank {
        let mut lines = Vec::from_iter(
            self.rims(vertex)
                .flat_map(|own| own.1)
                .filter(|other| self.tips([vertex, *other]).count() > 2),
        );
        lines.sort_unstable();
        lines.dedup();
        let sides = |(number, _): (u32, u32)| self.sides[number as usize];
        let has_all_walls = |others: &dyn Fn([u32; 2]) -> bool| {
            self.rims(vertex).all(|(number, _)| others(sides((number, 0))))
        };
        let first = self.rims(vertex).next().map(|(number, _)| sides((number, 0)));
        match lines[..] {
            [] if has_all_walls(&|own| Some(own) == first) => Rank::Wall,
            [_, _]
                if lines.iter().all(|end| {
                    has_all_walls(&|own| self.tips([vertex, *end]).any(|tip| sides(tip) == own))
                }) =>
            {
                Rank::Line
            }
            _ => Rank::Fixed,
        }
    }

    /// What a collapse costs, and where the merged vertex goes.
    #[inline]
    fn cost(&self, edge: [u32; 2]) -> (f32, Vector) {
        let [a, b] = edge.map(|end| &self.vertices[end as usize]);
        let (quadric, from, to) =
            (a.quadric.plus(b.quadric), self.frame.local(a.point), self.frame.local(b.point));
        let point = if a.rank < b.rank {
            b.point
        } else {
            self.frame.stored(quadric.best(mix(from, to, 0.5)))
        };
        // Where the surface is flat, short edges go first.
        let stretch = 1e-4 * quadric.weight() * dot(sub(to, from), sub(to, from));
        ((quadric.error(self.frame.local(point)) + stretch).sqrt() as f32, point)
    }

    /// The cheapest collapse of a vertex. With `is_checked`, of those that are allowed.
    fn candidate(&self, from: u32, is_checked: bool) -> Option<Candidate> {
        let rank = Some(self.vertices[from as usize].rank).filter(|rank| *rank < Rank::Fixed)?;
        let ends = self
            .rims(from)
            .flat_map(|(_, [a, b])| [Some(a), (rank == Rank::Line).then_some(b)])
            .flatten();
        let edges =
            ends.map(|to| [from, to]).filter(|edge| rank == Rank::Wall || self.is_line(*edge));
        let costs = edges
            .map(|edge| (self.cost(edge), edge))
            .filter(|((_, point), edge)| !is_checked || self.is_allowed(*edge, *point));
        costs.map(|((cost, _), edge)| (cost, edge)).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Whether a collapse keeps the topology of all walls and lines, and leaves no triangle turned over or thin.
    fn is_allowed(&self, edge @ [from, to]: [u32; 2], point: Vector) -> bool {
        let (tips, is_on_line) =
            (self.tips(edge).map(|tip| tip.1), self.vertices[from as usize].rank == Rank::Line);
        let rest = |[own, other]: [u32; 2]| {
            self.rims(own).map(|own| own.1).filter(move |rim| !rim.contains(&other))
        };
        let is_tip = |vertex: u32| tips.clone().any(|tip| tip == vertex);
        let joins = |[a, b]: [u32; 2]| {
            rest([to, from]).any(|rim| {
                [a, b].iter().any(|own| rim.contains(own) && !is_tip(*own))
                    || rim == [a, b]
                    || rim == [b, a]
            })
        };
        let stays_fair = |edge: [u32; 2]| {
            rest(edge).all(|rim| {
                let [b, c] = rim.map(|vertex| self.vertices[vertex as usize].point);
                self.frame.may_move([self.vertices[edge[0] as usize].point, point], b, c)
            })
        };
        (1..=MAX_VALENCE).contains(&(rest(edge).count() + rest([to, from]).count()))
            && tips.clone().next().is_some()
            && !rest(edge).any(joins)
            && !(is_on_line
                && (!self.is_line(edge)
                    || tips
                        .clone()
                        .any(|tip| self.is_line([from, tip]) && self.is_line([to, tip]))))
            && stays_fair(edge)
            && (point == self.vertices[to as usize].point || stays_fair([to, from]))
    }

    /// Returns how many triangles it has removed.
    fn collapse(&mut self, [from, to]: [u32; 2], point: Vector) -> usize {
        let (Vertex { quadric, triangles, .. }, mut removed) =
            (std::mem::take(&mut self.vertices[from as usize]), 0);
        for number in triangles {
            let triangle = &mut self.triangles[number as usize];
            if triangle.contains(&to) {
                triangle.iter().for_each(|vertex| {
                    self.vertices[*vertex as usize].triangles.retain(|own| *own != number)
                });
                (triangle[0], removed) = (GONE, removed + 1);
            } else {
                *triangle = triangle.map(|own| if own == from { to } else { own });
                self.vertices[to as usize].triangles.push(number);
            }
        }
        let own = &mut self.vertices[to as usize];
        (own.point, own.quadric) = (point, own.quadric.plus(quadric));
        removed
    }

    /// In each round, the cheapest collapses that share no vertex are made.
    fn reduce(&mut self, target: usize, job: &Job) -> Result<()> {
        let (mut count, mut is_blocked) = (self.triangles.len(), vec![false; self.vertices.len()]);
        let (mut alive, progress) = (
            Vec::from_iter(0..self.vertices.len() as u32),
            job.progress("decimating", (count - target) as u64),
        );
        while count > target {
            let mut found = vec![None; alive.len()];
            fill(&mut found, job, |n, own| {
                *own = self.candidate(alive[n], is_blocked[alive[n] as usize])
            })?;
            let (mut found, before) = (Vec::from_iter(found.into_iter().flatten()), count);
            found.sort_unstable_by_key(|(cost, [from, _])| (cost.to_bits(), *from));
            found.truncate((found.len() * 2 / 5).max(found.len().min(8)));
            let (mut is_locked, mut has_learnt) = (vec![false; self.vertices.len()], false);
            for (_, edge) in found {
                if count > target && !edge.iter().any(|end| is_locked[*end as usize]) {
                    let point = self.cost(edge).1;
                    if self.is_allowed(edge, point) {
                        count -= self.collapse(edge, point);
                        edge.iter().for_each(|end| is_locked[*end as usize] = true);
                    } else {
                        has_learnt |= !std::mem::replace(&mut is_blocked[edge[0] as usize], true);
                    }
                }
            }
            alive.retain(|vertex| !self.vertices[*vertex as usize].triangles.is_empty());
            progress.add((before - count) as u64)?;
            if before - count <= before / 2000 && !has_learnt {
                break;
            }
        }
        Ok(())
    }

    fn into_piece(self) -> Piece {
        let (mut points, mut numbers) = (Vec::new(), Vec::new());
        for vertex in self.vertices {
            numbers.push(points.len() as u32);
            points.extend((!vertex.triangles.is_empty()).then_some(vertex.point));
        }
        let kept =
            self.triangles.into_iter().zip(self.sides).filter(|(triangle, _)| triangle[0] != GONE);
        let (triangles, sides) = kept
            .map(|(triangle, sides)| (triangle.map(|vertex| numbers[vertex as usize]), sides))
            .unzip();
        let (own, links) = (points.len(), vec![MAY_PINCH; points.len()]);
        let points = if self.frame.is_double {
            Points::Double(points)
        } else {
            Points::Single(points.into_iter().map(narrow).collect())
        };
        Piece { points, own, triangles, sides, links, ..Piece::default() }
    }
}

impl Walls {
    /// Keeps about `ratio` of the triangles, and each label's volume. Returns the share that it has kept, and
    /// the number of labels whose volume is off by more than 2%.
    pub fn decimate(&mut self, ratio: f64, job: &Job) -> Result<(f64, usize)> {
        Surface::validate_ratio(ratio)?;
        let before = self.surface.triangles();
        if ratio == 1.0 || before == 0 {
            return Ok((1.0, 0));
        }
        let mut misfits = 0;
        self.change([250, 10], job, |piece, voxels| {
            let mut decimator = Decimator::new(piece, job)?;
            let volumes = decimator.volumes(voxels.len());
            decimator.reduce((before as f64 * ratio).ceil() as usize, job)?;
            misfits = decimator.restore(&volumes, job)?;
            Ok(decimator.into_piece())
        })?;
        Ok((self.surface.triangles() as f64 / before as f64, misfits))
    }
}
