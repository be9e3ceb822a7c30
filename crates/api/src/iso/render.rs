//! Pictures of isosurfaces.

use std::path::Path;

use octweave_base::Result;
use octweave_iso::{Extraction, Index, Picture, Slab};
use octweave_volume::{Description, Placement};

use super::options::Iso;
use super::volume::Volume;

/// The size of a picture, and where it is seen from. z is up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct View(pub(crate) octweave_iso::View);

impl View {
    /// 1,024 pixels square, from 30° to the side and 20° above.
    pub fn new() -> Self {
        Self::default()
    }

    /// Pixels across and down, up to 16,384.
    pub fn size(mut self, width: u32, height: u32) -> Self {
        (self.0.width, self.0.height) = (width, height);
        self
    }

    /// Degrees from the front, anticlockwise when seen from above, and degrees above the horizon.
    /// The front is a patient's face, or else the side of least y.
    pub fn direction(mut self, azimuth: f64, elevation: f64) -> Self {
        (self.0.azimuth, self.0.elevation) = (azimuth, elevation);
        self
    }
}

impl Volume<'_> {
    /// Writes a shaded PNG of the surfaces, with no GPU or display. Rays go through the min-max
    /// octree. Finished surfaces, and those in curvilinear grids, are extracted and drawn instead.
    ///
    /// # Errors
    /// As [`Self::isosurface`], and if the view is out of range or writing fails.
    pub fn render(&self, iso: &Iso, view: &View, path: impl AsRef<Path>) -> Result<()> {
        self.paint(iso, view, path.as_ref()).map(drop)
    }

    /// Writes the picture, and returns whether it shows nothing.
    pub(crate) fn paint(&self, iso: &Iso, view: &View, path: &Path) -> Result<bool> {
        self.protect_inputs(path)?;
        view.0.check()?;
        let picture = self.picture(iso, view).map_err(|error| self.with_file(error))?;
        octweave_plot::write_shaded([view.0.width, view.0.height], &picture.pixels(), path)
            .map(|()| picture.is_empty())
    }

    fn picture(&self, iso: &Iso, View(view): &View) -> Result<Picture> {
        let least = |all: &Description| view.bytes() + Extraction::least_memory(all);
        let (slabs, job, request) = (self.slabs_for(iso, least)?, &self.job, &iso.request);
        let mut picture = Picture::new(&slabs.description, view)?;
        if iso.is_finished() || matches!(slabs.description.placement, Placement::Curvilinear(_)) {
            let surface =
                self.extract(&iso.clone().normals(true), &slabs, slabs.room - view.bytes())?;
            return picture.draw(&surface.inner, job).map(|()| picture);
        }
        slabs.sweep(&request.thresholds, job, |slab| {
            if slab.index.is_some() {
                return picture.cast(slab, &request.thresholds, request.close, job);
            }
            let tree = slab.tree(job)?;
            let index = Index { tree: &tree, shift: [0, 0, -(slab.planes.start as isize)] };
            picture.cast(
                &Slab { index: Some(index), ..slab.clone() },
                &request.thresholds,
                request.close,
                job,
            )
        })?;
        Ok(picture)
    }
}
