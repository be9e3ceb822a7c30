//! A picture while it is being made. `cast` and `raster` add to it, and `shade` reads it.

use octweave_base::vector::{Vector, add};
use octweave_base::{Job, Result};
use octweave_volume::Description;

use super::View;
use super::camera::Camera;
use super::depth_buffer::{DepthBuffer, Hit, SUPERSAMPLING};

/// An image of a volume's surfaces, to which slabs or triangles are added.
pub struct Picture {
    pub(super) view: View,
    pub(super) camera: Camera,
    pub(super) depth_buffer: DepthBuffer,
    /// The samples between the first rays.
    pub(super) first_step: usize,
}

impl Picture {
    /// An empty picture that frames the whole volume.
    pub fn new(description: &Description, view: &View) -> Result<Self> {
        view.check()?;
        let size = [view.width, view.height].map(|side| side as usize * SUPERSAMPLING);
        let camera = Camera::new(description, view, size);
        Ok(Self {
            view: *view,
            depth_buffer: DepthBuffer::new(size, camera.far),
            camera,
            first_step: SUPERSAMPLING,
        })
    }

    /// Whether no surface has been seen.
    pub fn is_empty(&self) -> bool {
        !self.depth_buffer.has_hits()
    }

    /// Allocates the depth buffer when it is first needed, if the budget allows.
    pub(super) fn allocate(&mut self, job: &Job) -> Result<()> {
        let least = job.reserve + self.view.bytes();
        if self.depth_buffer.is_unallocated() && least > job.memory {
            return Err(job.too_small(least));
        }
        self.depth_buffer.allocate()
    }

    /// The world's point of a sample's hit.
    pub(super) fn point(&self, [x, y]: [usize; 2], hit: &Hit) -> Vector {
        add(self.camera.corner(), self.camera.span([x as f64 + 0.5, y as f64 + 0.5, hit.depth]))
    }

    /// The sheet and the world's point that every second pixel of every second row shows.
    pub fn seen(&self) -> impl Iterator<Item = (usize, Vector)> {
        let [columns, rows] =
            self.depth_buffer.size.map(|size| (0..size).step_by(2 * SUPERSAMPLING));
        let samples = rows.flat_map(move |y| columns.clone().map(move |x| [x, y]));
        samples
            .filter_map(|at| self.depth_buffer.hit(at).map(|hit| (hit.sheet, self.point(at, &hit))))
    }
}
