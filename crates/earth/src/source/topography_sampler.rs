//! Topography: the height of the ground at a point, and its range over the cells of a brick.

use fearless_simd::Simd;
use fearless_simd::prelude::*;
use octweave_base::Result;
use octweave_mesh::borders;
use octweave_tree::{Cell, Domain};
use octweave_volume::{AxisCache, AxisPosition, Minima, TileReader};

use super::loaded::Loaded;
use super::topography::Topography;

/// Looks up the ground's height, on one thread.
pub(crate) struct TopographySampler<'a> {
    ground: &'a Topography,
    domain: &'a Domain,
    /// The heights and their negatives, whose least is the greatest height.
    minima: [Minima<'a>; 2],
    places: [AxisCache<AxisPosition>; 2],
}

impl<'a> TopographySampler<'a> {
    pub fn new(loaded: &'a Loaded, domain: &'a Domain) -> Option<Self> {
        let (ground, grids) = (loaded.model.void_policy.ground.as_ref()?, loaded.heights.as_ref()?);
        let minima =
            grids.each_ref().map(|grid| Minima::new(TileReader::new(grid, loaded.cached_tiles)));
        Some(Self { ground, domain, minima, places: Default::default() })
    }

    pub fn lifts_model(&self) -> bool {
        self.ground.lifts_model
    }

    /// The height at the centre of a column of cells.
    pub fn height(&mut self, level: i32, index: [u32; 2]) -> f64 {
        let [x, y] = [0, 1].map(|axis| {
            let centre = || self.domain.coordinate(axis, level, f64::from(index[axis]) + 0.5);
            *self.places[axis].get(level, index[axis], || self.ground.axes[axis].locate(centre()))
        });
        let [a, b, c, d, ..] = self.minima[0].tiles.corners([x, y, AxisPosition::at(0)]);
        let (south, north) = (a + x.share * (b - a), c + x.share * (d - c));
        south + y.share * (north - south)
    }

    /// The least and the greatest height over each column of a cell's grandchildren, as `[y][x]`.
    pub fn ranges<S: Simd>(&mut self, simd: S, cell: Cell) -> [[[f64; 4]; 4]; 2] {
        let [x, y] =
            [0, 1].map(|a| borders(self.domain, cell, a).map(|x| self.ground.axes[a].locate(x)));
        let (places, exact) =
            ([x, y, [AxisPosition::at(0); 5]], [f64::NEG_INFINITY, f64::INFINITY]);
        let [low, negated] = self.minima.each_mut().map(|minima| {
            minima.of_brick(simd, &places, |[_, _, z]| z == 0, exact)[0].map(|row| row.to_array())
        });
        [low, negated.map(|row| row.map(|height| -height))]
    }

    pub fn check(&mut self) -> Result<()> {
        self.minima.iter_mut().try_for_each(|minima| minima.tiles.check())
    }
}
