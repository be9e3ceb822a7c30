//! A picture while it is being made. `cast` and `raster` add to it, and `shade` reads it.

use octweave_base::{Job, Result};
use octweave_volume::Description;

use super::View;
use super::camera::Camera;
use super::depth_buffer::{DepthBuffer, SUPERSAMPLING};

/// An image of a volume's surfaces, to which slabs or triangles are added.
pub struct Picture {
    pub(super) view: View,
    pub(super) camera: Camera,
    pub(super) depth_buffer: DepthBuffer,
}

impl Picture {
    /// An empty picture that frames the whole volume.
    pub fn new(description: &Description, view: &View) -> Result<Self> {
        view.check()?;
        let size = [view.width, view.height].map(|side| side as usize * SUPERSAMPLING);
        Ok(Self {
            view: *view,
            camera: Camera::new(description, view, size),
            depth_buffer: DepthBuffer::new(size),
        })
    }

    /// Its size and direction.
    pub fn view(&self) -> &View {
        &self.view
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
}
