//! How far the top of a stored mesh is from the true ground.

use std::path::Path;

use octweave_base::text::rounded;
use octweave_base::{Message, Result, message, option};
use octweave_store::{Finder, Found, Store};
use octweave_tree::{Cell, Domain};

use super::loaded::Loaded;
use super::quality::Quality;
use super::topography_sampler::TopographySampler;

/// The ground is compared at this many points along x and along y.
const SAMPLES: u32 = 128;

/// Finds the top of the mesh in columns of the finest cells.
struct Probe<'a> {
    domain: &'a Domain,
    finder: Finder<'a>,
    ground: TopographySampler<'a>,
    level: i32,
}

impl Probe<'_> {
    /// The leaf that holds a finest cell, and whether it is an element.
    fn leaf(&mut self, index: [u32; 3]) -> Result<(Cell, bool)> {
        let cell = Cell { index, level: self.level };
        let is_element = matches!(self.finder.find(cell)?, Found::Element(..));
        Ok((cell.ancestor(self.level - self.finder.run().parent.level - 1), is_element))
    }

    /// The true ground's height in a column, and the mesh's. There is none where the model itself
    /// is void under the ground.
    fn heights(&mut self, [i, j]: [u32; 2]) -> Result<Option<[f64; 2]>> {
        let (domain, level) = (self.domain, self.level);
        let (cells, z) =
            (u64::from(domain.roots()[2]) << level, |k: u64| domain.coordinate(2, level, k as f64));
        let ground = self.ground.height(level, [i, j]).min(z(cells));
        if ground <= z(0) {
            return Ok(None);
        }
        let mut k = (((ground - z(0)) / (z(cells) - z(0)) * cells as f64) as u64).min(cells - 1);
        let goes_up = self.leaf([i, j, k as u32])?.1;
        loop {
            let (leaf, is_element) = self.leaf([i, j, k as u32])?;
            let [bottom, top] =
                [0, 1].map(|end| (u64::from(leaf.index[2]) + end) << (level - leaf.level));
            let is_air = z(bottom) + z(top)
                > 2.0 * self.ground.height(leaf.level, [leaf.index[0], leaf.index[1]]);
            k = match (goes_up, is_element) {
                (true, true) if top < cells => top,
                (_, true) => return Ok(Some([ground, z(top)])),
                (true, false) => return Ok(Some([ground, z(bottom)])),
                (false, false) if !is_air => return Ok(None),
                (false, false) if bottom == 0 => return Ok(Some([ground, z(0)])),
                (false, false) => bottom - 1,
            };
        }
    }
}

impl Loaded<'_> {
    /// Measures the staircase of the mesh at `path`, and warns if it hides the relief.
    pub fn measure_staircase(&self, path: &Path) -> Result<Option<Message>> {
        if self.heights.is_none() {
            return Ok(None);
        }
        let store = Store::open(path)?;
        store.cache.reset(4 << 20);
        let domain = &store.header().domain;
        let (ground, level) = (
            TopographySampler::new(self, domain).expect("it has heights"),
            domain.max_level().into(),
        );
        let mut probe = Probe { domain, finder: Finder::new(&store, None), ground, level };
        let (mut errors, mut range) = (Vec::new(), [f64::INFINITY, f64::NEG_INFINITY]);
        for sample in 0..SAMPLES * SAMPLES {
            // Z-order keeps the search within a few blocks.
            let step = |axis: u32| {
                (0..SAMPLES.ilog2()).map(|bit| (sample >> (2 * bit + axis) & 1) << bit).sum::<u32>()
            };
            let cells = |axis: u32| u64::from(domain.roots()[axis as usize]) << level;
            let index = [0, 1].map(|axis| {
                (cells(axis) * u64::from(2 * step(axis) + 1) / u64::from(2 * SAMPLES)) as u32
            });
            if let Some([ground, top]) = probe.heights(index)? {
                errors.push((top - ground).abs());
                range = [range[0].min(ground), range[1].max(ground)];
            }
        }
        probe.ground.check()?;
        let (greatest, mean) = (
            errors.iter().copied().fold(0.0, f64::max),
            errors.iter().sum::<f64>() / errors.len().max(1) as f64,
        );
        self.quality.add(Quality { staircase: [greatest, mean], ..Quality::default() });
        let relief = range[1] - range[0];
        Ok((relief > 1e-6 * greatest && greatest > 0.4 * relief).then(|| {
            let ppw = self.model.settings.ppw * (5.0 * greatest / relief).log2().ceil().exp2();
            let [relief, greatest, mean] = [relief, greatest, mean].map(|length| rounded(length, 3));
            message![
                format!("the elements are too tall to follow a relief of {relief} m: the mesh's ground is off by up to {greatest} m and by {mean} m on average, so stations may lie in the air; refine with "),
                option("ppw").literal(rounded(ppw, 6)), " or ", option("surface_size"), ", or leave out ", option("topography")
            ]
        }))
    }
}
