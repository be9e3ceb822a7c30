//! Refines along the ground: the topography, or else the top of the domain.

use fearless_simd::{Level, dispatch};
use octweave_base::Result;
use octweave_mesh::{Evaluator, RefineFlags, borders};
use octweave_tree::{Cell, Domain, bits};

use super::topography_sampler::TopographySampler;
use super::waves::{Waves, longest_edge};

/// Splits what another rule splits, and the cells at the ground that are too large.
pub(crate) struct SurfaceRule<'a, E> {
    other: E,
    size: f64,
    domain: &'a Domain,
    topography: Option<TopographySampler<'a>>,
}

impl<'a, E: Evaluator + Send + 'a> SurfaceRule<'a, E> {
    /// Both rules, or the other alone if no size is asked for.
    pub fn beside(
        other: E,
        waves: &Waves,
        domain: &'a Domain,
        topography: Option<TopographySampler<'a>>,
    ) -> Box<dyn Evaluator + Send + 'a> {
        match waves.settings.surface_size {
            Some(size) => Box::new(Self { other, size, domain, topography }),
            None => Box::new(other),
        }
    }
}

impl<E: Evaluator> Evaluator for SurfaceRule<'_, E> {
    fn evaluate(&mut self, cell: Cell, asked: u64) -> RefineFlags {
        let (mut flags, edge) =
            (self.other.evaluate(cell, asked), longest_edge(self.domain, (cell.level + 2) as u8));
        if edge <= self.size {
            return flags;
        }
        let (heights, top) = (
            borders(self.domain, cell, 2),
            self.domain.origin()[2] + self.domain.edges()[2][2].max(0.0),
        );
        let ranges = self
            .topography
            .as_mut()
            .map(|ground| dispatch!(Level::new(), simd => ground.ranges(simd, cell)));
        for bit in bits::each(asked) {
            let [x, y, z] = bits::coordinates(bit as u32);
            let [lowest, highest] =
                [0, 1].map(|end| ranges.map_or(top, |ranges| ranges[end][y][x].min(top)));
            // A cell that the ground cuts may be void, and then the one below it is the top element.
            let [bottom, upper] = [f64::min, f64::max].map(|pick| pick(heights[z], heights[z + 1]));
            if bottom < highest && upper > lowest - self.size / 2.0 {
                flags.split |= 1 << bit;
                flags.deeper |= u64::from(edge / 2.0 > self.size) << bit;
            }
        }
        flags
    }

    fn check(&mut self) -> Result<()> {
        self.other.check().and(self.topography.as_mut().map_or(Ok(()), TopographySampler::check))
    }
}
