//! Samples a model at the centres of elements, and measures how well they resolve it.

use fearless_simd::{Level, Simd, dispatch, f32x8, f64x4, mask32x8, prelude::*};
use fearless_simd_macros::simd;
use octweave_base::Lanes;
use octweave_base::Result;
use octweave_tree::{Cell, Domain, Run, bits};
use octweave_volume::{Address, AxisCache, Tiles};

use crate::Quality;
use crate::model::Loaded;
use crate::wavelength::{SlowestVs, longest_edge};

/// The search for the resolved frequency ends this close to `fmax`. A large mesh gets there within
/// its first few blocks.
const CLOSE_ENOUGH: f64 = 1.001;

/// One thread's view of a model.
pub(crate) struct Sampler<'a> {
    loaded: &'a Loaded<'a>,
    domain: &'a Domain,
    /// The two centres along each axis of a family.
    addresses: [AxisCache<[Address; 2]>; 3],
    tiles: Vec<Tiles<'a>>,
    /// For each variable, its place among the fields.
    columns: Vec<Option<usize>>,
    /// The greatest Vp at each level, in eight lanes.
    fastest: [[f32; 8]; 32],
    /// A root's shortest edge.
    root_edge: f64,
    raised: u64,
    slowest: SlowestVs<'a>,
    /// The lowest frequency that an element resolves, so far.
    resolved: f64,
    /// For each level, the last brick searched for it.
    searched: Box<[Searched; 32]>,
}

/// A brick, and the least Vs in its cells as `[z][y][x]`.
type Searched = (Option<Cell>, [[[f64; 4]; 4]; 4]);

impl<'a> Sampler<'a> {
    pub fn new(loaded: &'a Loaded, domain: &'a Domain, max_level: u8) -> Self {
        let mut next = 0..;
        let variables = &loaded.model.variables;
        // Where the level limit binds, the slowest sample lies in a leaf of that level.
        let resolved = match loaded.is_cut_short(domain, max_level) {
            true => loaded.slowest() / (loaded.model.ppw * longest_edge(domain, max_level)),
            false => f64::INFINITY,
        };
        Self {
            addresses: Default::default(),
            tiles: (0..variables.len()).map(|grid| loaded.tiles(grid)).collect(),
            columns: variables
                .iter()
                .map(|variable| variable.stored.then(|| next.next()).flatten())
                .collect(),
            fastest: [[0.0; 8]; 32],
            root_edge: domain.cell_size(0).into_iter().fold(f64::INFINITY, f64::min),
            raised: 0,
            slowest: SlowestVs::new(loaded, domain),
            searched: Box::new([Default::default(); 32]),
            loaded,
            domain,
            resolved,
        }
    }

    /// Replaces each column with the bits of its field's values.
    pub fn sample(&mut self, runs: &[Run], columns: &mut [Vec<u32>]) -> Result<()> {
        columns.iter_mut().for_each(Vec::clear);
        dispatch!(Level::new(), simd => {
            self.sample_runs(simd, runs, columns);
            self.search_resolved(simd, runs);
        });
        self.tiles.iter_mut().chain([&mut self.slowest.minima.tiles]).try_for_each(Tiles::check)
    }

