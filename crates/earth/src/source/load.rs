//! Reads a gridded model into tiles, and refuses samples that a mesh could not use.

use fearless_simd::{Level, dispatch};
use octweave_base::text::{grouped, rounded};
use octweave_base::{Error, Job, Result, message, option};
use octweave_mesh::SourceBudget;
use octweave_tree::Domain;
use octweave_volume::{Axis, BadSamples, Grid, Minima, Samples, TileReader};

use super::loaded::Loaded;
use super::model::Model;
use super::quality::SharedQuality;
use super::void_policy::{Masked, Speeds, VOID, VoidPolicy, dried};
use super::waves::{WaveSettings, Waves};

fn shape(axes: &[Axis; 3]) -> [usize; 3] {
    axes.each_ref().map(|axis| axis.coordinates().len())
}

impl Model {
    /// The shape of each grid that loading makes.
    pub(crate) fn shapes(&self) -> Vec<[usize; 3]> {
        let derived =
            usize::from(self.void_policy.has_own_speed()) + usize::from(self.void_policy.has_fluid);
        let heights = self.void_policy.ground.iter().flat_map(|ground| [shape(&ground.axes); 2]);
        vec![shape(&self.axes); self.variables.len() + derived].into_iter().chain(heights).collect()
    }

    /// The least memory in which it can be read.
    pub(crate) fn least_memory(&self) -> u64 {
        let each = self.variables.iter().map(|variable| variable.samples.least_memory());
        // The speed is worked out from all variables at once.
        let at_once = if self.void_policy.has_own_speed() { self.variables.len() + 1 } else { 1 };
        let ground =
            self.void_policy.ground.as_ref().map_or(0, |ground| ground.samples.least_memory());
        each.max().unwrap_or(0).saturating_mul(at_once as u64).max(ground)
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.variables.iter().position(|variable| variable.name == name)
    }

