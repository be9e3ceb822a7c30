//! Velocity models as a source of meshes.

use std::path::{Path, PathBuf};

use octweave_base::{Context, Error, ErrorKind, Job, Resources, Result, message, option};
use octweave_earth::{
    Arrays, DepthFrom, Derivation, Layers, Model, ModelSettings, NoData, Placed, Vertical, Water,
    WaveSettings,
};
use octweave_geometry::Projection;
use octweave_mesh::{Plan, default_roots};
use octweave_read_volumes::etree::Etree;
use octweave_store::Calibration;
use octweave_tree::Domain;
use serde_json::{Map, Value, json};

use crate::file_kind::{FileKind, sniff};

/// A velocity model's file, and the waves that its mesh must resolve.
///
/// The domain is the model's extent, and a grid is trilinear between samples. A cell splits
/// while its longest edge exceeds `Vs / (ppw × fmax)`, where Vs is the least value anywhere in the
/// closed cell. Each element stores the model's values at its centre, in SI units.
///
/// ```no_run
/// use octweave::{Mesher, NoData, VelocityModel};
///
/// let model = VelocityModel::new("valley.txt", 0.5)
///     .columns(&["x (km)", "y (km)", "depth (km)", "vp (km/s)"])
///     .vp_vs_ratio(1.73)
///     .no_data(NoData::Nearest)
///     .projection("EPSG:32611".parse()?);
/// Mesher::from_model(&model)?.build("valley.owv")?;
/// # Ok::<(), octweave::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct VelocityModel {
    source: ModelInput,
    pub(crate) fmax: f64,
    ppw: f64,
    vs_min: Option<f64>,
    surface_size: Option<f64>,
    pub(crate) settings: ModelSettings,
    pub(crate) resources: Resources,
}

/// Where a model's values come from.
#[derive(Clone, Debug)]
pub(crate) enum ModelInput {
    File(PathBuf),
    Arrays(Arrays),
}

fn owned(names: &[&str]) -> Option<Vec<String>> {
    Some(names.iter().map(|name| (*name).to_owned()).collect())
}

impl VelocityModel {
    /// The netCDF model, table or material etree at `path`, to be resolved up to `fmax` hertz.
    pub fn new(path: impl Into<PathBuf>, fmax: f64) -> Self {
        Self::of(ModelInput::File(path.into()), fmax)
    }

