//! The walls between labels.

use std::path::PathBuf;

use octweave_api::{Walls, bindings};
use pyo3::prelude::*;

use crate::session::{Out, Session, out};
use crate::sheets::{SheetArrays, ViewKeywords, sheet_arrays, vertex_array};
use crate::spelling::spelled;
use crate::surface::format_of;
use crate::volume::{ColouringKeywords, Volume};

/// The keywords of `label_surfaces`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct WallKeywords {
    walls: String,
    region: Option<[[f64; 3]; 2]>,
    scale: f64,
    normals: bool,
    smooth: u32,
    decimate: f64,
    colouring: ColouringKeywords,
}

/// A label's voxels, volume, area and neighbours.
type Row = (u64, f64, f64, Vec<i128>);

/// The vertices, the triangles, each triangle's two places among some labels, and those labels.
type Shared = (Py<PyAny>, Out<u32>, Out<u32>, Vec<i128>);

#[pyclass(frozen, module = "octweave._core")]
pub struct LabelSurfaces {
    inner: octweave_api::LabelSurfaces,
    session: Session,
}

#[pymethods]
impl LabelSurfaces {
    #[new]
    fn new(py: Python, volume: &Volume, keywords: WallKeywords) -> PyResult<Self> {
        let WallKeywords { walls, region, scale, normals, smooth, decimate, colouring } = keywords;
        let colouring = colouring.colouring(py, &volume.session)?;
        let extract = |volume: crate::volume::WithSamples| {
            let walls = region
                .iter()
                .fold(walls.parse::<Walls>()?, |walls, [min, max]| walls.within(*min, *max));
            volume.label_surfaces(
                &walls
                    .scale(scale)
                    .normals(normals)
                    .smooth(smooth)
                    .decimate(decimate)
                    .colouring(colouring),
            )
        };
        Ok(Self { inner: volume.with(py, extract, None)?, session: volume.session.clone() })
    }

    /// The counts of labels, vertices and triangles, and the warnings.
    fn describe(&self) -> ([u64; 3], Vec<String>) {
        let (labels, warnings) = bindings::wall_facts(&self.inner);
        ([labels, self.inner.vertices(), self.inner.triangles()], spelled(warnings))
    }

    fn labels(&self) -> Vec<i128> {
        self.inner.labels()
    }

    /// Each label's name and colour.
    fn looks(&self) -> Vec<(String, [u8; 3])> {
        bindings::wall_looks(&self.inner)
    }

    fn shared(&self, py: Python) -> PyResult<Shared> {
        let (piece, labels) = self.session.run(py, || bindings::shared_walls(&self.inner))?;
        let [triangles, sides] = [piece.triangles.into_flattened(), piece.sides.into_flattened()]
            .map(|own| out(py, own));
        Ok((vertex_array(py, piece.points), triangles, sides, labels))
    }

    fn sheets(&self, py: Python) -> PyResult<Vec<SheetArrays>> {
        Ok(self
            .session
            .run(py, || self.inner.sheets())?
            .into_iter()
            .map(|sheet| sheet_arrays(py, sheet))
            .collect())
    }

    fn table(&self, py: Python) -> PyResult<Vec<Row>> {
        let rows = self.session.run(py, || self.inner.table())?.into_iter();
        Ok(rows.map(|row| (row.voxels, row.volume, row.area, row.neighbours)).collect())
    }

    fn write(&self, py: Python, path: PathBuf, format: &str, split: bool) -> PyResult<Vec<String>> {
        self.session.run(py, || {
            Ok(spelled(&bindings::write_walls(
                &self.inner,
                &path,
                format_of(format, &path)?,
                split,
            )?))
        })
    }

    fn write_table(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.session.run(py, || self.inner.write_table(path))
    }

    fn render(&self, py: Python, path: PathBuf, view: ViewKeywords) -> PyResult<()> {
        self.session.run(py, || self.inner.render(&view.view(), path))
    }
}
