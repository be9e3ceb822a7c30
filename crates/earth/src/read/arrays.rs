//! A model that is already in memory.

use std::fmt;
use std::sync::Arc;

use octweave_base::{Error, Job, Result, message, option};
use octweave_geometry::unwrap_longitudes;
use octweave_text::units::{Quantity, to_si};
use octweave_volume::{Axis, Samples};

use super::catalogue::{Catalogue, Pick};
use super::reader::Reader;
use crate::grid::gridded::{mapped, variable};
use crate::settings::field_name;
use crate::{Gridded, ModelSettings, Placed};

/// Variables on rectilinear axes. All are in SI units, unless the settings give others.
#[derive(Clone)]
pub struct Arrays {
    /// The coordinates along x east, y north and z up. Each may rise or fall.
    pub axes: [Vec<f64>; 3],
    /// The variables by name, each with a sample for every point of the axes. NaN means no data.
    pub variables: Vec<(String, Arc<dyn Samples>)>,
}

impl fmt::Debug for Arrays {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.variables.iter().map(|(name, _)| name)).finish()
    }
}

impl Arrays {
    /// Puts the model in the world. Giving x and y the units `degrees` makes it geographic.
    pub fn place(&self, settings: &ModelSettings, job: &Job) -> Result<Placed> {
        let usual = |name: &str| match field_name(name).as_str() {
            "vs" | "vp" => "m/s",
            "rho" => "kg/m3",
            _ => "1",
        };
        let variables = self.variables.iter().map(|(name, _)| (name.as_str(), usual(name)));
        let entries = ["x", "y", "z"].map(|axis| (axis, "m")).into_iter().chain(variables);
        let entries = entries.map(|(name, units)| (name.to_owned(), Some(units.to_owned())));
        let mut placed = crate::prepare::prepare(
            &(self, Catalogue::new(entries.collect(), &settings.units)?),
            settings,
            job,
        )?;
        // The caller has applied `vertical` to z.
        placed.reading.turn_over = settings.vertical.is_none().then(|| {
            message![
                "say which way its vertical axis counts with ",
                option("vertical").word("depth"),
                " or ",
                option("vertical").word("elevation")
            ]
        });
        Ok(placed)
    }
}

impl Reader for (&Arrays, Catalogue) {
    fn format(&self) -> &'static str {
        "arrays"
    }

    fn catalogue(&self) -> &Catalogue {
        &self.1
    }

    fn properties(&self) -> Vec<Vec<usize>> {
        vec![(3..3 + self.0.variables.len()).collect()]
    }

    fn read(&self, picks: &[Pick], _: &Job) -> Result<Gridded> {
        let (arrays, catalogue) = self;
        let ([x, y], is_in_degrees) = catalogue.horizontal([0, 1])?;
        let factors = [x, y, catalogue.factor(2, Quantity::Length)?];
        let open = |pick: &Pick| {
            let is_axis = || Error::argument(format!("{} is an axis, not a variable", pick.name));
            let samples = &arrays.variables[pick.entry.checked_sub(3).ok_or_else(is_axis)?].1;
            let factor = pick.factor;
            Ok(variable(
                &pick.name,
                mapped(Box::new(samples.clone()), move |x, _| to_si(x, factor)),
            ))
        };
        let variables = picks.iter().map(open).collect::<Result<_>>()?;
        let [x, y, z] =
            arrays.axes.each_ref().map(|all| Axis::new((0..all.len()).map(|n| n as f64).collect()));
        let mut gridded = Gridded::new([x?, y?, z?], is_in_degrees, variables);
        for axis in 0..3 {
            let mut all: Vec<_> =
                arrays.axes[axis].iter().map(|x| to_si(*x, factors[axis])).collect();
            if axis == 0 && is_in_degrees {
                unwrap_longitudes(&mut all);
            }
            let mut samples: Vec<_> = all.iter().copied().enumerate().collect();
            if all.first() > all.last() {
                samples.reverse();
            }
            gridded.pick(axis, samples).map_err(|error| error.at(catalogue.name(axis)))?;
        }
        Ok(gridded)
    }
}
