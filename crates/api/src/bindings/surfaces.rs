//! Triangles that another language takes over, and hands back to be measured or written.

use std::path::{Path, PathBuf};

use octweave_base::output::protect_input;
use octweave_base::{Job, Message};
use octweave_surface::{Piece, Points, Rgb, Values};

use crate::{
    Colouring, Error, Iso, Measures, Resources, Result, Sheet, Surface, SurfaceFormat, View, Volume,
};

/// A sheet's arrays, and its sampled values.
pub fn into_piece(sheet: Sheet) -> (Piece, Vec<f32>) {
    (sheet.piece, sheet.samples)
}

/// Each sheet's name and colour, or none if they have no names.
pub fn sheet_looks(surface: &Surface) -> Vec<(String, Rgb)> {
    surface.inner.look.labels.clone()
}

/// As [`Volume::render`], with its warnings.
pub fn paint(volume: &Volume, iso: &Iso, view: &View, path: &Path) -> Result<Vec<Message>> {
    let mut warnings = Vec::new();
    volume.paint(iso, view, path, &mut warnings).map(|_| warnings)
}

/// A triangle mesh whose arrays the other language owns, and may have changed.
pub struct LooseSheet {
    /// Its isovalue or label.
    pub value: f64,
    /// Its arrays.
    pub piece: Piece,
    /// Its unit of length.
    pub units: Option<String>,
    /// Its label exactly, with its name and colour, if it has those.
    pub label: Option<(i128, String, Rgb)>,
    /// A value for each vertex, or none.
    pub samples: Vec<f32>,
    /// How those are coloured.
    pub colouring: Colouring,
}

impl LooseSheet {
    fn surface(self, job: &Job) -> Result<octweave_surface::Surface> {
        let (piece, has_normals) = (&self.piece, !self.piece.normals.is_empty());
        if piece.triangles.as_flattened().iter().any(|vertex| *vertex as usize >= piece.own) {
            return Err(Error::argument("a face names a vertex that there is not"));
        } else if has_normals && piece.normals.len() != piece.own {
            return Err(Error::argument("there must be a normal for each vertex"));
        } else if ![0, piece.own].contains(&self.samples.len()) {
            return Err(Error::argument("there must be a sample for each vertex"));
        }
        let is_double = matches!(piece.points, Points::Double(_));
        let mut surface =
            octweave_surface::Surface::new(vec![self.value], is_double, has_normals, job);
        surface.units = self.units;
        (surface.labels, surface.look.labels) =
            self.label.into_iter().map(|(label, name, colour)| (label, (name, colour))).unzip();
        let finite = self
            .samples
            .iter()
            .filter(|value| value.is_finite())
            .map(|value| [f64::from(*value); 2]);
        let found = finite.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        surface.look.shade =
            found.map(|found| self.colouring.shade(Values::Vertices(self.samples), found));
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

/// The warnings about its colours, and that it faces inward. It is measured only if the volume's border suggests so.
pub fn surface_warnings(surface: &Surface, iso: &Iso) -> Result<Vec<Message>> {
    let volume = if surface.may_face_inward { surface.measure()?.volume } else { None };
    Ok(surface.warnings.iter().cloned().chain(iso.inward_warning(volume)).collect())
}
