//! Measures and writes triangles that Python holds.

use std::path::{Path, PathBuf};

use octweave_api::bindings::{LooseSheet, Piece, Points};
use octweave_api::{Colouring, Error, Result, SurfaceFormat};
use pyo3::prelude::*;

use crate::session::{In, Session};
use crate::spelling::spelled;
use crate::volume::ColouringKeywords;

/// Positions in single or double precision.
#[derive(FromPyObject)]
enum Vertices<'py> {
    Single(In<'py, f32>),
    Double(In<'py, f64>),
}

/// A value, with its vertices, triangles and normals.
#[derive(FromPyObject)]
pub struct Sheet<'py>(f64, Vertices<'py>, In<'py, u32>, In<'py, f32>);

impl Sheet<'_> {
    fn loose(&self, units: Option<String>) -> PyResult<LooseSheet> {
        let points = match &self.1 {
            Vertices::Single(all) => Points::Single(all.as_slice()?.as_chunks().0.to_vec()),
            Vertices::Double(all) => Points::Double(all.as_slice()?.as_chunks().0.to_vec()),
        };
        let triangles = self.2.as_slice()?.as_chunks().0.to_vec();
        let normals = self.3.as_slice()?.as_chunks().0.to_vec();
        let piece =
            Piece { sheet: 0, own: points.count(), points, normals, triangles, ..Piece::default() };
        Ok(LooseSheet {
            value: self.0,
            piece,
            units,
            label: None,
            samples: Vec::new(),
            colouring: Colouring::new(),
        })
    }
}

/// What a file says of a sheet beside its arrays, and the files that it came from.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct About<'py> {
    units: Option<String>,
    inputs: Vec<PathBuf>,
    label: Option<(i128, String, [u8; 3])>,
    samples: In<'py, f32>,
    colouring: ColouringKeywords,
}

#[pyfunction]
pub fn measure(py: Python, session: Session, sheet: Sheet) -> PyResult<(f64, Option<f64>)> {
    let sheet = sheet.loose(None)?;
    session.run(py, || sheet.measure(&session.resources).map(|found| (found.area, found.volume)))
}

#[pyfunction]
pub fn write_surface(
    py: Python,
    session: Session,
    sheet: Sheet,
    path: PathBuf,
    format: &str,
    about: About,
) -> PyResult<Vec<String>> {
    let About { units, inputs, label, samples, colouring } = about;
    let (samples, colouring) = (samples.as_slice()?.to_vec(), colouring.colouring(py, &session)?);
    let sheet = LooseSheet { label, samples, colouring, ..sheet.loose(units)? };
    session.run(py, || {
        Ok(spelled(&sheet.write(&path, format_of(format, &path)?, &inputs, &session.resources)?))
    })
}

pub fn format_of(name: &str, path: &Path) -> Result<SurfaceFormat> {
    octweave_api::commands::surface_format(name).ok_or_else(|| {
        Error::argument("a surface's format is ply, stl, obj, glb or vtp").in_file(path)
    })
}
