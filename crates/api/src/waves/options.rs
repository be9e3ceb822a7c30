//! The options of a wave simulation.

use std::path::PathBuf;
use std::sync::Arc;

use octweave_comm::Ranks;
use octweave_gpu::Device;
use octweave_solve::Input;
use octweave_solve::waves::{Scenario, Sides};

/// A simulation of elastic waves on a mesh that has the fields `vp`, `vs` and `rho`, and perhaps `qs`.
///
/// The database's [`Resources`](crate::Resources) apply. No choice of threads or ranks changes a bit
/// of the results. `docs/guides/waves.md` describes the files.
///
/// ```no_run
/// use octweave::{Database, Waves};
///
/// let mesh = Database::open("basin.owv")?;
/// let shaking = Waves::new("CMTSOLUTION", 30.0).stations("STATIONS").solve_into(&mesh, "quake")?;
/// for station in shaking.seismograms() {
///     println!("{}: {} m/s", station.name(), station.pgv());
/// }
/// # Ok::<(), octweave::Error>(())
/// ```
#[derive(Clone)]
pub struct Waves {
    pub(crate) scenario: Scenario,
    pub(crate) ranks: Option<Arc<dyn Ranks>>,
}

impl std::fmt::Debug for Waves {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.scenario.fmt(f)
    }
}

impl Waves {
    /// The waves of the sources in a CMTSOLUTION file, an SRF file or a table, for so many seconds.
    pub fn new(sources: impl Into<PathBuf>, duration: f64) -> Self {
        Self { scenario: Scenario::new(Input::File(sources.into()), duration), ranks: None }
    }

    /// Records at the stations in a STATIONS file or a table.
    #[must_use]
    pub fn stations(mut self, file: impl Into<PathBuf>) -> Self {
        self.scenario.stations = Some(Input::File(file.into()));
        self
    }

    /// Sets the width of every source's Gaussian, in seconds, in place of the file's. It smooths
    /// the slip rates of an SRF.
    #[must_use]
    pub fn sigma(mut self, seconds: f64) -> Self {
        self.scenario.sigma = Some(seconds);
        self
    }

    /// Says whether the fields `qs` and `qp` are used. By default they are.
    #[must_use]
    pub fn attenuation(mut self, is_on: bool) -> Self {
        self.scenario.attenuation = is_on;
        self
    }

    /// Sets the frequency at which the mesh's speeds hold under attenuation. The default is 1 Hz.
    #[must_use]
    pub fn reference_frequency(mut self, hertz: f64) -> Self {
        self.scenario.reference_frequency = Some(hertz);
        self
    }

    /// Says what the sides and the bottom do. By default they absorb.
    #[must_use]
    pub fn sides(mut self, sides: Sides) -> Self {
        self.scenario.sides = sides;
        self
    }

    /// Sets the distance between the points of the maps.
    #[must_use]
    pub fn map_step(mut self, metres: f64) -> Self {
        self.scenario.map_step = Some(metres);
        self
    }

    /// Also writes the ground's velocity at this interval.
    #[must_use]
    pub fn snapshots(mut self, seconds: f64) -> Self {
        self.scenario.snapshots = Some(seconds);
        self
    }

    /// Saves the state in the output folder at this interval of wall time.
    #[must_use]
    pub fn checkpoint(mut self, minutes: f64) -> Self {
        self.scenario.checkpoint = Some(minutes);
        self
    }

    /// Goes on from the checkpoint in the output folder, if there is one.
    #[must_use]
    pub fn resume(mut self, resumes: bool) -> Self {
        self.scenario.resume = resumes;
        self
    }

    /// Says what computes. A GPU gives the same results to rounding, and shares checkpoints with the
    /// processor.
    #[must_use]
    pub fn device(mut self, device: Device) -> Self {
        self.scenario.device = device;
        self
    }

    /// Shares the work among ranks, which must all make the same call. The first gets the results.
    #[must_use]
    pub fn ranks(mut self, ranks: impl Ranks + 'static) -> Self {
        self.ranks = Some(Arc::new(ranks));
        self
    }
}