    pub(crate) fn of(source: ModelInput, fmax: f64) -> Self {
        let (settings, resources) = Default::default();
        Self { source, fmax, ppw: 10.0, vs_min: None, surface_size: None, settings, resources }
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

    /// Also splits the cells along the ground until no edge is longer than this, in metres.
    #[must_use]
    pub fn surface_size(mut self, edge: f64) -> Self {
        self.surface_size = Some(edge);
        self
    }

    /// Derives a field in each element by a published relation: `vp` or `rho` by `brocher`, and `qs` or
    /// `qp` by `brocher`, `graves` or `olsen`.
    #[must_use]
    pub fn derive(mut self, field: &str, relation: &str) -> Self {
        self.settings.derive.push((field.to_owned(), relation.to_owned()));
        self
    }

    /// Names the variables to store. The default is those of vp, vs and rho that the file has.
    #[must_use]
    pub fn fields(mut self, names: &[&str]) -> Self {
        self.settings.fields = owned(names);
        self
    }

    /// Gives the units of a variable or an axis, such as `km/s`, in place of the file's.
    #[must_use]
    pub fn units(mut self, variable: &str, units: &str) -> Self {
        self.settings.units.push((variable.to_owned(), units.to_owned()));
        self
    }

    /// Names a table's columns, in place of any header. A name may carry its units, as in
    /// `vs (km/s)`, and `_` passes over a column.
    #[must_use]
    pub fn columns(mut self, names: &[&str]) -> Self {
        self.settings.columns = owned(names);
        self
    }

    /// Takes one of the file's variables for a property, such as `VSH` for `vs`.
    #[must_use]
    pub fn use_variable(mut self, property: &str, variable: &str) -> Self {
        self.settings.aliases.push((property.to_owned(), variable.to_owned()));
        self
    }

    /// Derives Vs as Vp over this ratio.
    #[must_use]
    pub fn vp_vs_ratio(mut self, ratio: f64) -> Self {
        self.settings.vp_vs_ratio = Some(ratio);
        self
    }

    /// Gives the 1D table that variables in percent refer to.
    #[must_use]
    pub fn reference(mut self, table: impl Into<PathBuf>) -> Self {
        self.settings.reference = Some(table.into());
        self
    }

    /// Says how values run between the depths of a 1D table. The default is linear, with a warning.
    #[must_use]
    pub fn layers(mut self, layers: Layers) -> Self {
        self.settings.layers = Some(layers);
        self
    }

    /// Sets the map from degrees to metres. The default is equirectangular about the model's centre.
    /// For a model in metres it says which map those are in.
    #[must_use]
    pub fn projection(mut self, projection: Projection) -> Self {
        self.settings.projection = Some(projection);
        self
    }

    /// Takes this number, in the file's units, to mean no data.
    #[must_use]
    pub fn missing_value(mut self, number: f64) -> Self {
        self.settings.missing_value = Some(number);
        self
    }

    /// Says what becomes of samples without data. By default one is an error.
    #[must_use]
    pub fn no_data(mut self, treatment: NoData) -> Self {
        self.settings.no_data = Some(treatment);
        self
    }

    /// Says what becomes of samples whose Vs is 0. By default one is an error.
    #[must_use]
    pub fn water(mut self, treatment: Water) -> Self {
        self.settings.water = Some(treatment);
        self
    }

    /// Meshes only the part in this box, in world metres. A 1D table needs one.
    #[must_use]
    pub fn within(mut self, min: [f64; 3], max: [f64; 3]) -> Self {
        self.settings.region = Some([min, max]);
        self
    }

    /// The same for a box in degrees: west, south and the least z, then east, north and the greatest z.
    /// The mesh is the least box on the map that covers it.
    #[must_use]
    pub fn within_lonlat(mut self, min: [f64; 3], max: [f64; 3]) -> Self {
        self.settings.lonlat_region = Some([min, max]);
        self
    }

    /// Says which way the vertical axis counts, whatever the file says or its name suggests.
    #[must_use]
    pub fn vertical(mut self, way: Vertical) -> Self {
        self.settings.vertical = Some(way);
        self
    }

    /// Voids the air above the grid of heights in this file.
    #[must_use]
    pub fn topography(mut self, grid: impl Into<PathBuf>) -> Self {
        self.settings.topography = Some(grid.into());
        self
    }

    /// Says where depths count from under topography. The default is the sea, with a warning.
    #[must_use]
    pub fn depth_from(mut self, level: DepthFrom) -> Self {
        self.settings.depth_from = Some(level);
        self
    }

    /// Sets what reading a table or filling gaps may use. The mesher starts with these too.
    #[must_use]
    pub fn resources(mut self, resources: &Resources) -> Self {
        self.resources = resources.clone();
        self
    }

    pub(crate) fn plan<'a>(&self) -> Result<Plan<'a>> {
        let Self { fmax, ppw, vs_min, surface_size, .. } = *self;
        for (name, value) in [
            ("fmax", fmax),
            ("ppw", ppw),
            ("ppw × fmax", ppw * fmax),
            ("the least Vs", vs_min.unwrap_or(1.0)),
            ("the surface size", surface_size.unwrap_or(1.0)),
        ] {
            if !(value > 0.0 && (value as f32).is_normal()) {
                return Err(Error::argument(format!(
                    "{name} must be a finite number above zero, not {value:?}"
                )));
            }
        }
        let waves = WaveSettings { fmax, ppw, vs_min: vs_min.unwrap_or(0.0), surface_size };
        let job = Job::new(&self.resources)?;
        let mut plan = match &self.source {
            ModelInput::Arrays(arrays) => {
                of_grid(arrays.place(&self.settings, &job)?, &self.settings, waves)?
            }
            ModelInput::File(path) => {
                let plan = match sniff(path) {
                    Ok(FileKind::Etree) => self.of_etree(path, waves),
                    Err(error) if !octweave_earth::is_text(path) => Err(error),
                    _ => octweave_earth::read(path, &self.settings, &job)
                        .and_then(|model| of_grid(model, &self.settings, waves)),
                };
                plan.in_file(path)?.named_after(path)
            }
        };
        plan.recipe.extend(self.recipe());
        plan.calibration = Calibration::of_model();
        Ok(plan)
    }

    /// The settings, for the database to keep.
    fn recipe(&self) -> Map<String, Value> {
        let all = &self.settings;
        let pairs = |pairs: &[(String, String)]| Value::from_iter(pairs.iter().cloned());
        let name =
            |path: &Option<PathBuf>| json!(path.as_ref().and_then(|p| p.file_name()?.to_str()));
        let word = |word: Option<String>| json!(word.map(|word| word.to_lowercase()));
        let always = [
            ("fmax", json!(self.fmax)),
            ("ppw", json!(self.ppw)),
            ("vs_min", json!(self.vs_min)),
            ("units", pairs(&all.units)),
        ];
        let if_given = [
            ("columns", json!(all.columns)),
            ("use", if all.aliases.is_empty() { Value::Null } else { pairs(&all.aliases) }),
            ("vp_vs_ratio", json!(all.vp_vs_ratio)),
            ("derive", if all.derive.is_empty() { Value::Null } else { pairs(&all.derive) }),
            ("surface_size", json!(self.surface_size)),
            ("reference", name(&all.reference)),
            ("layers", word(all.layers.map(|layers| format!("{layers:?}")))),
            ("missing_value", json!(all.missing_value)),
            ("no_data", word(all.no_data.as_ref().map(|no_data| format!("{no_data:?}")))),
            ("water", word(all.water.map(|water| format!("{water:?}")))),
            ("box", json!(all.region)),
            ("lonlat_box", json!(all.lonlat_region)),
            ("vertical", word(all.vertical.map(|way| format!("{way:?}")))),
            ("topography", name(&all.topography)),
            ("depth_from", word(all.depth_from.map(|level| format!("{level:?}")))),
        ];
        let given = if_given.into_iter().filter(|(_, value)| !value.is_null());
        always.into_iter().chain(given).map(|(key, value)| (key.to_owned(), value)).collect()
    }

    fn of_etree<'a>(&self, path: &Path, waves: WaveSettings) -> Result<Plan<'a>> {
        let ModelSettings { fields, derive, projection, .. } = self.settings.clone();
        let plain = ModelSettings { fields, derive, projection, ..ModelSettings::default() };
        if self.settings != plain {
            return Err(Error::argument(message![
                "an etree is meshed whole and in SI units, so ",
                option("units"),
                ", ",
                option("box"),
                " and the treatments of grids do not apply"
            ]));
        }
        let (extent, material, warnings) =
            octweave_earth::material(Etree::open(path)?, &plain, waves)?;
        let domain = extent.domain(extent.ticks, &default_roots(&extent.lengths))?;
        let projection = plain.projection.map(|map| map.to_string());
        Ok(Plan { source: Some(Box::new(material)), projection, warnings, ..Plan::new(domain) })
    }
}

fn of_grid<'a>(model: Placed, given: &ModelSettings, settings: WaveSettings) -> Result<Plan<'a>> {
    let Placed { gridded, bounds: [min, max], projection, void_policy, reading } = model;
    let domain = Domain::new(&min, &max, &default_roots(&[0, 1, 2].map(|a| max[a] - min[a])));
    let stored = gridded.variables.iter().filter(|variable| variable.stored);
    let derivation = Derivation::new(given, stored.map(|variable| variable.name.as_str()))?;
    let model = Model {
        axes: gridded.axes,
        variables: gridded.variables,
        derivation,
        settings,
        void_policy,
        reading,
    };
    Ok(Plan {
        source: Some(Box::new(model)),
        projection: projection.map(|map| map.to_string()),
        warnings: gridded.warnings,
        ..Plan::new(domain.map_err(|error| error.with_kind(ErrorKind::Input))?)
    })
}
