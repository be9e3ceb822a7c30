//! Rasterizes triangles into the depth buffer.

use octweave_base::vector::{Vector, add, cross, dot, scale, sub, unit};
use octweave_base::{Job, Result};
use octweave_surface::{Run, RunKind, Surface, widen};

use super::Picture;
use super::depth_buffer::{DepthBuffer, Hit};

impl Picture {
    /// Adds a surface, shaded by its normals or, if it has none, by its triangles'.
    pub fn draw(&mut self, surface: &Surface, job: &Job) -> Result<()> {
        self.draw_behind(surface, None, job)
    }

    /// The same, but only what lies behind the hits of another buffer.
    pub(super) fn draw_behind(
        &mut self,
        surface: &Surface,
        before: Option<&DepthBuffer>,
        job: &Job,
    ) -> Result<()> {
        self.allocate(job)?;
        let progress = job.progress("drawing", surface.triangles());
        (0..surface.values.len()).try_for_each(|sheet| {
            surface.for_each_run(
                (sheet, RunKind::Triangles),
                job.threads,
                &progress,
                |(): &mut (), run, _| {
                    run.range.clone().for_each(|triangle| self.rasterize(run, triangle, before));
                    Ok(())
                },
            )
        })
    }

    fn rasterize(&self, run: &Run, triangle: usize, before: Option<&DepthBuffer>) {
        let [a, b, c] = run.corners(triangle).map(|corner| self.camera.project(corner));
        // Sample centres are at half-integer coordinates.
        let [columns, rows] = [0, 1].map(|axis| {
            let (low, high) =
                (a[axis].min(b[axis]).min(c[axis]), a[axis].max(b[axis]).max(c[axis]));
            (low + 0.5) as usize..self.depth_buffer.size[axis].min((high + 0.5) as usize)
        });
        let (face, mut normals) = (cross(sub(b, a), sub(c, a)), None);
        for at in rows.flat_map(|y| columns.clone().map(move |x| [x, y])) {
            let (x, y) = (at[0] as f64 + 0.5, at[1] as f64 + 0.5);
            // Two triangles get exact opposites for their common edge, so no sample slips between.
            let edge = |p: Vector, q: Vector| (p[0] - x) * (q[1] - y) - (p[1] - y) * (q[0] - x);
            let areas = [edge(b, c), edge(c, a), edge(a, b)];
            let weights = scale(areas, 1.0 / (areas[0] + areas[1] + areas[2]));
            let depth = dot(weights, [a[2], b[2], c[2]]);
            if weights.iter().all(|weight| *weight >= 0.0)
                && depth < self.depth_buffer.depth(at) + 1.0 + self.depth_buffer.quantum
                // Two labels have the wall between them at one depth, and it counts once.
                && before.is_none_or(|before| depth > before.depth(at) + before.quantum + 0.05)
            {
                let normals = normals.get_or_insert_with(|| self.normals(run, triangle, face));
                let normal = (0..3).map(|n| scale(normals[n], weights[n])).fold([0.0; 3], add);
                self.depth_buffer.record(
                    at,
                    Hit { depth, normal, is_back: face[2] > 0.0, sheet: run.piece.sheet },
                );
            }
        }
    }

    /// The normals at a triangle's corners. At a crease, such as a cap's rim, the face normal is
    /// used.
    fn normals(&self, run: &Run, triangle: usize, face: Vector) -> [Vector; 3] {
        let face = unit(face).unwrap_or_default();
        run.piece.triangles[triangle].map(|vertex| {
            let normal =
                run.piece.normals.get(vertex as usize).map(|n| self.camera.rotate(widen(*n)));
            normal.filter(|normal| dot(*normal, face) > 0.5).unwrap_or(face)
        })
    }
}
