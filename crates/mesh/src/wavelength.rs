//! The wavelength rule: a cell splits while its longest edge exceeds `Vs / (ppw × fmax)`, where Vs
//! is the least value in the closed cell.

use fearless_simd::{Level, Simd, dispatch, f64x4, prelude::*};
use fearless_simd_macros::simd;
use octweave_base::Lanes;
use octweave_base::Result;
use octweave_tree::{Cell, Domain, bits};
use octweave_volume::{AxisCache, Minima, Place};

use crate::model::Loaded;
use crate::rule::{Judge, Rule, Verdict, borders, row_bits};

/// The longest edge at a level.
pub(crate) fn longest_edge(domain: &Domain, level: u8) -> f64 {
    domain.cell_size(level).into_iter().fold(0.0, f64::max)
}

impl Loaded<'_> {
    /// The Vs below which a cell at `level` splits, exact to the last bit of the rule's formula.
    /// It is 0 if the floor keeps every cell from splitting.
    pub fn threshold(&self, domain: &Domain, level: u8) -> f64 {
        let (edge, waves) = (longest_edge(domain, level), self.model.ppw * self.model.fmax);
        let splits = |vs: f64| edge > vs / waves;
        // Positive floats sort as their bits do.
        let (mut low, mut high) = (0, f64::INFINITY.to_bits());
        while low < high {
            let middle = low + (high - low) / 2;
            if splits(f64::from_bits(middle)) { low = middle + 1 } else { high = middle }
        }
        if splits(self.model.vs_min) { f64::from_bits(low) } else { 0.0 }
    }

    /// Whether the rule is still unmet at `level`, where refinement stops.
    pub fn is_cut_short(&self, domain: &Domain, level: u8) -> bool {
        self.slowest() < self.threshold(domain, level)
    }
}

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
    thresholds: [f64; 33],
    /// The least Vs in the whole model.
    least: f64,
    simd: Level,
}

impl Rule for Loaded<'_> {
    fn judge<'a>(&'a self, domain: &'a Domain) -> Result<Box<dyn Judge + Send + 'a>> {
        let thresholds = std::array::from_fn(|level| self.threshold(domain, level as u8));
        let (slowest, least) = (SlowestVs::new(self, domain), self.slowest());
        Ok(Box::new(WavelengthJudge { slowest, thresholds, least, simd: Level::new() }))
    }
}

impl WavelengthJudge<'_> {
    #[simd]
    fn evaluate<S: Simd>(&mut self, simd: S, cell: Cell, asked: u64) -> Verdict {
        let level = (cell.level + 2) as usize;
        // A child's least value is no less than its parent's, but for rounding.
        let (ceiling, floor) = (self.thresholds[level], self.thresholds[level + 1] * (1.0 + 1e-9));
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
