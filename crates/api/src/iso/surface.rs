//! An extracted surface.

use std::fmt;
use std::path::{Path, PathBuf};

use octweave_base::output::protect_input;
use octweave_base::{Job, Message, Result};
use octweave_export::surfaces;
use octweave_export::surfaces::SurfaceFormat;
use octweave_iso::CrossingCounts;
use octweave_surface::{Measures, Piece, Points};

use crate::warnings::texts;

/// Triangles with shared vertices, facing outward: one [`Sheet`] for each value or label. What does
/// not fit in the memory budget waits in the temporary folder.
pub struct Surface {
    pub(crate) inner: octweave_surface::Surface,
    pub(crate) crossings: Vec<CrossingCounts>,
    pub(crate) job: Job,
    pub(crate) inputs: Vec<PathBuf>,
    /// Those about its names and colours.
    pub(crate) warnings: Vec<Message>,
    /// Whether one side of the volume is wholly inside, as it is around a surface that faces inward.
    pub(crate) may_face_inward: bool,
    /// The components that were dropped.
    pub(crate) dropped: u64,
    /// The share of the triangles that decimation left.
    pub(crate) kept: f64,
    /// The share by which it changed the area.
    pub(crate) distortion: f64,
    /// Reading, extracting and finishing.
    pub(crate) seconds: [f64; 3],
}

/// The surface of one value or label, in memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Sheet {
    value: f64,
    label: Option<i128>,
    pub(crate) piece: Piece,
    pub(crate) samples: Vec<f32>,
}

/// Positions in the world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Vertices<'a> {
    /// Where single precision keeps all vertices apart.
    F32(&'a [[f32; 3]]),
    /// Where the grid reaches more than 4,096 of its steps from the origin, as at UTM coordinates.
    F64(&'a [[f64; 3]]),
}

impl Surface {
    /// The vertices of all sheets.
    pub fn vertices(&self) -> u64 {
        self.inner.vertices()
    }

    /// The triangles of all sheets.
    pub fn triangles(&self) -> u64 {
        self.inner.triangles()
    }

    /// The cells without NaN that have corners both inside and outside, summed over the sheets.
    pub fn active_cells(&self) -> u64 {
        self.crossings.iter().map(|sheet| sheet.active_cells).sum()
    }

    /// Those cells' crossed edges. Caps and the centres of some loops are further vertices.
    pub fn edge_vertices(&self) -> u64 {
        self.crossings.iter().map(|sheet| sheet.edge_vertices).sum()
    }

    /// The area, volume and bounds of all sheets together, in one pass.
    ///
    /// # Errors
    /// If the temporary folder cannot be read, or the work is cancelled.
    pub fn measure(&self) -> Result<Measures> {
        self.inner.measure(&self.job)
    }

    /// Writes a file, and returns warnings about what the format has lost.
    ///
    /// # Errors
    /// If the format cannot hold so much, the file would replace the volume's, or writing fails.
    pub fn write(&self, path: impl AsRef<Path>, format: SurfaceFormat) -> Result<Vec<String>> {
        self.save(path.as_ref(), format).map(|warnings| texts(&warnings))
    }

    pub(crate) fn save(&self, path: &Path, format: SurfaceFormat) -> Result<Vec<Message>> {
        self.inputs.iter().try_for_each(|input| protect_input(input, path))?;
        surfaces::write(&self.inner, path, format, &self.job)
    }

    /// The sheets as arrays, in the order of their values as given, whatever the budget. A sheet
    /// that was extracted in one piece is not copied.
    ///
    /// # Errors
    /// If the system has no memory for them, or the temporary folder cannot be read.
    pub fn into_sheets(self) -> Result<Vec<Sheet>> {
        Sheet::all(self.inner)
    }
}

impl fmt::Debug for Surface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Surface")
            .field("values", &self.inner.values)
            .field("vertices", &self.vertices())
            .field("triangles", &self.triangles())
            .finish_non_exhaustive()
    }
}

impl Sheet {
    pub(crate) fn all(mut surface: octweave_surface::Surface) -> Result<Vec<Self>> {
        let count = surface.values.len();
        let sheet = |sheet: usize| {
            let piece = surface.take(sheet, 1)?;
            let samples = surface
                .look
                .shade
                .as_ref()
                .map(|shade| shade.values.of_piece(&piece))
                .unwrap_or_default();
            Ok(Self {
                value: surface.values[sheet],
                label: surface.labels.get(sheet).copied(),
                piece,
                samples,
            })
        };
        (0..count).map(sheet).collect()
    }

    /// Its label exactly, if it has one.
    pub fn label(&self) -> Option<i128> {
        self.label
    }

    /// The second volume's value at each vertex, or none if there is no such volume.
    pub fn samples(&self) -> &[f32] {
        &self.samples
    }

    /// Its isovalue or label.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Where its vertices are.
    pub fn vertices(&self) -> Vertices<'_> {
        match &self.piece.points {
            Points::Single(points) => Vertices::F32(points),
            Points::Double(points) => Vertices::F64(points),
        }
    }

    /// An outward unit vector for each vertex, or none if they were not asked for.
    pub fn normals(&self) -> &[[f32; 3]] {
        &self.piece.normals
    }

    /// Three vertices each, anticlockwise when seen from outside.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.piece.triangles
    }
}
