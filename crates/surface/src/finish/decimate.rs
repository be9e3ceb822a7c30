//! Decimation by quadric error, in rounds. Each round collapses cheap edges that share no vertex.
//!
//! Vertices are sorted by z and divided into patches, each of which one thread works on. The edges
//! that reach across patches follow on one thread. The patches do not depend on the number of
//! threads.

use octweave_base::parallel::for_each_of;
use octweave_base::vector::{Vector, cross, dot, length, mix, sub, unit};
use octweave_base::{Error, Job, ProgressCounter, Result};

use super::arrays::{fill, renumbering, retain};
use super::collapse::{EdgeEnd, MeshVertex, Patch, QuadricFrame, collapse_cost};
use super::fans::{Fans, borders, open_ends};
use super::quadric::Quadric;
use super::sheet::{bounds, positions};
use crate::{Piece, Surface};

/// An edge that may collapse: the bits of its `f32` cost, which sort as the cost does, and its
/// ends.
type Candidate = (u32, [u32; 2]);

impl Surface {
    /// Fails unless [`Self::decimate`] takes this ratio.
    pub fn validate_ratio(ratio: f64) -> Result<()> {
        match ratio > 0.0 && ratio <= 1.0 {
            true => Ok(()),
            false => Err(Error::argument(
                "decimate takes the share of triangles to keep, which must be above 0 and at most 1",
            )),
        }
    }

    /// Keeps about `ratio` of each sheet's triangles, and returns the fraction kept overall. That
    /// is more than was asked for where going on would change the topology or fold the surface.
    pub fn decimate(&mut self, ratio: f64, job: &Job) -> Result<f64> {
        Self::validate_ratio(ratio)?;
        let before = self.triangles();
        if ratio == 1.0 || before == 0 {
            return Ok(1.0);
        }
        let progress = job.progress("decimating", (before as f64 * (1.0 - ratio)) as u64);
        self.map_sheets([160, 48], job, |mut piece| {
            let target = (piece.triangles.len() as f64 * ratio).ceil() as usize;
            let mut decimator = Decimator::new(&mut piece, job)?;
            decimator.reduce(target, job, &progress)?;
            drop(decimator.ends);
            piece.set_vertices(
                decimator.vertices.iter().map(|v| v.point).collect(),
                &decimator.fans,
                job,
            )?;
            piece.triangles = decimator.triangles;
            piece.triangles.shrink_to_fit();
            Ok(piece)
        })?;
        Ok(self.triangles() as f64 / before as f64)
    }
}

/// One sheet while it is decimated.
struct Decimator {
    frame: QuadricFrame,
    vertices: Vec<MeshVertex>,
    ends: Vec<EdgeEnd>,
    triangles: Vec<[u32; 3]>,
    fans: Fans,
}

/// Takes a piece's vertices and triangles in an order that does not depend on how it was extracted.
fn sorted(piece: &mut Piece, points: Vec<Vector>) -> (Vec<MeshVertex>, Vec<[u32; 3]>) {
    let mut vertices: Vec<_> =
        (0..).zip(points).map(|(merged_into, point)| MeshVertex { point, merged_into }).collect();
    vertices.sort_unstable_by(|a, b| {
        let order = |axis: usize| a.point[axis].total_cmp(&b.point[axis]);
        order(2).then_with(|| order(1)).then_with(|| order(0))
    });
    let mut numbers = vec![0; vertices.len()];
    for (number, vertex) in (0..).zip(&mut vertices) {
        numbers[std::mem::replace(&mut vertex.merged_into, number) as usize] = number;
    }
    let mut triangles = std::mem::take(&mut piece.triangles);
    for triangle in &mut triangles {
        let [a, b, c] = triangle.map(|vertex| numbers[vertex as usize]);
        *triangle = [a, b, c].min([b, c, a]).min([c, a, b]);
    }
    triangles.sort_unstable_by_key(|[a, b, _]| u64::from(*a) << 32 | u64::from(*b));
    (vertices, triangles)
}

