//! What an extraction is asked for, and what it counts.

use fearless_simd::Level;

use crate::Threshold;

/// What to extract.
#[derive(Clone, Debug)]
pub struct ExtractOptions {
    /// One for each sheet.
    pub thresholds: Vec<Threshold>,
    /// Whether to cap the surface at the volume's border.
    pub close: bool,
    /// Whether vertices get normals.
    pub normals: bool,
    /// The SIMD instruction set.
    pub level: Level,
}

impl ExtractOptions {
    /// Open surfaces with normals, on the best instruction set.
    pub fn new(thresholds: Vec<Threshold>) -> Self {
        Self { thresholds, close: false, normals: true, level: Level::new() }
    }
}

/// A sheet's counts that depend only on the samples, and not on how cells are triangulated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CrossingCounts {
    /// The cells without NaN that have corners on both sides.
    pub active_cells: u64,
    /// Their crossed edges.
    pub edge_vertices: u64,
}
