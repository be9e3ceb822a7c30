//! The flags for velocity models.

use std::path::PathBuf;

use clap::Args;
use octweave_api::commands::{ModelOptions, ModelSettings};
use octweave_api::{DepthFrom, Layers, NoData, Projection, Vertical, Water};

use crate::values::{assignment, numbers};

/// A projection, or none for `auto`.
#[derive(Clone)]
pub(crate) struct Map(pub Option<Projection>);

fn map(text: &str) -> octweave_api::Result<Map> {
    (!text.eq_ignore_ascii_case("auto")).then(|| text.parse()).transpose().map(Map)
}

/// What it takes to read a model at all.
#[derive(Args)]
pub(crate) struct ReadArgs {
    /// Units for variables or axes that have none or wrong ones, such as vs=km/s,x=km
    #[arg(long, value_name = "NAME=UNITS", value_delimiter = ',', value_parser = assignment)]
    pub units: Vec<(String, String)>,
    /// A table's columns, such as x,y,depth,vp,vs,rho; _ passes over one
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub columns: Option<Vec<String>>,
    /// How values run between the depths of a 1D table [default: linear]
    #[arg(long, value_name = "step|linear")]
    pub layers: Option<Layers>,
    /// The map from degrees to metres: a PROJ string, or a UTM zone such as EPSG:32611 [default:
    /// auto, which is equirectangular about a model's centre]
    #[arg(long, value_name = "PROJ", value_parser = map)]
    pub projection: Option<Map>,
    /// Which way the model's vertical axis counts, whatever the file says
    #[arg(long, value_name = "depth|elevation")]
    pub vertical: Option<Vertical>,
}

#[derive(Args)]
#[command(next_help_heading = "Velocity models")]
pub(crate) struct ModelArgs {
    /// The highest frequency to resolve
    #[arg(long, value_name = "HZ")]
    pub fmax: Option<f64>,
    /// Elements to a wavelength [default: 10]
    #[arg(long, value_name = "N")]
    pub ppw: Option<f64>,
    /// Raise Vs to this floor, and Vp in proportion
    #[arg(long, value_name = "M_PER_S")]
    pub vs_min: Option<f64>,
    /// Refine along the ground, or a part's surface, until no edge is longer than this
    #[arg(long, value_name = "METRES")]
    pub surface_size: Option<f64>,
    /// The variables to store, or none [default: those of vp,vs,rho that the model has]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub fields: Option<Vec<String>>,
    #[command(flatten)]
    pub read: ReadArgs,
    /// The file's variable for a property, such as vs=VSH
    #[arg(long = "use", value_name = "NAME=VARIABLE", value_delimiter = ',', value_parser = assignment)]
    pub aliases: Vec<(String, String)>,
    /// Derive fields from Vs by published relations, such as vp=brocher,rho=brocher,qs=graves
    #[arg(long, value_name = "FIELD=RELATION", value_delimiter = ',', value_parser = assignment)]
    pub derive: Vec<(String, String)>,
    /// Derive Vs as Vp over this ratio, such as 1.73
    #[arg(long, value_name = "RATIO", alias = "vp-vs")]
    pub vp_vs_ratio: Option<f64>,
    /// The 1D table that perturbations in percent refer to
    #[arg(long, value_name = "TABLE")]
    pub reference: Option<PathBuf>,
    /// A number that means no data, where the file does not say so
    #[arg(long, value_name = "NUMBER")]
    pub missing_value: Option<f64>,
    /// Leave out what has no data, or fill it from the nearest sample, with a value in SI units, or
    /// with one for each variable, such as vs=3000,vp=5200
    #[arg(long, value_name = "void|nearest|VALUE")]
    pub no_data: Option<NoData>,
    /// Where Vs is 0, leave the water out, or keep it as a fluid that Vp sizes
    #[arg(long, value_name = "void|fluid")]
    pub water: Option<Water>,
    /// Mesh only this box, in degrees and metres with z up
    #[arg(long, value_name = "WEST,SOUTH,Z0,EAST,NORTH,Z1", allow_hyphen_values = true, value_parser = corners)]
    pub lonlat_box: Option<[[f64; 3]; 2]>,
    /// Leave out the air above this grid of heights: netCDF, a table or an Esri ASCII grid
    #[arg(long, value_name = "GRID")]
    pub topography: Option<PathBuf>,
    /// Where the model counts its depths from, under topography [default: sea]
    #[arg(long, value_name = "sea|ground")]
    pub depth_from: Option<DepthFrom>,
}

fn corners(text: &str) -> Result<[[f64; 3]; 2], &'static str> {
    match numbers(text)?.0.as_chunks() {
        ([min, max], []) => Ok([*min, *max]),
        _ => Err("expected six numbers, such as -118.5,33.5,-20000,-117.5,34.5,0"),
    }
}

impl ReadArgs {
    pub fn settings(&self) -> ModelSettings {
        ModelSettings {
            units: self.units.clone(),
            columns: self.columns.clone(),
            layers: self.layers,
            projection: self.projection.clone().and_then(|map| map.0),
            vertical: self.vertical,
            ..ModelSettings::default()
        }
    }
}

impl ModelArgs {
    pub fn options(&self) -> ModelOptions {
        let fields = self.fields.as_deref().map(|names| match names {
            [only] if only.trim().eq_ignore_ascii_case("none") => Vec::new(),
            names => names.iter().map(|name| name.trim().to_owned()).collect(),
        });
        let settings = ModelSettings {
            fields,
            aliases: self.aliases.clone(),
            missing_value: self.missing_value,
            derive: self.derive.clone(),
            reference: self.reference.clone(),
            vp_vs_ratio: self.vp_vs_ratio,
            lonlat_region: self.lonlat_box,
            no_data: self.no_data.clone(),
            water: self.water,
            topography: self.topography.clone(),
            depth_from: self.depth_from,
            ..self.read.settings()
        };
        ModelOptions {
            fmax: self.fmax,
            ppw: self.ppw,
            vs_min: self.vs_min,
            surface_size: self.surface_size,
            settings,
        }
    }
}