    #[simd]
    fn sample_runs<S: Simd>(&mut self, simd: S, runs: &[Run], columns: &mut [Vec<u32>]) {
        let Loaded { model, vs, vp, .. } = *self.loaded;
        let has_floor = model.vs_min > self.loaded.grids[vs].bounds()[0];
        // With nothing to store, only elements small enough to shorten the time step need Vp.
        let coarsest =
            if columns.is_empty() && !has_floor { self.coarsest_for_time_step() } else { 0 };
        let (floor, domain, grid) =
            (f64x4::splat(simd, model.vs_min), self.domain, &self.loaded.grids[vs]);
        let [along_x, along_y, along_z] = &mut self.addresses;
        for run in runs {
            let Cell { index, level } = run.parent;
            if level + 1 < coarsest {
                continue;
            }
            let centres = |axis: usize| {
                let centre = |at| domain.coordinate(axis, level, f64::from(index[axis]) + at);
                [0.25, 0.75].map(|at| grid.address(axis, model.axes[axis].locate(centre(at))))
            };
            let places = [
                along_x.get(level, index[0], || centres(0)),
                along_y.get(level, index[1], || centres(1)),
                along_z.get(level, index[2], || centres(2)),
            ];
            let (mut speeds, mut raised) = ([floor; 2], 0);
            if has_floor {
                speeds = self.tiles[vs].family(simd, places);
                raised = (speeds[0].simd_lt(floor).to_bitmask()
                    | speeds[1].simd_lt(floor).to_bitmask() << 4) as u8;
                self.raised += u64::from((raised & run.elements).count_ones());
            }
            for (variable, column) in self.columns.iter().enumerate() {
                let is_vp = Some(variable) == vp;
                if column.is_none() && !is_vp {
                    continue;
                }
                let [mut low, mut high] = match has_floor && variable == vs {
                    true => [speeds[0].max(floor), speeds[1].max(floor)],
                    false => self.tiles[variable].family(simd, places),
                };
                if is_vp && raised != 0 {
                    low *= speeds[0].max(floor) / speeds[0];
                    high *= speeds[1].max(floor) / speeds[1];
                }
                let values: f32x8<S> = low.narrow(high);
                if is_vp {
                    let fastest = &mut self.fastest[(level + 1) as usize % 32];
                    let elements = mask32x8::from_bitmask(simd, run.elements.into())
                        .select(values, f32x8::splat(simd, 0.0));
                    *fastest = f32x8::load_array(simd, *fastest).max(elements).to_array();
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
        }
    }

    /// Lowers the resolved frequency to that of any of these elements.
    #[simd]
    fn search_resolved<S: Simd>(&mut self, simd: S, runs: &[Run]) {
        let model = self.loaded.model;
        let root_wavelength = model.ppw * longest_edge(self.domain, 0);
        let slowest = self.loaded.slowest();
        for run in runs {
            if self.resolved <= model.fmax * CLOSE_ENOUGH {
                return;
            }
            let level = (run.parent.level + 1) as usize % 32;
            let wavelength = root_wavelength / (1u64 << level) as f64;
            if slowest / wavelength >= self.resolved {
                continue;
            }
            let (cell, (known, least)) = (run.parent.ancestor(1), &mut self.searched[level]);
            if known.replace(cell) != Some(cell) {
                let exact = [0.0, self.resolved * wavelength * CLOSE_ENOUGH];
                *least = self
                    .slowest
                    .in_brick(simd, cell, !0, exact)
                    .map(|layer| layer.map(|row| row.to_array()));
            }
            for child in bits::each(run.elements) {
                let [x, y, z] = bits::coordinates((8 * run.parent.place() + child) as u32);
                self.resolved = self.resolved.min(least[z][y][x].max(model.vs_min) / wavelength);
            }
        }
    }

    /// The shortest edge at a level over a speed.
    fn crossing_time(&self, level: usize, speed: f32) -> f64 {
        self.root_edge / (1u64 << level) as f64 / f64::from(speed)
    }

    fn time_step(&self) -> f64 {
        let fastest = self.fastest.iter().map(|lanes| lanes.iter().copied().fold(0.0, f32::max));
        fastest
            .enumerate()
            .map(|(level, vp)| self.crossing_time(level, vp))
            .fold(f64::INFINITY, f64::min)
    }

    /// The coarsest level at which the model's greatest Vp would beat the time step so far.
    fn coarsest_for_time_step(&self) -> i32 {
        let Some(vp) = self.loaded.vp else { return i32::MAX };
        let (step, fastest) =
            (self.time_step(), (self.loaded.grids[vp].bounds()[1] as f32).next_up());
        (0..32).take_while(|level| self.crossing_time(*level, fastest) >= step).count() as i32
    }

    /// What the elements so far come to.
    pub fn quality(&self) -> Quality {
        let fmax = self.loaded.model.fmax;
        let resolved = if self.resolved <= fmax * CLOSE_ENOUGH {
            self.resolved.min(fmax)
        } else {
            self.resolved
        };
        Quality { raised: self.raised, time_step: self.time_step(), resolved }
    }
}