    fn speeds(&self, vs: usize) -> Speeds<'_> {
        let (void_policy, samples) =
            (&self.void_policy, |index: usize| &*self.variables[index].samples);
        let vp = self.find("vp").filter(|_| void_policy.has_fluid);
        let matters =
            |index: &usize| *index != vs && (self.variables[*index].stored || Some(*index) == vp);
        let others = (0..self.variables.len()).filter(|_| void_policy.voids_gaps).filter(matters);
        let (others, slowest_fluid) =
            (others.map(samples).collect(), f64::INFINITY.to_bits().into());
        Speeds { void_policy, vs: samples(vs), vp: vp.map(samples), others, slowest_fluid }
    }

    /// Reads every sample, and refuses any that a mesh could not use.
    pub(crate) fn read(
        &self,
        domain: &Domain,
        budget: &SourceBudget,
        cached_tiles: usize,
        job: &Job,
    ) -> Result<Loaded<'_>> {
        let vs = self.find("vs").ok_or_else(|| Error::input("the model has no vs"))?;
        let VoidPolicy { has_fluid, ground, .. } = &self.void_policy;
        let progress = job.progress("read", self.shapes().into_iter().map(Grid::tile_count).sum());
        let load = |samples: &dyn Samples, axes| {
            Grid::load(samples, shape(axes), budget.is_resident, budget.loading, job, &progress)
        };
        let speeds = self.speeds(vs);
        let own =
            self.void_policy.has_own_speed().then(|| load(&speeds, &self.axes)).transpose()?;
        let masked = |index: usize, change| {
            let samples = &*self.variables[index].samples;
            match &own {
                Some(own) => load(&Masked { samples, speeds: Some(own), change }, &self.axes),
                None => load(samples, &self.axes),
            }
        };
        let change = |index| if index == vs && *has_fluid { dried } else { |value| value };
        let grids = (0..self.variables.len()).map(|index| masked(index, change(index)));
        let mut grids = grids.collect::<Result<Vec<_>>>()?;
        let vp = self.validate(&grids, vs)?;
        let wet = has_fluid.then(|| masked(vs, |vs| f64::from(vs == 0.0))).transpose()?;
        let mut keep = |grid| {
            grids.push(grid);
            grids.len() - 1
        };
        let (wetness, speed) = (wet.map(&mut keep), own.map_or(vs, keep));
        let heights = ground.as_ref().map(|ground| {
            let negated = Masked { samples: &*ground.samples, speeds: None, change: |z| -z };
            Ok::<_, Error>([load(&*ground.samples, &ground.axes)?, load(&negated, &ground.axes)?])
        });
        // The floor is for solids, and must not make a fluid's elements too large.
        let vs_min = self.settings.vs_min.min(f64::from_bits(speeds.slowest_fluid.into_inner()));
        let vs_range = [self.slowest(&grids[speed], domain)?, grids[vs].bounds()[1]];
        let waves = Waves { settings: WaveSettings { vs_min, ..self.settings }, vs_range };
        let (heights, quality) = (heights.transpose()?, SharedQuality::default());
        Ok(Loaded {
            model: self,
            waves,
            grids,
            vs,
            vp,
            speed,
            wetness,
            heights,
            cached_tiles,
            quality,
        })
    }

    /// Refuses a bad sample, in Vs before any other. Returns the grid of Vp, if it can be used.
    fn validate(&self, grids: &[Grid], vs: usize) -> Result<Option<usize>> {
        let (mut vp, needs_vp) = (self.find("vp"), self.void_policy.has_fluid);
        for index in [vs].into_iter().chain(0..grids.len()) {
            let (variable, grid) = (&self.variables[index], &grids[index]);
            let is_positive = ["vs", "vp", "rho"].contains(&variable.name.as_str());
            match grid.missing.or(grid.not_positive.filter(|_| is_positive)) {
                // Vp that is not stored serves only the time step, which can be left out.
                Some(_) if Some(index) == vp && !variable.stored && !needs_vp => vp = None,
                Some(flaw) => return Err(self.refusal(&variable.name, flaw)),
                None => {}
            }
        }
        Ok(vp)
    }

    /// The least speed in the domain, or one below that.
    fn slowest(&self, speeds: &Grid, domain: &Domain) -> Result<f64> {
        let mut least = speeds.bounds()[0];
        if self.void_policy.is_part && self.void_policy.ground.is_none() {
            let end = |a: usize, roots| self.axes[a].locate(domain.coordinate(a, 0, roots));
            let ends = [0, 1, 2].map(|a| [end(a, 0.0), end(a, domain.roots()[a].into())]);
            let mut minima = Minima::new(TileReader::new(speeds, 0));
            least = dispatch!(Level::new(), simd => minima.of_box(simd, &ends, [0.0, VOID]));
            minima.tiles.check()?;
        }
        match least < VOID.sqrt() || !self.void_policy.has_own_speed() {
            true => Ok(least),
            false => Err(Error::input("the whole domain is void, so there is nothing to mesh")),
        }
    }

    fn refusal(&self, name: &str, flaw: BadSamples) -> Error {
        let [x, y, z] = [0, 1, 2].map(|axis| self.axes[axis].coordinates()[flaw.sample[axis]]);
        let place = format!("x = {}, y = {}, depth = {}", length(x), length(y), length(-z));
        let more = match flaw.count - 1 {
            0 => String::new(),
            1 => " (and at 1 more sample)".to_owned(),
            more => format!(" (and at {} more samples)", grouped(more)),
        };
        if flaw.value.is_nan() {
            let hint = message![
                "try ",
                option("no_data").word("void"),
                " to leave those parts out, or ",
                option("no_data").word("nearest"),
                " to fill them"
            ];
            let hint = match name {
                "vs" => hint,
                _ => message![hint, "; ", option("fields"), " can leave a variable out"],
            };
            return Error::input(format!("{name} has no data at {place}{more}")).with_hint(hint);
        }
        let error = Error::input(format!("{name} is {} at {place}{more}", rounded(flaw.value, 6)));
        match flaw.value <= 0.0 {
            true if name == "vs" && flaw.value == 0.0 => error.with_hint(message![
                "try ",
                option("water").word("void"),
                " to leave the water out, ",
                option("water").word("fluid"),
                " to size it by vp, or ",
                option("missing_value").literal("0"),
                " if this means no data"
            ]),
            true => error.with_hint(message![
                format!("{name} must be above zero; if this number means no data, say so with "),
                option("missing_value")
            ]),
            false => error.with_hint("values must be finite, and fit a 32-bit float"),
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
