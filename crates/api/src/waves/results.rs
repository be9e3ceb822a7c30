//! What a wave simulation gives.

use octweave_solve::waves::{self, Estimate, Motion, Outline};

/// One station's record, with a sample at time 0 and one after each step. Components are along x, y and z.
#[derive(Clone, Copy, Debug)]
pub struct Seismogram<'a>(&'a waves::Seismogram);

impl<'a> Seismogram<'a> {
    /// The station's name.
    pub fn name(&self) -> &'a str {
        &self.0.station.name
    }

    /// Where it stands.
    pub fn position(&self) -> [f64; 3] {
        self.0.station.position
    }

    /// In metres.
    pub fn displacement(&self) -> &'a [[f32; 3]] {
        &self.0.displacement
    }

    /// In metres a second.
    pub fn velocity(&self) -> &'a [[f32; 3]] {
        &self.0.velocity
    }

    /// The peak length of the horizontal velocity.
    pub fn pgv(&self) -> f64 {
        self.0.peak_velocity()
    }
}

/// The results of [`Waves`](crate::Waves). On ranks other than the first it has no seismograms and no maps.
pub struct Shaking {
    pub(crate) outline: Outline,
    pub(crate) motion: Option<Motion>,
    pub(crate) warnings: Vec<String>,
}

impl std::fmt::Debug for Shaking {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.outline.fmt(f)
    }
}

impl Shaking {
    /// The number of time steps.
    pub fn steps(&self) -> u64 {
        self.outline.steps
    }

    /// The time step, in seconds.
    pub fn time_step(&self) -> f64 {
        self.outline.time_step
    }

    /// The least Vs over ten times the longest edge, of any element.
    pub fn resolved_frequency(&self) -> f64 {
        self.outline.resolved_frequency
    }

    /// In the order of the stations' file.
    pub fn seismograms(&self) -> impl ExactSizeIterator<Item = Seismogram<'_>> {
        self.motion.as_ref().map_or(&[][..], |motion| &motion.seismograms).iter().map(Seismogram)
    }

    /// The x of the maps' columns, and the y of their rows.
    pub fn map_axes(&self) -> [Vec<f64>; 2] {
        let along = |axis: usize, Motion { grid, .. }: &Motion| {
            (0..grid.shape[axis]).map(|n| grid.coordinate(axis, n)).collect()
        };
        [0, 1]
            .map(|axis| self.motion.as_ref().map(|motion| along(axis, motion)).unwrap_or_default())
    }

    fn peaks(&self, kind: usize) -> &[f32] {
        self.motion.as_ref().map_or(&[], |motion| &motion.peaks[kind])
    }

    /// The peak length of the ground's horizontal velocity, row by row. It is NaN where there is no ground.
    pub fn pgv(&self) -> &[f32] {
        self.peaks(0)
    }

    /// The same of the acceleration.
    pub fn pga(&self) -> &[f32] {
        self.peaks(1)
    }

    /// The same of the displacement.
    pub fn pgd(&self) -> &[f32] {
        self.peaks(2)
    }

    /// What may not be as was meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// What a simulation would take.
#[derive(Clone, Debug)]
pub struct WaveEstimate {
    pub(crate) outline: Outline,
    pub(crate) estimate: Estimate,
    pub(crate) warnings: Vec<String>,
}

impl WaveEstimate {
    /// The number of time steps.
    pub fn steps(&self) -> u64 {
        self.outline.steps
    }

    /// The time step, in seconds.
    pub fn time_step(&self) -> f64 {
        self.outline.time_step
    }

    /// The peak memory of a rank, in bytes.
    pub fn memory(&self) -> u64 {
        self.estimate.memory
    }

    /// The same on its GPU, if it has one.
    pub fn device_memory(&self) -> Option<u64> {
        self.estimate.device_memory
    }

    /// The wall time, from timing a sample of the mesh.
    pub fn seconds(&self) -> f64 {
        self.estimate.seconds
    }

    /// What may not be as was meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
