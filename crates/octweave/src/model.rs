//! Velocity models as a source of meshes.

use std::path::PathBuf;

use octweave_base::Context;
use octweave_formats::etree::{self, Etree};
use octweave_formats::netcdf::{Gridded, NetCdf};
use octweave_formats::{Kind, sniff};
use octweave_mesh::{Model, Origin, Plan, WaveSettings, default_roots};
use serde_json::json;

use crate::{Domain, Error, ErrorKind, Result};

/// A velocity model's file, and the waves that its mesh must resolve.
///
/// The domain is the model's extent, and a grid is trilinear between samples. A cell splits
/// while its longest edge exceeds `Vs / (ppw × fmax)`, where Vs is the least value anywhere in the
/// closed cell. Each element stores the model's values at its centre, in SI units.
#[derive(Clone, Debug)]
pub struct VelocityModel {
    path: PathBuf,
    fmax: f64,
    ppw: f64,
    vs_min: Option<f64>,
    fields: Option<Vec<String>>,
    units: Vec<(String, String)>,
}

impl VelocityModel {
    /// The netCDF model or material etree at `path`, to be resolved up to `fmax` hertz.
    pub fn new(path: impl Into<PathBuf>, fmax: f64) -> Self {
        Self { path: path.into(), fmax, ppw: 10.0, vs_min: None, fields: None, units: Vec::new() }
    }

    /// Sets the elements to a wavelength. The default is 10.
    #[must_use]
    pub fn ppw(mut self, ppw: f64) -> Self {
        self.ppw = ppw;
        self
    }

    /// Raises Vs to this floor, in m/s, for sizing and in the stored field. Vp is scaled with it.
    #[must_use]
    pub fn vs_min(mut self, floor: f64) -> Self {
        self.vs_min = Some(floor);
        self
    }

    /// Names the variables to store. The default is those of vp, vs and rho that the file has.
    #[must_use]
    pub fn fields(mut self, names: &[&str]) -> Self {
        self.fields = Some(names.iter().map(|name| (*name).to_owned()).collect());
        self
    }

    /// Gives the units of a variable or an axis, such as `km/s`, in place of the file's.
    #[must_use]
    pub fn units(mut self, variable: &str, units: &str) -> Self {
        self.units.push((variable.to_owned(), units.to_owned()));
        self
    }

    pub(crate) fn plan<'a>(&self) -> Result<Plan<'a>> {
        let Self { fmax, ppw, vs_min, .. } = *self;
        for (name, value) in [
            ("fmax", fmax),
            ("ppw", ppw),
            ("ppw × fmax", ppw * fmax),
            ("the least Vs", vs_min.unwrap_or(1.0)),
        ] {
            if !(value > 0.0 && (value as f32).is_normal()) {
                return Err(Error::argument(format!(
                    "{name} must be a finite number above zero, not {value:?}"
                )));
            }
        }
        let settings = WaveSettings { fmax, ppw, vs_min: vs_min.unwrap_or(0.0) };
        let plan = if sniff(&self.path)? == Kind::Etree {
            self.of_etree(settings)
        } else {
            self.of_grid(settings)
        };
        let mut plan = plan.in_file(&self.path)?;
        let units: serde_json::Map<_, _> =
            self.units.iter().map(|(name, units)| (name.clone(), json!(units))).collect();
        let settings = [
            ("fmax", json!(fmax)),
            ("ppw", json!(ppw)),
            ("vs_min", json!(vs_min)),
            ("units", units.into()),
        ];
        plan.recipe.extend(settings.map(|(key, value)| (key.to_owned(), value)));
        Ok(plan.with_source(&self.path))
    }

    fn of_grid<'a>(&self, settings: WaveSettings) -> Result<Plan<'a>> {
        let Gridded { axes, variables, warnings } =
            NetCdf::open(&self.path, &self.units)?.model(self.fields.as_deref())?;
        let [min, max] = [0, 1].map(|end| axes.each_ref().map(|axis| axis.ends()[end]));
        let domain =
            Domain::new(&min, &max, &default_roots(&[0, 1, 2].map(|axis| max[axis] - min[axis])));
        let origin = Some(Origin::Model(Model { axes, variables, settings }));
        Ok(Plan {
            origin,
            warnings,
            ..Plan::new(domain.map_err(|error| error.with_kind(ErrorKind::Input))?)
        })
    }

    fn of_etree<'a>(&self, settings: WaveSettings) -> Result<Plan<'a>> {
        if !self.units.is_empty() {
            return Err(Error::argument(
                "an etree's values are in SI units, so --units does not apply",
            ));
        }
        let (extent, material) =
            etree::material(Etree::open(&self.path)?, self.fields.as_deref(), settings)?;
        let domain = extent.domain(extent.ticks, &default_roots(&extent.lengths))?;
        Ok(Plan { origin: Some(Origin::Material(material)), ..Plan::new(domain) })
    }
}
