//! Samples a model at the centres of elements.

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x8, f64x8, mask32x8};
use fearless_simd_macros::simd;
use octweave_base::{Lanes, Result, align_stack};
use octweave_mesh::Sampler;
use octweave_tree::{Cell, Domain, Run, bits};
use octweave_volume::{Address, AddressPair, AxisCache, Families, TileReader};

use super::loaded::Loaded;
use super::stats::ResolutionStats;
use super::topography_sampler::TopographySampler;
use super::wavelength::SlowestVs;

/// Each step takes so many families at a time.
const BATCH: usize = Families::MOST;

/// A value for each child of each family in a batch.
type Batch<T> = [[T; 8]; BATCH];

/// Interpolates the model's variables, on one thread.
pub(crate) struct ModelSampler<'a> {
    loaded: &'a Loaded<'a>,
    centres: Centres<'a>,
    /// For each variable, its place among the fields.
    columns: Vec<Option<usize>>,
    stats: ResolutionStats,
    slowest: SlowestVs<'a>,
    scratch: Box<Scratch>,
}

/// The values of the batch in hand, with each family's in one cache line.
#[repr(align(64))]
struct Scratch {
    /// Above 0 in a fluid.
    wetness: Batch<f64>,
    /// Vs before the floor, but the floor in a fluid.
    speeds: Batch<f64>,
    values: Batch<f64>,
    /// Vp and Vs as they are stored, and any other variable.
    stored: [Batch<f32>; 3],
}

/// Finds where the centres of a batch of families lie in the model's grid, and interpolates there.
struct Centres<'a> {
    loaded: &'a Loaded<'a>,
    domain: &'a Domain,
    /// The two centres along each axis of a family.
    addresses: [AxisCache<AddressPair>; 3],
    tiles: Vec<TileReader<'a>>,
    families: Families,
    /// The ground, if the model follows it. Each column of a family then has its own places along z.
    topography: Option<TopographySampler<'a>>,
    columns: Vec<[[Address; 2]; 3]>,
}

impl Centres<'_> {
    #[simd]
    fn locate<S: Simd>(&mut self, _simd: S, runs: &[Run]) {
        let (Loaded { model, grids, .. }, domain) = (self.loaded, self.domain);
        self.families.clear();
        self.columns.clear();
        for run in runs {
            let Cell { index, level } = run.parent;
            let [along_x, along_y, along_z] = &mut self.addresses;
            let centres = |axis: usize, ground: f64| {
                let centre =
                    |at| domain.coordinate(axis, level, f64::from(index[axis]) + at) - ground;
                grids[0]
                    .address_pair(axis, [0.25, 0.75].map(|at| model.axes[axis].locate(centre(at))))
            };
            let x = along_x.get(level, index[0], || centres(0, 0.0));
            let y = along_y.get(level, index[1], || centres(1, 0.0));
            let Some(topography) = &mut self.topography else {
                self.families.push([x, y, along_z.get(level, index[2], || centres(2, 0.0))]);
                continue;
            };
            for [i, j] in [[0, 0], [1, 0], [0, 1], [1, 1]] {
                let ground = topography.height(level + 1, [2 * index[0] + i, 2 * index[1] + j]);
                let (x, y) = (x.addresses[i as usize], y.addresses[j as usize]);
                self.columns.push([[x; 2], [y; 2], centres(2, ground).addresses]);
            }
        }
    }

    /// A grid's values at the centres that were located.
    #[simd]
    fn interpolate<S: Simd>(&mut self, simd: S, grid: usize, values: &mut Batch<f64>) {
        align_stack();
        self.families.interpolate(simd, &mut self.tiles[grid], values);
        for (column, places) in self.columns.iter().enumerate() {
            let found = self.tiles[grid].family(simd, places.each_ref());
            for layer in 0..2 {
                values[column / 4][4 * layer + column % 4] = found[layer].to_array()[0];
            }
        }
    }
}

/// Appends the values of the runs' elements.
#[inline(always)]
fn push_elements(column: &mut Vec<u32>, runs: &[Run], values: &Batch<f32>) {
    let mut end = column.len();
    column.resize(end + 8 * runs.len(), 0);
    let words = &mut column[..];
    for (run, values) in runs.iter().zip(values) {
        let (room, values) = (&mut words[end..][..8], values.lanes(f32::to_bits));
        match run.elements {
            0xff => room.copy_from_slice(&values),
            some => {
                room.iter_mut().zip(bits::each(some)).for_each(|(word, c)| *word = values[c & 7])
            }
        }
        end += run.elements.count_ones() as usize;
    }
    column.truncate(end);
}

impl<'a> ModelSampler<'a> {
    pub fn new(loaded: &'a Loaded, domain: &'a Domain, max_level: u8) -> Self {
        let (mut next, zeros) = (0.., [[0.0; 8]; BATCH]);
        let variables = &loaded.model.variables;
        Self {
            centres: Centres {
                addresses: Default::default(),
                tiles: (0..loaded.grids.len()).map(|grid| loaded.tiles(grid)).collect(),
                families: Families::default(),
                topography: TopographySampler::new(loaded, domain)
                    .filter(TopographySampler::lifts_model),
                columns: Vec::new(),
                loaded,
                domain,
            },
            columns: variables
                .iter()
                .map(|variable| variable.stored.then(|| next.next()).flatten())
                .collect(),
            stats: ResolutionStats::new(loaded.waves, domain, max_level),
            slowest: SlowestVs::new(loaded, domain),
            scratch: Box::new(Scratch {
                wetness: zeros,
                speeds: zeros,
                values: zeros,
                stored: [[[0.0; 8]; BATCH]; 3],
            }),
            loaded,
        }
    }