/// A vertex's first quadric: the planes of its triangles, and heavier planes through its open
/// edges, perpendicular to the surface.
fn initial_end(
    frame: &QuadricFrame,
    vertices: &[MeshVertex],
    fan: &[[u32; 2]],
    vertex: usize,
) -> EdgeEnd {
    let here = frame.local(vertices[vertex].point);
    let spokes = |rim: &[u32; 2]| rim.map(|n| sub(frame.local(vertices[n as usize].point), here));
    let mut end = EdgeEnd { borders: borders(fan).min(2) as u8, ..EdgeEnd::default() };
    let mut add = |normal: Vector, weight: f64| {
        end.quadric =
            end.quadric.plus(Quadric::plane(here, unit(normal).unwrap_or_default(), weight));
    };
    fan.iter().map(spokes).map(|[u, v]| cross(u, v)).for_each(|normal| add(normal, length(normal)));
    for side in 0..2 {
        for spokes in open_ends(fan, side).map(spokes) {
            let edge = spokes[side];
            add(cross(cross(spokes[0], spokes[1]), edge), 10.0 * dot(edge, edge));
        }
    }
    end
}

impl Decimator {
    fn new(piece: &mut Piece, job: &Job) -> Result<Self> {
        let points = positions(piece);
        let ([low, high], is_double) =
            (bounds(&points), matches!(piece.points, crate::Points::Double(_)));
        let frame =
            QuadricFrame { origin: mix(low, high, 0.5), size: length(sub(high, low)), is_double };
        let (vertices, triangles) = sorted(piece, points);
        let fans = Fans::new(vertices.len(), &triangles)?;
        let mut ends = vec![EdgeEnd::default(); vertices.len()];
        fill(&mut ends, job, |vertex, end| {
            *end = initial_end(&frame, &vertices, fans.of(vertex), vertex)
        })?;
        Ok(Self { frame, vertices, ends, triangles, fans })
    }

    /// Runs rounds until `target` triangles are left, or hardly any edge can collapse.
    fn reduce(&mut self, target: usize, job: &Job, progress: &ProgressCounter) -> Result<()> {
        // Cheap edges that may not collapse pile up, and then a round must consider more edges.
        let mut reach = 1.0;
        while self.triangles.len() > target {
            let (count, excess) = (self.triangles.len(), self.triangles.len() - target);
            let fraction = reach * (2.0 * excess as f64 / count as f64).clamp(0.02, 0.3);
            let removed = self.round(self.cost_quantile(fraction), excess, job, progress)?;
            self.compact()?;
            if fraction >= 1.0 && removed <= count / 500 {
                break;
            }
            if (removed as f64) < 0.15 * fraction * count as f64 {
                reach *= 2.0;
            }
        }
        Ok(())
    }

    /// The edges from a vertex. Over all vertices, each edge is listed once.
    fn candidates(&self, vertex: usize) -> impl Iterator<Item = Candidate> {
        let fan = self.fans.of(vertex);
        let is_open = move |to| self.ends[vertex].borders > 0 && fan.iter().all(|rim| rim[1] != to);
        let others =
            fan.iter().map(|rim| rim[0]).filter(move |to| *to as usize > vertex || is_open(*to));
        others.map(move |to| {
            let ends = [&self.ends[vertex], &self.ends[to as usize]];
            let points = [self.vertices[vertex].point, self.vertices[to as usize].point];
            (collapse_cost(&self.frame, ends, points).0.to_bits(), [vertex as u32, to])
        })
    }

    /// This quantile of the edges' costs, estimated from a sample.
    fn cost_quantile(&self, fraction: f64) -> u32 {
        let sample = (0..self.vertices.len()).step_by((self.vertices.len() / 4096) | 1);
        let mut costs: Vec<_> = sample
            .flat_map(|vertex| self.candidates(vertex))
            .map(|candidate| candidate.0)
            .collect();
        let rank = (fraction * costs.len() as f64) as usize;
        if rank < costs.len() { *costs.select_nth_unstable(rank).1 } else { u32::MAX }
    }

