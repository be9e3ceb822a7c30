//! A choice among the kinds of surface.

use octweave_base::Result;
use octweave_geometry::Bounds;

use super::facets::Facets;
use super::implicit::Implicit;
use super::surface::Surface;
use super::{Ground, Image, Part};
use crate::frame::Frame;

/// What to fit a mesh to.
pub enum Target {
    /// Closed surfaces of triangles.
    Part(Part),
    /// A scan's isosurface, or the walls between its labels.
    Image(Image),
    /// The ground.
    Ground(Ground),
}

impl Target {
    /// The memory that it takes while a mesh is fitted to it.
    pub fn bytes(&self) -> u64 {
        match self {
            Self::Part(part) => 4 * part.bytes(),
            Self::Image(image) => image.bytes(),
            Self::Ground(ground) => 8 * ground.heights.len() as u64,
        }
    }

    /// Its surface in a mesh's lattice. `size` is that of the usual element on it.
    pub(crate) fn surface<'a>(
        &'a self,
        frame: &Frame,
        size: f64,
        threads: usize,
    ) -> Result<Box<dyn Surface + 'a>> {
        Ok(match self {
            Self::Part(part) => Box::new(Facets::new(part, frame, size, threads)?),
            Self::Image(image) => Box::new(Implicit(image.placed(frame))),
            Self::Ground(ground) => Box::new(Implicit((ground, frame.clone()))),
        })
    }

    /// A box of the lattice that holds the region of label 1.
    pub(crate) fn bounds(&self, frame: &Frame) -> Bounds<3> {
        let mut all = Bounds { min: [f64::NEG_INFINITY; 3], max: [f64::INFINITY; 3] };
        match self {
            Self::Part(part) => {
                let corners = part.triangles().flat_map(|(facet, _)| facet);
                all = corners
                    .fold(Bounds::EMPTY, |all, at| all.union(&Bounds::at(frame.to_lattice(at))));
            }
            Self::Ground(ground) if frame.domain.is_box() => {
                let summit = ground.heights.iter().copied().fold(f64::MIN, f64::max);
                all.max[2] = frame.to_lattice([0.0, 0.0, summit])[2];
            }
            _ => {}
        }
        all
    }
}
