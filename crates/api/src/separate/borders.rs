//! The surface that divides space between objects.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use octweave_base::output::{Draft, protect_input};
use octweave_base::{Error, Job, Resources, Result};
use octweave_export::surfaces::{SurfaceFormat, draft_borders};
use octweave_geometry::{AnyScene, Bounds};
use octweave_read_objects::ObjectFiles;
use octweave_separate::BorderMesh;

use super::scene::Scene;
use super::voronoi::Voronoi;

/// The Voronoi diagram of objects in 3D: triangles with shared vertices, each between two objects.
/// Those around an object's region close it, except at the clip.
#[derive(Clone)]
pub struct Borders {
    pub(crate) mesh: BorderMesh,
    precision: f64,
    pub(crate) bounds: Bounds<3>,
    pub(crate) about: Arc<ObjectFiles>,
    pub(crate) warning: Option<octweave_base::Message>,
}

impl Scene {
    /// The surface between the Voronoi regions of objects in 3D. Its time and memory go with the
    /// inverse square of the precision, and a region thinner than that may be missed.
    ///
    /// # Errors
    /// If the objects are in 2D, the clip is not a box with some volume, the precision is not positive
    /// or too fine for the budget, or the work is cancelled.
    pub fn borders(&self, how: &Voronoi) -> Result<Borders> {
        let AnyScene::Solid(scene) = &self.scenes else {
            return Err(Error::argument("objects in the plane have regions, not borders"));
        };
        how.validate_in_space()?;
        let (bounds, (precision, warning)) = (how.box_in(scene)?, how.precision_in(scene));
        let mesh = octweave_separate::borders(scene, &bounds, precision, &self.job)?;
        Ok(Borders { mesh, precision, bounds, about: self.about.clone(), warning })
    }
}

impl Borders {
    /// The triangles' corners.
    pub fn vertices(&self) -> &[[f64; 3]] {
        &self.mesh.vertices
    }

    /// Three vertices each, anticlockwise as seen from the second object of their pair.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.mesh.triangles
    }

    /// Each triangle's two objects, the lower first. They come in order.
    pub fn pairs(&self) -> &[[u32; 2]] {
        &self.mesh.pairs
    }

    /// How far a triangle may be from a true border.
    pub fn precision(&self) -> f64 {
        self.precision
    }

    /// Writes VTP or PLY, in which each triangle has its pair as `a` and `b`, or OBJ with a group
    /// `between_A_B` for each pair.
    ///
    /// # Errors
    /// For another format, if the file would replace an input, or if the write fails.
    pub fn write(&self, path: impl AsRef<Path>, format: SurfaceFormat) -> Result<()> {
        self.draft(path.as_ref(), format)?.publish()
    }

    pub(crate) fn draft(&self, path: &Path, format: SurfaceFormat) -> Result<Draft> {
        self.about.files.iter().try_for_each(|input| protect_input(input, path))?;
        draft_borders(&self.mesh, path, format, &Job::new(&Resources::new())?)
    }
}

impl fmt::Debug for Borders {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Borders")
            .field("triangles", &self.triangles().len())
            .finish_non_exhaustive()
    }
}
