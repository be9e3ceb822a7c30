//! A gridded model whose samples have been read into tiles.

use octweave_volume::{Grid, TileReader};

use super::model::Model;
use super::quality::SharedQuality;
use super::void_policy::VOID;
use super::waves::Waves;

/// A model in tiles.
pub(crate) struct Loaded<'a> {
    pub model: &'a Model,
    /// The variables, and then any that are derived from them.
    pub grids: Vec<Grid>,
    /// Which grids are the wave speeds.
    pub vs: usize,
    pub vp: Option<usize>,
    /// Which grid sizes the elements, and which is above 0 in a fluid.
    pub speed: usize,
    pub wetness: Option<usize>,
    /// The ground's heights, and their negatives.
    pub heights: Option<[Grid; 2]>,
    pub waves: Waves,
    /// The tiles of each grid that a thread may cache.
    pub cached_tiles: usize,
    pub quality: SharedQuality,
}

impl Loaded<'_> {
    pub fn has_void_samples(&self) -> bool {
        self.speed != self.vs && self.grids[self.speed].bounds()[1] == VOID
    }

    pub fn tiles(&self, grid: usize) -> TileReader<'_> {
        TileReader::new(&self.grids[grid], self.cached_tiles)
    }
}
