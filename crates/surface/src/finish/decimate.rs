//! Decimation in rounds, each of which collapses cheap edges that share no vertex.
//!
//! Vertices are sorted by height and dealt into patches that threads work on alone. The edges that
//! reach across patches follow on one thread. The patches do not depend on the threads.

use octweave_base::parallel::for_each_of;
use octweave_base::vector::{Vector, cross, dot, length, mix, sub, unit};
use octweave_base::{Error, Job, ProgressCounter, Result};

use super::collapse::{End, Frame, Patch, Vertex, price};
use super::fans::{Fans, borders, open_ends};
use super::quadric::Quadric;
use super::{bounds, fill, positions, renumbering, retain};
use crate::{Piece, Surface};

/// An edge, after its cost's bits, which sort as the cost does.
type Offer = (u32, [u32; 2]);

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

    /// Keeps about `ratio` of each sheet's triangles, and returns the share kept of all. That is
    /// more than was asked for where going on would change the topology or fold the surface.
    pub fn decimate(&mut self, ratio: f64, job: &Job) -> Result<f64> {
        Self::validate_ratio(ratio)?;
        let before = self.triangles();
        if ratio == 1.0 || before == 0 {
            return Ok(1.0);
        }
        let progress = job.progress("decimating", (before as f64 * (1.0 - ratio)) as u64);
        self.rework([160, 48], job, |mut piece| {
            let target = (piece.triangles.len() as f64 * ratio).ceil() as usize;
            let mut mesh = Mesh::new(&mut piece, job)?;
            mesh.reduce(target, job, &progress)?;
            drop(mesh.ends);
            piece.set_vertices(mesh.vertices.iter().map(|v| v.point).collect(), &mesh.fans, job)?;
            piece.triangles = mesh.triangles;
            piece.triangles.shrink_to_fit();
            Ok(piece)
        })?;
        Ok(self.triangles() as f64 / before as f64)
    }
}

struct Mesh {
    frame: Frame,
    vertices: Vec<Vertex>,
    ends: Vec<End>,
    triangles: Vec<[u32; 3]>,
    fans: Fans,
}

/// Takes a piece's vertices and triangles in an order that does not depend on how it was extracted.
fn sorted(piece: &mut Piece, points: Vec<Vector>) -> (Vec<Vertex>, Vec<[u32; 3]>) {
    let mut vertices: Vec<_> =
        (0..).zip(points).map(|(heir, point)| Vertex { point, heir }).collect();
    vertices.sort_unstable_by(|a, b| {
        let order = |axis: usize| a.point[axis].total_cmp(&b.point[axis]);
        order(2).then_with(|| order(1)).then_with(|| order(0))
    });
    let mut numbers = vec![0; vertices.len()];
    for (number, vertex) in (0..).zip(&mut vertices) {
        numbers[std::mem::replace(&mut vertex.heir, number) as usize] = number;
    }
    let mut triangles = std::mem::take(&mut piece.triangles);
    for triangle in &mut triangles {
        let [a, b, c] = triangle.map(|vertex| numbers[vertex as usize]);
        *triangle = [a, b, c].min([b, c, a]).min([c, a, b]);
    }
    triangles.sort_unstable_by_key(|[a, b, _]| u64::from(*a) << 32 | u64::from(*b));
    (vertices, triangles)
}

