//! Measures how well elements resolve a model, as they go by.

use octweave_tree::{Cell, Domain, Run, bits};

use super::quality::Quality;
use super::waves::{Waves, longest_edge};

/// The search for the resolved frequency ends this close to `fmax`. A large mesh gets there within
/// its first few blocks.
const CLOSE_ENOUGH: f64 = 1.001;

/// The least Vs in each cell of a brick, as `[z][y][x]`.
pub(crate) type Least = [[[f64; 4]; 4]; 4];

/// One thread's measurements.
pub(crate) struct ResolutionStats {
    waves: Waves,
    /// A root's shortest and longest edge.
    root: [f64; 2],
    /// The elements whose Vs was below the floor.
    pub raised: u64,
    /// The greatest Vp at each level, in eight lanes.
    pub fastest: [[f32; 8]; 32],
    /// The greatest [`Self::stiffness`] at each level, in eight lanes.
    pub stiffest: [[f32; 8]; 32],
    /// The sum over an element's three edges of the square of the shortest over that one: 3 for a cube.
    pub shape: f32,
    /// The lowest frequency that an element resolves.
    resolved: f64,
    /// For each level, the last brick searched for it.
    searched: Box<[(Option<Cell>, Least); 32]>,
}

impl ResolutionStats {
    pub fn new(waves: Waves, domain: &Domain, max_level: u8) -> Self {
        let root = [
            domain.cell_size(0).into_iter().fold(f64::INFINITY, f64::min),
            longest_edge(domain, 0),
        ];
        let resolved = waves.cut_short(domain, max_level).unwrap_or(f64::INFINITY);
        Self {
            waves,
            root,
            raised: 0,
            fastest: [[0.0; 8]; 32],
            stiffest: [[0.0; 8]; 32],
            shape: domain.cell_size(0).iter().map(|edge| (root[0] / edge).powi(2)).sum::<f64>()
                as f32,
            resolved,
            searched: Box::new([Default::default(); 32]),
        }
    }

    /// Lowers the resolved frequency to that of any of these elements. `least` gives the least Vs
    /// in a cell's grandchildren, and need not be exact above the ceiling that it is given.
    #[inline(always)]
    pub fn resolve(&mut self, runs: &[Run], mut least: impl FnMut(Cell, f64) -> Least) {
        let settings = self.waves.settings;
        for run in runs {
            if self.resolved <= settings.fmax * CLOSE_ENOUGH {
                return;
            }
            let level = (run.parent.level + 1) as usize % 32;
            let wavelength = settings.ppw * self.root[1] / (1u64 << level) as f64;
            if self.waves.slowest() / wavelength >= self.resolved {
                continue;
            }
            let (cell, (known, values)) = (run.parent.ancestor(1), &mut self.searched[level]);
            if known.replace(cell) != Some(cell) {
                *values = least(cell, self.resolved * wavelength * CLOSE_ENOUGH);
            }
            for child in bits::each(run.elements) {
                let [x, y, z] = bits::coordinates((8 * run.parent.place() + child) as u32);
                self.resolved =
                    self.resolved.min(values[z][y][x].max(settings.vs_min) / wavelength);
            }
        }
    }

    /// The shortest edge at a level over a speed.
    fn crossing_time(&self, level: usize, speed: f32) -> f64 {
        self.root[0] / (1u64 << level) as f64 / f64::from(speed)
    }

    /// Takes one element's speeds into the time step.
    pub fn note(&mut self, level: i32, vp: f32, vs: f32) {
        let (level, stiffness) = (level as usize % 32, self.stiffness(vp, vs));
        self.fastest[level][0] = self.fastest[level][0].max(vp);
        self.stiffest[level][0] = self.stiffest[level][0].max(stiffness);
    }

    /// The square of the speed that limits an element's stable step: its shortest edge over that speed
    /// is 2 over its greatest frequency, with lumped mass. For a cube it is 3 Vp² - 4 Vs².
    fn stiffness(&self, vp: f32, vs: f32) -> f32 {
        let shear = 2.0 * (vs * vs);
        (vp * vp - shear).max(0.0) * self.shape + shear
    }

    /// The least crossing time, from each level's lanes and the function that makes a speed of them.
    fn least_time(&self, levels: &[[f32; 8]; 32], speed: fn(f32) -> f32) -> f64 {
        let greatest = levels.iter().map(|lanes| speed(lanes.iter().copied().fold(0.0, f32::max)));
        greatest
            .enumerate()
            .map(|(level, speed)| self.crossing_time(level, speed))
            .fold(f64::INFINITY, f64::min)
    }

    fn time_step(&self) -> f64 {
        self.least_time(&self.fastest, |vp| vp)
    }

    fn stable_time_step(&self) -> f64 {
        self.least_time(&self.stiffest, f32::sqrt)
    }

    /// The coarsest level at which speeds up to these could shorten either step so far.
    pub fn coarsest_to_beat(&self, vp: f32, vs: f32) -> i32 {
        let stiffest = self.stiffness(vp, 0.0).max(self.stiffness(vp, vs)).sqrt() * 1.0001;
        let limits = [(vp, self.time_step()), (stiffest, self.stable_time_step())];
        (0..32)
            .take_while(|level| {
                limits.iter().all(|(speed, step)| self.crossing_time(*level, *speed) >= *step)
            })
            .count() as i32
    }

    pub fn quality(&self) -> Quality {
        let fmax = self.waves.settings.fmax;
        let resolved = if self.resolved <= fmax * CLOSE_ENOUGH {
            self.resolved.min(fmax)
        } else {
            self.resolved
        };
        Quality {
            raised: self.raised,
            time_step: self.time_step(),
            stable_time_step: self.stable_time_step(),
            resolved,
            ..Quality::default()
        }
    }
}