    fn has_floor(&self) -> bool {
        self.loaded.model.settings.vs_min > self.loaded.grids[self.loaded.vs].bounds()[0]
    }

    /// With nothing to store, only elements of this level or finer matter: they may shorten the time step.
    fn coarsest(&self) -> i32 {
        let greatest = |grid: usize| (self.loaded.grids[grid].bounds()[1] as f32).next_up();
        let to_beat = |vp| self.stats.coarsest_to_beat(greatest(vp), greatest(self.loaded.vs));
        self.loaded.vp.map_or(i32::MAX, to_beat)
    }

    #[simd]
    fn sample_batch<S: Simd>(&mut self, simd: S, runs: &[Run], columns: &mut [Vec<u32>]) {
        align_stack();
        let (Loaded { model, vs, vp, wetness: fluid, .. }, has_floor) =
            (self.loaded, self.has_floor());
        let Scratch { wetness, speeds, values, stored } = &mut *self.scratch;
        let (floor, zero) = (f64x8::splat(simd, model.settings.vs_min), f64x8::splat(simd, 0.0));
        let (load, families) = (|lanes| f64x8::load_array(simd, lanes), 0..runs.len().min(BATCH));
        self.centres.locate(simd, runs);
        if let Some(grid) = fluid {
            self.centres.interpolate(simd, *grid, wetness);
        }
        if has_floor {
            self.centres.interpolate(simd, *vs, speeds);
            for n in families.clone() {
                let speed = load(wetness[n]).simd_gt(zero).select(floor, load(speeds[n]));
                let raised = speed.simd_lt(floor).to_bitmask() as u8 & runs[n].elements;
                self.stats.raised += u64::from(raised.count_ones());
                speeds[n] = speed.to_array();
            }
        }
        for (variable, column) in self.columns.iter().enumerate() {
            let (is_vp, is_vs) = (Some(variable) == *vp, variable == *vs);
            if column.is_none() && !is_vp && (!is_vs || vp.is_none()) {
                continue;
            }
            if has_floor && is_vs {
                families.clone().for_each(|n| values[n] = load(speeds[n]).max(floor).to_array());
            } else {
                self.centres.interpolate(simd, variable, values);
            }
            for n in families.clone().filter(|_| is_vs && fluid.is_some()) {
                values[n] = load(wetness[n]).simd_gt(zero).select(zero, load(values[n])).to_array();
            }
            // Vp rises with Vs, so that their ratio stays.
            for n in families.clone().filter(|_| is_vp && has_floor) {
                let speed = load(speeds[n]);
                if speed.simd_lt(floor).to_bitmask() != 0 {
                    values[n] = (load(values[n]) * (speed.max(floor) / speed)).to_array();
                }
            }
            let stored = &mut stored[if is_vp { 0 } else { 2 - usize::from(is_vs) }];
            for n in families.clone() {
                stored[n] = values[n].lanes(|value| value as f32);
            }
            if let Some(column) = column {
                push_elements(&mut columns[*column], runs, stored);
            }
        }
        if vp.is_some() {
            self.note_speeds(simd, runs);
        }
    }

    /// Takes a batch's speeds into the time step, as [`ResolutionStats::note`] would.
    #[inline(always)]
    fn note_speeds<S: Simd>(&mut self, simd: S, runs: &[Run]) {
        let ([vp, vs, _], stats) = (&self.scratch.stored, &mut self.stats);
        let (none, shape) = (f32x8::splat(simd, 0.0), stats.shape);
        for ((run, vp), vs) in runs.iter().zip(vp).zip(vs) {
            let (vp, vs) = (f32x8::load_array(simd, *vp), f32x8::load_array(simd, *vs));
            let is_element = mask32x8::from_bitmask(simd, run.elements.into());
            let shear = vs * vs * 2.0;
            let stiffness = (vp * vp - shear).max(none) * shape + shear;
            let level = (run.parent.level + 1) as usize % 32;
            for (most, own) in
                [(&mut stats.fastest[level], vp), (&mut stats.stiffest[level], stiffness)]
            {
                let (known, own) = (f32x8::load_array(simd, *most), is_element.select(own, none));
                // Few families set a record, and a store would make the next one wait.
                if own.simd_gt(known).to_bitmask() != 0 {
                    *most = own.simd_gt(known).select(own, known).to_array();
                }
            }
        }
    }
}

impl Sampler for ModelSampler<'_> {
    fn sample(&mut self, runs: &[Run], columns: &mut [Vec<u32>]) -> Result<()> {
        columns.iter_mut().for_each(Vec::clear);
        let fine: Vec<Run>;
        let sampled = if columns.is_empty() && !self.has_floor() {
            let coarsest = self.coarsest();
            fine = runs.iter().filter(|run| run.parent.level + 1 >= coarsest).copied().collect();
            &fine
        } else {
            runs
        };
        for batch in sampled.chunks(BATCH) {
            dispatch!(Level::new(), simd => self.sample_batch(simd, batch, columns));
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
        self.centres.tiles.iter_mut().try_for_each(TileReader::check)?;
        self.centres
            .topography
            .as_mut()
            .map_or(Ok(()), TopographySampler::check)
            .and(self.slowest.check())
    }

    fn finish(&self) {
        self.loaded.quality.add(self.stats.quality());
    }
}
