//! A velocity model: what to read, and what it must satisfy.

use octweave_base::text::{grouped, rounded};
use octweave_base::{Error, Job, Result};
use octweave_store::{Field, FieldType};
use octweave_tree::Domain;
use octweave_volume::{Axis, Flaw, Grid, Samples, Tiles};

use crate::budget::ModelBudget;
use crate::fields::Sampler;
use crate::source::{Sample, Source};
use crate::waves::Waves;
use crate::{Rule, WaveSettings};

/// One property of a model, in SI units.
pub struct Variable {
    /// Its name, in lower case. `vs` and `vp` are the wave speeds.
    pub name: String,
    /// Whether the elements keep it as a field.
    pub stored: bool,
    /// Its samples.
    pub samples: Box<dyn Samples>,
}

/// A rectilinear model, and the waves that its mesh must resolve.
pub struct Model {
    /// x east, y north and z up, in metres.
    pub axes: [Axis; 3],
    /// The properties, one of them `vs`. The stored ones are in the fields' order.
    pub variables: Vec<Variable>,
    /// The waves to resolve.
    pub settings: WaveSettings,
}

/// A model in tiles.
pub(crate) struct Loaded<'a> {
    pub model: &'a Model,
    pub grids: Vec<Grid>,
    /// Which grids are the wave speeds.
    pub vs: usize,
    pub vp: Option<usize>,
    pub waves: Waves,
    cached_tiles: usize,
}

impl Model {
    pub(crate) fn shape(&self) -> [usize; 3] {
        self.axes.each_ref().map(|axis| axis.coordinates().len())
    }

    pub(crate) fn fields(&self) -> Result<Vec<Field>> {
        self.variables
            .iter()
            .filter(|v| v.stored)
            .map(|v| Field::new(&v.name, FieldType::F32))
            .collect()
    }

    /// Reads every sample once, and refuses any that a mesh could not use.
    pub(crate) fn load(&self, budget: &ModelBudget, job: &Job) -> Result<Loaded<'_>> {
        let find = |name| self.variables.iter().position(|variable| variable.name == name);
        let vs = find("vs").ok_or_else(|| Error::input("the model has no vs"))?;
        let mut vp = find("vp");
        let meter = job.meter("read", Grid::tile_count(self.shape()) * self.variables.len() as u64);
        let mut grids = Vec::new();
        for (index, variable) in self.variables.iter().enumerate() {
            let grid = Grid::load(
                &*variable.samples,
                self.shape(),
                budget.resident,
                budget.scratch,
                job,
                &meter,
            )?;
            let is_positive = ["vs", "vp", "rho"].contains(&variable.name.as_str());
            match grid.missing.or(grid.not_positive.filter(|_| is_positive)) {
                // Vp that is not stored serves only the time step, which can be left out.
                Some(_) if Some(index) == vp && !variable.stored => vp = None,
                Some(flaw) => return Err(self.refusal(&variable.name, flaw)),
                None => {}
            }
            grids.push(grid);
        }
        let waves = Waves { settings: self.settings, vs_range: grids[vs].bounds() };
        Ok(Loaded { model: self, waves, grids, vs, vp, cached_tiles: budget.cached_tiles })
    }

    fn refusal(&self, name: &str, flaw: Flaw) -> Error {
        let [x, y, z] = [0, 1, 2].map(|axis| self.axes[axis].coordinates()[flaw.sample[axis]]);
        let place = format!("x = {}, y = {}, depth = {}", length(x), length(y), length(-z));
        let more = match flaw.count - 1 {
            0 => String::new(),
            1 => " (and at 1 more sample)".to_owned(),
            more => format!(" (and at {} more samples)", grouped(more)),
        };
        if flaw.value.is_nan() {
            let hint = match name {
                "vs" => "fill the gaps, or crop the model to where it has data",
                _ => "fill the gaps, or leave this variable out with --fields",
            };
            return Error::input(format!("{name} has no data at {place}{more}")).hint(hint);
        }
        let error = Error::input(format!("{name} is {} at {place}{more}", rounded(flaw.value, 6)));
        match flaw.value <= 0.0 {
            true if name == "rho" => error.hint("a density must be above zero; is this a fill value that the file does not declare?"),
            true => error
                .hint("wave speeds must be above zero: crop water and air, or give them a speed"),
            false => error.hint("values must be finite, and fit a 32-bit float"),
        }
    }
}

fn length(metres: f64) -> String {
    if metres.abs() >= 1000.0 {
        format!("{} km", rounded(metres / 1000.0, 9))
    } else {
        format!("{} m", rounded(metres, 9))
    }
}

impl Loaded<'_> {
    pub fn tiles(&self, grid: usize) -> Tiles<'_> {
        Tiles::new(&self.grids[grid], self.cached_tiles)
    }
}

impl Source for Loaded<'_> {
    fn rule(&self) -> Option<(&Waves, &dyn Rule)> {
        Some((&self.waves, self))
    }

    fn doubts(&self) -> Vec<String> {
        let greatest = |grid: usize| self.grids[grid].bounds()[1];
        let too_fast =
            [("vs", Some(self.vs)), ("vp", self.vp)].into_iter().filter_map(|(name, grid)| {
                let speed = rounded(Some(greatest(grid?)).filter(|speed| *speed > 1e5)?, 3);
                Some(format!(
                    "{name} reaches {speed} m/s; if the file has m/s, use --units {name}=m/s"
                ))
            });
        let too_slow = self.vp.filter(|vp| greatest(*vp) < greatest(self.vs)).map(|vp| {
            let [vp, vs] = [vp, self.vs].map(|grid| rounded(greatest(grid), 3));
            format!("vp reaches only {vp} m/s and vs {vs} m/s; check their units")
        });
        too_fast.chain(too_slow).collect()
    }

    fn sampler<'a>(&'a self, domain: &'a Domain, max_level: u8) -> Box<dyn Sample + Send + 'a> {
        Box::new(Sampler::new(self, domain, max_level))
    }
}
