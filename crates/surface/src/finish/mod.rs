//! From a raw surface to one that prints. Each step holds one whole sheet in memory at a time.

mod collapse;
mod components;
mod decimate;
mod fans;
mod quadric;
mod smooth;
#[cfg(test)]
mod tests;

use octweave_base::parallel::for_each_of;
use octweave_base::vector::{Vector, add, cross, sub, unit};
use octweave_base::{Job, Result, message, option};

use self::fans::Fans;
pub(crate) use self::smooth::Wall;
use crate::measure::{NOWHERE, union};
use crate::surface::narrow;
use crate::{Piece, Points, Surface};

impl Surface {
    /// Replaces each sheet that has triangles. Beside the sheet, `change` may use so many bytes
    /// for each vertex and each triangle.
    fn rework(
        &mut self,
        [per_vertex, per_triangle]: [u64; 2],
        job: &Job,
        mut change: impl FnMut(Piece) -> Result<Piece>,
    ) -> Result<()> {
        let sheets = self.values.len();
        let own = 12 * (1 + u64::from(self.is_double) + u64::from(self.has_normals));
        let work = |[v, t]: &[u64; 2]| v * (own + per_vertex) + t * (12 + per_triangle);
        let held: u64 = (0..sheets).map(|sheet| self.sheet_bytes(sheet)).sum();
        let least = job.reserve + held + self.counts().iter().map(work).max().unwrap_or(0);
        if least > job.memory {
            // Enough for the dearest step, when the larger budget keeps all of the surface in memory.
            let advice = (job.reserve + self.triangles() * 240).max(least).div_ceil(1 << 20);
            return Err(job.too_small(least).with_hint(message![
                "finishing holds the surface in memory; try ",
                option("memory").word(format!("{advice}MiB"))
            ]));
        }
        for sheet in 0..sheets {
            if self.counts()[sheet][1] > 0 {
                let room = self.sheet_bytes(sheet);
                let piece = change(self.take(sheet)?)?;
                let resident = piece.bytes() <= room || sheet + 1 == sheets;
                self.push(piece, resident)?;
            }
        }
        Ok(())
    }
}

/// Sets each item from its index, on all threads.
pub(crate) fn fill<T: Send>(
    items: &mut [T],
    job: &Job,
    set: impl Fn(usize, &mut T) + Sync,
) -> Result<()> {
    const PART: usize = 1 << 13;
    let task = |(): &mut (), (part, items): (usize, &mut [T])| {
        (part * PART..).zip(items).for_each(|(index, item)| set(index, item));
        Ok(())
    };
    for_each_of(job.threads, items.chunks_mut(PART).enumerate(), || (), task).map(drop)
}

pub(crate) fn positions(piece: &Piece) -> Vec<Vector> {
    (0..piece.own).map(|vertex| piece.points.get(vertex)).collect()
}

pub(crate) fn bounds(points: &[Vector]) -> [Vector; 2] {
    points.iter().map(|point| [*point; 2]).fold(NOWHERE, union)
}

/// Twice the area of the triangles around a vertex, as a vector.
#[inline(always)]
fn fan_area(points: &[Vector], fans: &Fans, vertex: usize) -> Vector {
    let spoke = |to: u32| sub(points[to as usize], points[vertex]);
    fans.of(vertex).iter().fold([0.0; 3], |sum, [a, b]| add(sum, cross(spoke(*a), spoke(*b))))
}

impl Piece {
    /// Replaces the vertices. Normals, if it has any, now come from the triangles.
    fn set_vertices(&mut self, points: Vec<Vector>, fans: &Fans, job: &Job) -> Result<()> {
        self.own = points.len();
        self.normals.truncate(self.own);
        self.normals.shrink_to_fit();
        fill(&mut self.normals, job, |vertex, normal| {
            *normal = narrow(unit(fan_area(&points, fans, vertex)).unwrap_or([0.0, 0.0, 1.0]));
        })?;
        self.points = match self.points {
            Points::Single(_) => Points::Single(points.iter().copied().map(narrow).collect()),
            Points::Double(_) => Points::Double(points),
        };
        Ok(())
    }
}

/// Keeps the items whose index passes a test.
pub(crate) fn retain<T>(items: &mut Vec<T>, is_kept: impl Fn(usize) -> bool) {
    let mut indices = 0..;
    items.retain(|_| indices.next().is_some_and(&is_kept));
    items.shrink_to_fit();
}

/// For each of `count` items, how many before it are kept.
pub(crate) fn renumbering(count: usize, is_kept: impl Fn(usize) -> bool) -> Vec<u32> {
    let mut kept = 0;
    let number = |index| {
        let number = kept;
        kept += u32::from(is_kept(index));
        number
    };
    (0..count).map(number).collect()
}
