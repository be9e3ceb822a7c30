//! Surfaces on their way out, as arrays and as pictures.

use octweave_api::bindings::{self, Points};
use octweave_api::{Sheet, View};
use pyo3::prelude::*;

use crate::session::{Out, out};

/// Vertices, triangles, normals and samples.
pub type SheetArrays = (Py<PyAny>, Out<u32>, Out<f32>, Out<f32>);

pub fn vertex_array(py: Python, points: Points) -> Py<PyAny> {
    match points {
        Points::Single(points) => out(py, points.into_flattened()).into_any(),
        Points::Double(points) => out(py, points.into_flattened()).into_any(),
    }
}

pub fn sheet_arrays(py: Python, sheet: Sheet) -> SheetArrays {
    let (piece, samples) = bindings::into_piece(sheet);
    let normals = out(py, piece.normals.into_flattened());
    (
        vertex_array(py, piece.points),
        out(py, piece.triangles.into_flattened()),
        normals,
        out(py, samples),
    )
}

/// The keywords of `render`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ViewKeywords {
    size: [u32; 2],
    direction: [f64; 2],
    zoom: f64,
    center: Option<[f64; 3]>,
    legend: bool,
}

impl ViewKeywords {
    pub fn view(&self) -> View {
        let Self { size: [width, height], direction: [azimuth, elevation], zoom, center, legend } =
            *self;
        let view =
            View::new().size(width, height).direction(azimuth, elevation).zoom(zoom).legend(legend);
        center.into_iter().fold(view, View::center)
    }
}
