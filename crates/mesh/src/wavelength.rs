//! The wavelength rule on a gridded model.

use fearless_simd::{Level, Simd, dispatch, f64x4, prelude::*};
use fearless_simd_macros::simd;
use octweave_base::Lanes;
use octweave_base::Result;
use octweave_tree::{Cell, Domain, bits};
use octweave_volume::{AxisCache, Minima, Place};

use crate::model::Loaded;
use crate::rule::{Judge, Rule, Verdict, borders, row_bits};

/// Finds the least Vs in the cells of a brick.
pub(crate) struct SlowestVs<'a> {
    loaded: &'a Loaded<'a>,
    domain: &'a Domain,
    pub minima: Minima<'a>,
    places: [AxisCache<[Place; 5]>; 3],
}

impl<'a> SlowestVs<'a> {
    pub fn new(loaded: &'a Loaded, domain: &'a Domain) -> Self {
        Self {
            loaded,
            domain,
            minima: Minima::new(loaded.tiles(loaded.vs)),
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
        self.minima.of_brick(
            simd,
            &places,
            |[x, y, z]| asked >> bits::position(x, y, z) & 1 == 1,
            exact,
        )
    }
}

struct WavelengthJudge<'a> {
    slowest: SlowestVs<'a>,
    thresholds: [[f64; 2]; 32],
    /// The least Vs in the whole model.
    least: f64,
    simd: Level,
}

impl Rule for Loaded<'_> {
    fn judge<'a>(&'a self, domain: &'a Domain) -> Result<Box<dyn Judge + Send + 'a>> {
        let thresholds = self.waves.thresholds(domain);
        let (slowest, least) = (SlowestVs::new(self, domain), self.waves.slowest());
        Ok(Box::new(WavelengthJudge { slowest, thresholds, least, simd: Level::new() }))
    }
}

impl WavelengthJudge<'_> {
    #[simd]
    fn evaluate<S: Simd>(&mut self, simd: S, cell: Cell, asked: u64) -> Verdict {
        let [floor, ceiling] = self.thresholds[(cell.level + 2) as usize];
        let mut verdict = Verdict::default();
        if self.least >= ceiling {
            return verdict;
        }
        let least = self.slowest.in_brick(simd, cell, asked, [floor, ceiling]);
        for z in 0..4 {
            for y in 0..4 {
                verdict.split |= row_bits(least[z][y].simd_lt(ceiling).to_bitmask(), y, z);
                verdict.deeper |= row_bits(least[z][y].simd_lt(floor).to_bitmask(), y, z);
            }
        }
        verdict
    }
}

impl Judge for WavelengthJudge<'_> {
    fn judge(&mut self, cell: Cell, asked: u64) -> Verdict {
        dispatch!(self.simd, simd => self.evaluate(simd, cell, asked))
    }

    fn check(&mut self) -> Result<()> {
        self.slowest.minima.tiles.check()
    }
}
