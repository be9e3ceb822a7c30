//! The wavelength rule on a gridded model.

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f64x4};
use fearless_simd_macros::simd;
use octweave_base::{Lanes, Result};
use octweave_mesh::{Evaluator, RefineFlags, Rule, borders, row_bits};
use octweave_tree::{Cell, Domain, bits};
use octweave_volume::{AxisCache, AxisPosition, Minima, positions};

use super::loaded::Loaded;
use super::surface_rule::SurfaceRule;
use super::topography_sampler::TopographySampler;

/// Finds the least Vs in the cells of a brick.
pub(crate) struct SlowestVs<'a> {
    loaded: &'a Loaded<'a>,
    domain: &'a Domain,
    minima: Minima<'a>,
    topography: Option<TopographySampler<'a>>,
    places: [AxisCache<[AxisPosition; 5]>; 3],
}

impl<'a> SlowestVs<'a> {
    pub fn new(loaded: &'a Loaded, domain: &'a Domain) -> Self {
        Self {
            loaded,
            domain,
            minima: Minima::new(loaded.tiles(loaded.speed)),
            topography: TopographySampler::new(loaded, domain),
            places: Default::default(),
        }
    }

    /// See [`Minima::of_brick`].
    #[inline(always)]
    pub fn in_brick<S: Simd>(
        &mut self,
        simd: S,
        cell: Cell,
        asked: u64,
        exact: [f64; 2],
    ) -> [[f64x4<S>; 4]; 4] {
        let places = [0, 1, 2].lanes(|axis| {
            let find =
                || borders(self.domain, cell, axis).map(|x| self.loaded.model.axes[axis].locate(x));
            *self.places[axis].get(cell.level, cell.index[axis], find)
        });
        if self.topography.is_some()
            && let Some(least) = self.near_ground(simd, cell, &places, asked, exact)
        {
            return least;
        }
        self.minima.of_brick(
            simd,
            &places,
            |[x, y, z]| asked >> bits::position(x, y, z) & 1 == 1,
            exact,
        )
    }

    /// The same where the ground matters. A cell counts only up to the highest ground over it, and in
    /// a model that follows the ground it takes in every depth that any of its points may have.
    #[simd]
    fn near_ground<S: Simd>(
        &mut self,
        simd: S,
        cell: Cell,
        places: &[[AxisPosition; 5]; 3],
        asked: u64,
        exact: [f64; 2],
    ) -> Option<[[f64x4<S>; 4]; 4]> {
        let (topography, heights) = (self.topography.as_mut()?, borders(self.domain, cell, 2));
        let (lifts, [lowest, highest]) = (topography.lifts_model(), topography.ranges(simd, cell));
        if !lifts && lowest.as_flattened().iter().all(|ground| heights[4] <= *ground) {
            return None;
        }
        let mut least = [[f64x4::splat(simd, f64::INFINITY); 4]; 4];
        for [x, y, z] in positions([0; 3], [4; 3]) {
            let (bottom, top, ground) = (heights[z], heights[z + 1], [lowest[y][x], highest[y][x]]);
            if asked >> bits::position(x, y, z) & 1 == 0 || bottom >= ground[1] {
                continue;
            }
            let span = match lifts {
                true => [bottom - ground[1], (top - ground[0]).min(0.0)],
                false => [bottom, top.min(ground[1])],
            };
            let along_z = span.map(|z| self.loaded.model.axes[2].locate(z));
            let ends =
                [[places[0][x], places[0][x + 1]], [places[1][y], places[1][y + 1]], along_z];
            least[z][y].as_mut_slice()[x] = self.minima.of_box(simd, &ends, exact);
        }
        Some(least)
    }

    /// Fails if a tile could not be read since the last call.
    pub fn check(&mut self) -> Result<()> {
        self.minima.tiles.check()?;
        self.topography.as_mut().map_or(Ok(()), TopographySampler::check)
    }
}

/// Compares each cell's least Vs with its level's threshold, on one thread.
struct WavelengthEvaluator<'a> {
    slowest: SlowestVs<'a>,
    thresholds: [[f64; 2]; 32],
    /// The least Vs in the whole model.
    least: f64,
    simd: Level,
}

impl Rule for Loaded<'_> {
    fn evaluator<'a>(&'a self, domain: &'a Domain) -> Result<Box<dyn Evaluator + Send + 'a>> {
        let thresholds = self.waves.thresholds(domain);
        let (slowest, least) = (SlowestVs::new(self, domain), self.waves.slowest());
        let wavelength = WavelengthEvaluator { slowest, thresholds, least, simd: Level::new() };
        Ok(SurfaceRule::beside(
            wavelength,
            &self.waves,
            domain,
            TopographySampler::new(self, domain),
        ))
    }
}

impl WavelengthEvaluator<'_> {
    #[simd]
    fn evaluate_in<S: Simd>(&mut self, simd: S, cell: Cell, asked: u64) -> RefineFlags {
        let [floor, ceiling] = self.thresholds[(cell.level + 2) as usize];
        let mut flags = RefineFlags::default();
        if self.least >= ceiling {
            return flags;
        }
        let least = self.slowest.in_brick(simd, cell, asked, [floor, ceiling]);
        for z in 0..4 {
            for y in 0..4 {
                flags.split |= row_bits(least[z][y].simd_lt(ceiling).to_bitmask(), y, z);
                flags.deeper |= row_bits(least[z][y].simd_lt(floor).to_bitmask(), y, z);
            }
        }
        flags
    }
}

impl Evaluator for WavelengthEvaluator<'_> {
    fn evaluate(&mut self, cell: Cell, asked: u64) -> RefineFlags {
        dispatch!(self.simd, simd => self.evaluate_in(simd, cell, asked))
    }

    fn check(&mut self) -> Result<()> {
        self.slowest.check()
    }
}
