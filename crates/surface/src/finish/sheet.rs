//! What all finishing steps do with a sheet: take it out whole, and put the result back.

use octweave_base::vector::{Vector, unit};
use octweave_base::{Job, Result, message, option};

use super::arrays::fill;
use super::fans::{Fans, fan_area};
use crate::{EMPTY_BOUNDS, Piece, Points, Surface, narrow, union};

impl Surface {
    /// Applies `change` to each sheet that has triangles, as one piece. Fails first unless the
    /// budget also holds the scratch memory of `change`, given in bytes for each vertex and each
    /// triangle.
    pub(crate) fn map_sheets(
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
            // Enough for the costliest step, even though a larger budget keeps all of the surface
            // in memory.
            let advice = (job.reserve + self.triangles() * if self.has_sides { 300 } else { 240 })
                .max(least)
                .div_ceil(1 << 20);
            return Err(job.too_small(least).with_hint(message![
                "finishing holds the surface in memory; try ",
                option("memory").word(format!("{advice}MiB"))
            ]));
        }
        for sheet in 0..sheets {
            if self.counts()[sheet][1] > 0 {
                let room = self.sheet_bytes(sheet);
                let piece = change(self.take(sheet, job.threads)?)?;
                self.is_double = matches!(piece.points, Points::Double(_));
                let resident = piece.bytes() <= room || sheet + 1 == sheets;
                self.push(piece, resident)?;
            }
        }
        Ok(())
    }
}

/// A piece's own vertices, in double precision.
pub(super) fn positions(piece: &Piece) -> Vec<Vector> {
    (0..piece.own).map(|vertex| piece.points.get(vertex)).collect()
}

pub(super) fn bounds(points: &[Vector]) -> [Vector; 2] {
    points.iter().map(|point| [*point; 2]).fold(EMPTY_BOUNDS, union)
}

impl Piece {
    /// Replaces the vertices. Normals, if it has any, now come from the triangles.
    pub(super) fn set_vertices(
        &mut self,
        points: Vec<Vector>,
        fans: &Fans,
        job: &Job,
    ) -> Result<()> {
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
