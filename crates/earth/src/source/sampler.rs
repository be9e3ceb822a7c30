//! Samples a model at the centres of elements.

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x8, f64x4, mask32x8};
use fearless_simd_macros::simd;
use octweave_base::{Lanes, Result, align_stack};
use octweave_mesh::Sampler;
use octweave_tree::{Cell, Domain, Run, bits};
use octweave_volume::{Address, AxisCache, TileReader};

use super::loaded::Loaded;
use super::stats::ResolutionStats;
use super::topography_sampler::TopographySampler;
use super::wavelength::SlowestVs;

/// Interpolates the model's variables, on one thread.
pub(crate) struct ModelSampler<'a> {
    loaded: &'a Loaded<'a>,
    domain: &'a Domain,
    /// The two centres along each axis of a family.
    addresses: [AxisCache<[Address; 2]>; 3],
    tiles: Vec<TileReader<'a>>,
    /// For each variable, its place among the fields.
    columns: Vec<Option<usize>>,
    stats: ResolutionStats,
    slowest: SlowestVs<'a>,
    /// The ground, if the model follows it.
    topography: Option<TopographySampler<'a>>,
}

/// Where the centres of eight sibling elements lie in the model's grid.
struct Centres<'a> {
    places: [&'a [Address; 2]; 3],
    /// Under a ground that lifts the model, each column's own places along z.
    lifted: Option<&'a [[Address; 2]; 4]>,
}

impl Centres<'_> {
    #[inline(always)]
    fn values<S: Simd>(&self, simd: S, tiles: &mut TileReader) -> [f64x4<S>; 2] {
        let Some(columns) = self.lifted else { return tiles.family(simd, self.places) };
        let ([x, y, _], mut values) = (self.places, [f64x4::splat(simd, 0.0); 2]);
        for (lane, z) in columns.iter().enumerate() {
            let found = tiles.family(simd, [&[x[lane % 2]; 2], &[y[lane / 2]; 2], z]);
            for layer in 0..2 {
                values[layer].as_mut_slice()[lane] = found[layer].to_array()[0];
            }
        }
        values
    }
}

impl<'a> ModelSampler<'a> {
    pub fn new(loaded: &'a Loaded, domain: &'a Domain, max_level: u8) -> Self {
        let mut next = 0..;
        let variables = &loaded.model.variables;
        Self {
            addresses: Default::default(),
            tiles: (0..loaded.grids.len()).map(|grid| loaded.tiles(grid)).collect(),
            columns: variables
                .iter()
                .map(|variable| variable.stored.then(|| next.next()).flatten())
                .collect(),
            stats: ResolutionStats::new(loaded.waves, domain, max_level),
            slowest: SlowestVs::new(loaded, domain),
            topography: TopographySampler::new(loaded, domain)
                .filter(TopographySampler::lifts_model),
            loaded,
            domain,
        }
    }

    /// The places along z of each column of a family, if the model follows the ground.
    fn lifted(&mut self, Cell { index, level }: Cell) -> Option<[[Address; 2]; 4]> {
        let (topography, Loaded { model, grids, .. }) = (self.topography.as_mut()?, self.loaded);
        let centres =
            [0.25, 0.75].map(|at| self.domain.coordinate(2, level, f64::from(index[2]) + at));
        Some([0, 1, 2, 3].map(|lane| {
            let ground =
                topography.height(level + 1, [2 * index[0] + lane % 2, 2 * index[1] + lane / 2]);
            centres.map(|z| grids[0].address(2, model.axes[2].locate(z - ground)))
        }))
    }