    /// For each patch of `size` vertices, its edges that cost at most `most`, cheapest first.
    fn candidate_lists(
        &self,
        size: usize,
        most: u32,
        job: &Job,
        progress: &ProgressCounter,
    ) -> Result<Vec<Vec<Candidate>>> {
        let mut lists = vec![Vec::new(); self.vertices.len().div_ceil(size)];
        let list = |(): &mut (), (patch, list): (usize, &mut Vec<Candidate>)| {
            for vertex in patch * size..self.vertices.len().min(patch * size + size) {
                list.extend(self.candidates(vertex).filter(|candidate| candidate.0 <= most));
            }
            list.sort_unstable_by_key(|(cost, edge)| u64::from(*cost) << 32 | u64::from(edge[1]));
            progress.add(0)
        };
        for_each_of(job.threads, lists.iter_mut().enumerate(), || (), list)?;
        Ok(lists)
    }

    /// Collapses edges that cost at most `most` until `excess` triangles are removed. Returns how
    /// many were.
    fn round(
        &mut self,
        most: u32,
        excess: usize,
        job: &Job,
        progress: &ProgressCounter,
    ) -> Result<usize> {
        let count = self.vertices.len();
        // A plane holds about count^(2/3) vertices, and a patch should be several planes thick.
        let size = count.div_ceil(1 << (count.ilog2() / 3).saturating_sub(3)).max(1 << 13);
        let mut lists = self.candidate_lists(size, most, job, progress)?;
        let listed = lists.iter().map(Vec::len).sum::<usize>().max(1);
        let (frame, fans) = (self.frame, &self.fans);
        let parts = self.vertices.chunks_mut(size).zip(self.ends.chunks_mut(size));
        let tasks = parts.zip(&mut lists).enumerate();
        let removed = for_each_of(
            job.threads,
            tasks,
            || 0,
            |removed, (number, ((vertices, ends), list))| {
                let quota = (excess as f64 * list.len() as f64 / listed as f64) as usize;
                let patch = Patch {
                    frame,
                    fans,
                    first: number * size,
                    vertices,
                    ends,
                    rims: Default::default(),
                };
                *removed += collapse_listed(patch, list, quota, progress)?;
                Ok(())
            },
        )?;
        let removed: usize = removed.into_iter().sum();
        let mut rest = lists.concat();
        rest.sort_unstable();
        let (vertices, ends) = (&mut self.vertices[..], &mut self.ends[..]);
        let whole = Patch { frame, fans, first: 0, vertices, ends, rims: Default::default() };
        Ok(removed + collapse_listed(whole, &mut rest, excess.saturating_sub(removed), progress)?)
    }

    /// Drops the vertices and triangles that a round has collapsed, and renumbers the rest.
    fn compact(&mut self) -> Result<()> {
        let is_kept = |vertex: usize| self.vertices[vertex].merged_into as usize == vertex;
        let mut numbers = renumbering(self.vertices.len(), is_kept);
        retain(&mut self.ends, is_kept);
        self.ends.iter_mut().for_each(|end| end.is_locked = false);
        let mut index = 0;
        self.vertices.retain_mut(|vertex| {
            let stays = vertex.merged_into as usize == index;
            vertex.merged_into = numbers[vertex.merged_into as usize];
            (numbers[index], index) = (vertex.merged_into, index + 1);
            stays
        });
        self.triangles.retain_mut(|triangle| {
            let [a, b, c] = triangle.map(|vertex| numbers[vertex as usize]);
            *triangle = [a, b, c];
            a != b && b != c && c != a
        });
        // The old fans go first, so that there are never two sets.
        self.fans = Fans::new(0, &[])?;
        self.fans = Fans::new(self.vertices.len(), &self.triangles)?;
        Ok(())
    }
}

/// Collapses listed edges until `quota` triangles are removed, and returns how many were. Edges
/// that reach out of the patch, or were not tried, stay in the list.
fn collapse_listed(
    mut patch: Patch,
    list: &mut Vec<Candidate>,
    quota: usize,
    progress: &ProgressCounter,
) -> Result<usize> {
    let mut removed = 0;
    list.retain(|(_, edge)| {
        removed >= quota || patch.collapse(*edge).map(|more| removed += more).is_none()
    });
    list.shrink_to_fit();
    progress.add(removed as u64)?;
    Ok(removed)
}