/// A vertex's planes: those of its triangles, and stiffer ones upright on its open edges.
fn end_of(frame: &Frame, vertices: &[Vertex], fan: &[[u32; 2]], vertex: usize) -> End {
    let here = frame.local(vertices[vertex].point);
    let spokes = |rim: &[u32; 2]| rim.map(|n| sub(frame.local(vertices[n as usize].point), here));
    let mut end = End { borders: borders(fan).min(2) as u8, ..End::default() };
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

impl Mesh {
    fn new(piece: &mut Piece, job: &Job) -> Result<Self> {
        let points = positions(piece);
        let ([low, high], is_double) =
            (bounds(&points), matches!(piece.points, crate::Points::Double(_)));
        let frame = Frame { origin: mix(low, high, 0.5), size: length(sub(high, low)), is_double };
        let (vertices, triangles) = sorted(piece, points);
        let fans = Fans::new(vertices.len(), &triangles)?;
        let mut ends = vec![End::default(); vertices.len()];
        fill(&mut ends, job, |vertex, end| {
            *end = end_of(&frame, &vertices, fans.of(vertex), vertex)
        })?;
        Ok(Self { frame, vertices, ends, triangles, fans })
    }

    fn reduce(&mut self, target: usize, job: &Job, progress: &ProgressCounter) -> Result<()> {
        // Cheap edges that may not collapse pile up, and then a round must look further.
        let mut reach = 1.0;
        while self.triangles.len() > target {
            let (count, excess) = (self.triangles.len(), self.triangles.len() - target);
            let share = reach * (2.0 * excess as f64 / count as f64).clamp(0.02, 0.3);
            let lost = self.round(self.cost_at(share), excess, job, progress)?;
            self.compact()?;
            if share >= 1.0 && lost <= count / 500 {
                break;
            }
            if (lost as f64) < 0.15 * share * count as f64 {
                reach *= 2.0;
            }
        }
        Ok(())
    }

    /// The edges from a vertex, such that each comes from one of its two.
    fn offers(&self, vertex: usize) -> impl Iterator<Item = Offer> {
        let fan = self.fans.of(vertex);
        let is_open = move |to| self.ends[vertex].borders > 0 && fan.iter().all(|rim| rim[1] != to);
        let others =
            fan.iter().map(|rim| rim[0]).filter(move |to| *to as usize > vertex || is_open(*to));
        others.map(move |to| {
            let ends = [&self.ends[vertex], &self.ends[to as usize]];
            let points = [self.vertices[vertex].point, self.vertices[to as usize].point];
            (price(&self.frame, ends, points).0.to_bits(), [vertex as u32, to])
        })
    }

    /// The cost that about this share of the edges do not pass.
    fn cost_at(&self, share: f64) -> u32 {
        let sample = (0..self.vertices.len()).step_by((self.vertices.len() / 4096) | 1);
        let mut costs: Vec<_> =
            sample.flat_map(|vertex| self.offers(vertex)).map(|offer| offer.0).collect();
        let rank = (share * costs.len() as f64) as usize;
        if rank < costs.len() { *costs.select_nth_unstable(rank).1 } else { u32::MAX }
    }

    /// For each patch of `size` vertices, its edges up to a cost, cheapest first.
    fn shortlists(
        &self,
        size: usize,
        most: u32,
        job: &Job,
        progress: &ProgressCounter,
    ) -> Result<Vec<Vec<Offer>>> {
        let mut lists = vec![Vec::new(); self.vertices.len().div_ceil(size)];
        let list = |(): &mut (), (patch, list): (usize, &mut Vec<Offer>)| {
            for vertex in patch * size..self.vertices.len().min(patch * size + size) {
                list.extend(self.offers(vertex).filter(|offer| offer.0 <= most));
            }
            list.sort_unstable_by_key(|(cost, edge)| u64::from(*cost) << 32 | u64::from(edge[1]));
            progress.add(0)
        };
        for_each_of(job.threads, lists.iter_mut().enumerate(), || (), list)?;
        Ok(lists)
    }

    /// Collapses edges up to a cost until `excess` triangles are gone. Returns how many are.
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
        let mut lists = self.shortlists(size, most, job, progress)?;
        let offered = lists.iter().map(Vec::len).sum::<usize>().max(1);
        let (frame, fans) = (self.frame, &self.fans);
        let parts = self.vertices.chunks_mut(size).zip(self.ends.chunks_mut(size));
        let tasks = parts.zip(&mut lists).enumerate();
        let lost = for_each_of(
            job.threads,
            tasks,
            || 0,
            |lost, (number, ((vertices, ends), list))| {
                let quota = (excess as f64 * list.len() as f64 / offered as f64) as usize;
                let patch = Patch {
                    frame,
                    fans,
                    first: number * size,
                    vertices,
                    ends,
                    rims: Default::default(),
                };
                *lost += accept(patch, list, quota, progress)?;
                Ok(())
            },
        )?;
        let lost: usize = lost.into_iter().sum();
        let mut rest = lists.concat();
        rest.sort_unstable();
        let (vertices, ends) = (&mut self.vertices[..], &mut self.ends[..]);
        let whole = Patch { frame, fans, first: 0, vertices, ends, rims: Default::default() };
        Ok(lost + accept(whole, &mut rest, excess.saturating_sub(lost), progress)?)
    }

    /// Drops what a round has collapsed.
    fn compact(&mut self) -> Result<()> {
        let is_kept = |vertex: usize| self.vertices[vertex].heir as usize == vertex;
        let mut numbers = renumbering(self.vertices.len(), is_kept);
        retain(&mut self.ends, is_kept);
        self.ends.iter_mut().for_each(|end| end.is_spent = false);
        let mut index = 0;
        self.vertices.retain_mut(|vertex| {
            let stays = vertex.heir as usize == index;
            vertex.heir = numbers[vertex.heir as usize];
            (numbers[index], index) = (vertex.heir, index + 1);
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

/// Collapses listed edges until `quota` triangles are gone, and returns how many are. The edges
/// that the patch could not judge, or did not come to, stay in the list.
fn accept(
    mut patch: Patch,
    list: &mut Vec<Offer>,
    quota: usize,
    progress: &ProgressCounter,
) -> Result<usize> {
    let mut lost = 0;
    list.retain(|(_, edge)| {
        lost >= quota || patch.collapse(*edge).map(|more| lost += more).is_none()
    });
    list.shrink_to_fit();
    progress.add(lost as u64)?;
    Ok(lost)
}