    /// `IS_PLAIN` leaves out the code for fluids and for models that follow the ground.
    #[simd]
    fn sample_runs<S: Simd, const IS_PLAIN: bool>(
        &mut self,
        simd: S,
        runs: &[Run],
        columns: &mut [Vec<u32>],
    ) {
        align_stack();
        let Loaded { model, vs, vp, wetness, .. } = *self.loaded;
        let has_floor = model.settings.vs_min > self.loaded.grids[vs].bounds()[0];
        // With nothing to store, only elements small enough to shorten the time step need Vp.
        let coarsest = if columns.is_empty() && !has_floor {
            vp.map_or(i32::MAX, |vp| {
                let greatest = |grid: usize| (self.loaded.grids[grid].bounds()[1] as f32).next_up();
                self.stats.coarsest_to_beat(greatest(vp), greatest(vs))
            })
        } else {
            0
        };
        let (floor, domain, grid) =
            (f64x4::splat(simd, model.settings.vs_min), self.domain, &self.loaded.grids[vs]);
        let zero = f64x4::splat(simd, 0.0);
        for run in runs {
            let Cell { index, level } = run.parent;
            if level + 1 < coarsest {
                continue;
            }
            let lifted = if IS_PLAIN { None } else { self.lifted(run.parent) };
            let [along_x, along_y, along_z] = &mut self.addresses;
            let centres = |axis: usize| {
                let centre = |at| domain.coordinate(axis, level, f64::from(index[axis]) + at);
                [0.25, 0.75].map(|at| grid.address(axis, model.axes[axis].locate(centre(at))))
            };
            let places = [
                along_x.get(level, index[0], || centres(0)),
                along_y.get(level, index[1], || centres(1)),
                along_z.get(level, index[2], || centres(2)),
            ];
            let centres = Centres { places, lifted: lifted.as_ref() };
            let mut is_wet = None;
            if let Some(grid) = wetness.filter(|_| !IS_PLAIN) {
                let [low, high] = centres.values(simd, &mut self.tiles[grid]);
                is_wet = Some([low.simd_gt(zero), high.simd_gt(zero)]);
            }
            let (mut speeds, mut raised) = ([floor; 2], 0);
            if has_floor {
                speeds = centres.values(simd, &mut self.tiles[vs]);
                if let Some(is_wet) = is_wet {
                    speeds =
                        [is_wet[0].select(floor, speeds[0]), is_wet[1].select(floor, speeds[1])];
                }
                raised = (speeds[0].simd_lt(floor).to_bitmask()
                    | speeds[1].simd_lt(floor).to_bitmask() << 4) as u8;
                self.stats.raised += u64::from((raised & run.elements).count_ones());
            }
            let [mut vp_values, mut vs_values] = [f32x8::splat(simd, 0.0); 2];
            for (variable, column) in self.columns.iter().enumerate() {
                let is_vp = Some(variable) == vp;
                if column.is_none() && !is_vp && (variable != vs || vp.is_none()) {
                    continue;
                }
                let [mut low, mut high] = match has_floor && variable == vs {
                    true => [speeds[0].max(floor), speeds[1].max(floor)],
                    false => centres.values(simd, &mut self.tiles[variable]),
                };
                if let Some(is_wet) = is_wet.filter(|_| variable == vs) {
                    (low, high) = (is_wet[0].select(zero, low), is_wet[1].select(zero, high));
                }
                if is_vp && raised != 0 {
                    low *= speeds[0].max(floor) / speeds[0];
                    high *= speeds[1].max(floor) / speeds[1];
                }
                let values: f32x8<S> = low.narrow(high);
                if is_vp {
                    vp_values = values;
                } else if variable == vs {
                    vs_values = values;
                }
                if let Some(column) = column {
                    let values = values.to_array().lanes(f32::to_bits);
                    match run.elements {
                        0xff => columns[*column].extend_from_slice(&values),
                        some => {
                            columns[*column].extend(bits::each(some).map(|child| values[child & 7]))
                        }
                    }
                }
            }
            if vp.is_some() {
                // As in `ResolutionStats::stiffness`.
                let (none, is_element) =
                    (f32x8::splat(simd, 0.0), mask32x8::from_bitmask(simd, run.elements.into()));
                let shear = vs_values * vs_values * 2.0;
                let stiffness =
                    (vp_values * vp_values - shear).max(none) * self.stats.shape + shear;
                let level = (level + 1) as usize % 32;
                let (fastest, stiffest) =
                    (&mut self.stats.fastest[level], &mut self.stats.stiffest[level]);
                *fastest = f32x8::load_array(simd, *fastest)
                    .max(is_element.select(vp_values, none))
                    .to_array();
                *stiffest = f32x8::load_array(simd, *stiffest)
                    .max(is_element.select(stiffness, none))
                    .to_array();
            }
        }
    }
}

impl Sampler for ModelSampler<'_> {
    fn sample(&mut self, runs: &[Run], columns: &mut [Vec<u32>]) -> Result<()> {
        columns.iter_mut().for_each(Vec::clear);
        match self.topography.is_none() && self.loaded.wetness.is_none() {
            true => {
                dispatch!(Level::new(), simd => self.sample_runs::<_, true>(simd, runs, columns))
            }
            false => {
                dispatch!(Level::new(), simd => self.sample_runs::<_, false>(simd, runs, columns))
            }
        }
        self.loaded
            .model
            .derivation
            .apply(runs, columns, &mut |level, vp, vs| self.stats.note(level, vp, vs));
        self.stats.resolve(runs, |cell, ceiling| {
            dispatch!(Level::new(), simd => {
                let least = self.slowest.in_brick(simd, cell, !0, [0.0, ceiling]);
                least.lanes(|layer| layer.lanes(|row| row.to_array()))
            })
        });
        self.tiles.iter_mut().try_for_each(TileReader::check)?;
        self.topography.as_mut().map_or(Ok(()), TopographySampler::check).and(self.slowest.check())
    }

    fn finish(&self) {
        self.loaded.quality.add(self.stats.quality());
    }
}
