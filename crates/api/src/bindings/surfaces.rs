//! Triangles that another language takes over, and hands back to be measured or written.

use std::path::{Path, PathBuf};

use octweave_base::output::protect_input;
use octweave_base::{Job, Message};
use octweave_surface::{Piece, Points};

use crate::{Error, Measures, Resources, Result, Surface, SurfaceFormat};

/// Each sheet's arrays.
pub fn into_pieces(mut surface: Surface) -> Result<Vec<Piece>> {
    (0..surface.crossings.len()).map(|sheet| surface.inner.take(sheet)).collect()
}

/// A triangle mesh whose arrays the other language owns, and may have changed.
pub struct LooseSheet {
    /// Its isovalue or label.
    pub value: f64,
    /// Its arrays.
    pub piece: Piece,
    /// Its unit of length.
    pub units: Option<String>,
}

impl LooseSheet {
    fn surface(self, job: &Job) -> Result<octweave_surface::Surface> {
        let (piece, has_normals) = (&self.piece, !self.piece.normals.is_empty());
        if piece.triangles.as_flattened().iter().any(|vertex| *vertex as usize >= piece.own) {
            return Err(Error::argument("a face names a vertex that there is not"));
        } else if has_normals && piece.normals.len() != piece.own {
            return Err(Error::argument("there must be a normal for each vertex"));
        }
        let is_double = matches!(piece.points, Points::Double(_));
        let mut surface =
            octweave_surface::Surface::new(vec![self.value], is_double, has_normals, job);
        surface.units = self.units;
        surface.push(self.piece, true).map(|()| surface)
    }

    /// As [`Surface::measure`].
    pub fn measure(self, resources: &Resources) -> Result<Measures> {
        let job = Job::new(resources)?;
        self.surface(&job)?.measure(&job)
    }

    /// As [`Surface::write`], for a sheet that came from these files.
    pub fn write(
        self,
        path: &Path,
        format: SurfaceFormat,
        inputs: &[PathBuf],
        resources: &Resources,
    ) -> Result<Vec<Message>> {
        inputs.iter().try_for_each(|input| protect_input(input, path))?;
        let job = Job::new(resources)?;
        octweave_export::surfaces::write(&self.surface(&job)?, path, format, &job)
    }
}

/// The warning that a surface faces inward. It is measured only if the volume's border suggests so.
pub fn inward_warning(surface: &Surface, iso: &crate::Iso) -> Result<Option<Message>> {
    let volume = if surface.may_face_inward { surface.measure()?.volume } else { None };
    Ok(iso.inward_warning(volume))
}
